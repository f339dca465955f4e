# dsurv_group() as the response of a fitter, where it waits for `subset`, `id` and the strata.

# Whether dsurv_group() makes the response, and nothing else.
groups_response <- function(terms) {
  attr(terms, "response") == 1 && function_name(terms[[2]]) == "dsurv_group" &&
    sum(all.names(terms) == "dsurv_group") == 1
}

# Stands in for dsurv_group() while the frame is made.
defer_grouping <- function(...) {
  plan <- plan_grouping(...)
  structure(plan$y, plan = plan)
}

# `chosen` is the frame of the rows in the subset, and `id` the expression of the fitter's own.
finish_grouping <- function(frame, chosen, id, data) {
  plan <- attr(.subset2(frame, 1), "plan")
  if (is.null(plan)) {
    return(frame)
  }
  plan[c("strata", "counts")] <- list(frame_strata(frame), frame_counts(frame))
  if (is.null(plan$id) && ncol(plan$y) == 3 && "(id)" %in% names(frame)) {
    plan$id <- frame[["(id)"]]
    frame <- pass_on_id(frame, plan, id, data)
  }
  frame[[1]] <- carry_out(plan, attr(frame, "row.names") %in% attr(chosen, "row.names"))
  frame
}

# New data need the `id` too, if subjects have several rows, and the strata if those are stacked.
pass_on_id <- function(frame, plan, id, data) {
  if (!is.language(id) || !all(all.vars(id) %in% names(data)) || anyDuplicated(plan$id) == 0) {
    return(frame)
  }
  terms <- attr(frame, "terms")
  strata <- as.list(attr(terms, "variables"))[special_variables(terms, "strata") + 1]
  subject <- match(plan$id, plan$id)
  if (length(strata) > 0 &&
    length(overlapping_rows(surv_start(plan$y), surv_stop(plan$y), subject)) > 0) {
    id <- as.call(c(quote(paste), id, strata))
  }
  attr(terms, "predvars")[[2]]$id <- id
  attr(frame, "terms") <- terms
  frame
}

# Which rows of `newdata` the fit's grouping leaves with no interval. They are not missing values.
emptied_rows <- function(fit, newdata) {
  if (!groups_response(fit$terms) || ncol(fit$model[[1]]) != 3) {
    return(FALSE)
  }
  surv <- function(...) checked_surv(..., units = surv_units(fit$model[[1]]))
  scope <- formula_scope(fit$terms, surv = surv, group = plan_grouping)
  plan <- as_formula_error(eval(attr(fit$terms, "predvars")[[2]], plain_data(newdata), scope))
  is.na(group_times(plan)$y) & complete.cases(unclass(plan$y), plan$id)
}
