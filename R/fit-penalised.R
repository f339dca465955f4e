# One fit in the core with whatever penalty or frailty it has, and the fields that those add.

# What the core's fit has `found` of the coefficients that are `free`.
solve_spec <- function(fit, spec, init, free, control, meanwhile = NULL) {
  spec["penalty"] <- list(fit$smoothing$matrix)
  routine <- if (has_frailty(fit)) core_frailty_fit else core_fit
  call_model(routine, fit, init, as.integer(free), control, spec = spec, meanwhile = meanwhile)
}

# The fields of a solution. `loglik` is without any quadratic penalty, as coxph has it.
found_fields <- function(fit, found, names) {
  fields <- solution_fields(found$solution, names)
  # Spares later methods an evaluation.
  fields$solved <- list(at = fields$coefficients, information = found$information)
  if (has_frailty(fit)) {
    fields <- c(fields, frailty_fields(fit, found, names))
  }
  if (is_penalised(fit)) {
    fields$smoothing <- replace(fit$smoothing, "variance", found$shrinkage["variance"])
    fields$penalty <- c(0, penalty_at(fit, found$solution$coefficients))
    fields["loglik"] <- list(if (!is.null(fields$loglik)) fields$loglik + fields$penalty)
  }
  if (is_penalised(fit) || has_frailty(fit)) {
    df <- term_df(fit, !is.na(fields$coefficients), found$shrinkage$lost_df)
    labels <- attr(fit$terms, "term.labels")
    df <- c(df, setNames(as.double(fields$shared$df), frailty_term(fit)$label))
    fields$df <- df[labels[labels %in% names(df)]]
  }
  fields
}

# The fields of coxph's penalised fits that follow from the rest.
finish_penalised <- function(fit) {
  if (!is_penalised(fit) && !has_frailty(fit)) {
    return(fit)
  }
  fit$var2 <- sampling_variance(fit, fit$var)
  label <- frailty_term(fit)$label
  fit$pterms <- setNames(
    names(fit$df) %in% names(fit$smoothing$theta) + 2 * names(fit$df) %in% label, names(fit$df)
  )
  if (has_frailty(fit)) {
    fit$loglik[1] <- frailty_null(fit)
    own <- list(theta = fit$shared$theta, done = fit$converged, c.loglik = fit$loglik[2])
    history <- c(fit$history, setNames(list(own), label))
    fit$history <- history[intersect(names(fit$df), names(history))]
  }
  fit
}

# A variance `matrix` less the part that stands for the bias of shrinking.
sampling_variance <- function(fit, matrix) {
  if (is_penalised(fit)) matrix - fit$smoothing$variance else matrix
}

# The fit's solution with only the coefficients marked in `keep`; the others are held at 0. Any
# smoothness stays as it is, and so does all the information in Firth's penalty.
fit_nested <- function(fit, keep) {
  has_own <- is_firth(fit) || has_frailty(fit)
  spec <- model_spec(fit, if (has_own) fit$variance else "naive")
  spec["pilot"] <- list(NULL)
  found <- solve_spec(fit, spec, NULL, keep, dsurv_control(timefix = fit$control$timefix))
  fields <- c(found_fields(fit, found, names(fit$coefficients)), list(pilot = found$pilot))
  c(fields, if (has_own) list(var = found$variance))
}
