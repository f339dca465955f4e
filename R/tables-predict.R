#' Fitted ratios for 2x2 tables
#'
#' `predict()` gives the modelled ratio of group 1 to group 2. `plot()` draws it, with pointwise
#' Wald intervals, over the ratio observed in each informative table.
#'
#' For survival data whose ratio changes with time, a time past the follow-up of either group draws
#' a warning. Each stratum is judged by its own follow-up if `newdata` has `stratum`.
#'
#' The plot runs along time for survival data, along the variable in `effect` if there is only
#' one, and otherwise along the tables. Larger circles are tables with more information. Triangles
#' at the edges are tables whose observed ratio is 0 or infinite. Along time, each circle pools the
#' risk sets of about 15 events or more. `ggplot2::autoplot()` draws the same.
#'
#' @param object,x A result of [dsurv_tables()].
#' @param newdata A data frame with the variables of `effect`. The default is the fitted tables.
#' @param type `"lp"` for the log ratio or `"ratio"` for the ratio.
#' @param se.fit `TRUE` or `FALSE`: return standard errors too?
#' @param variance The name of a variance listed in [dsurv_tables()].
#' @param level A confidence level between 0 and 1.
#' @param ... For `plot()`, arguments of [plot.default()] such as `main`, `xlab` and `ylim`.
#' @return `predict()` returns a numeric vector, or with `se.fit` a list of `fit` and `se.fit`. A
#'   ratio that the tables do not determine is `NA`, with a warning; one that involves an infinite
#'   coefficient has no standard error. `plot()` returns each table's ratios, invisibly.
#' @examples
#' fit <- dsurv_tables(Surv(time, status) ~ trt, effect = ~ log(time), data = survival::veteran)
#' predict(fit, data.frame(time = c(30, 365)), type = "ratio", se.fit = TRUE)
#' plot(fit)
#' @export
predict.dsurv_tables <- function(object, newdata = NULL, type = c("lp", "ratio"), se.fit = FALSE,
                                 variance = object$variance, ...) {
  check_no_dots(...)
  check_format(object)
  type <- check_choice(type, c("lp", "ratio"), "type")
  x <- if (is.null(newdata)) object$shifted$x else new_effect_matrix(object, newdata)
  found <- table_log_ratios(object, x, check_variance(object, variance, "variance"))
  warn_past_groups(object, newdata)
  unknown <- which(!is_determined(object, x))
  if (length(unknown) > 0) {
    warn(
      "aliased", "The ratio is NA for ", name_rows(unknown), ": it depends on ",
      name_terms(names(object$aliased)), ", which the tables cannot estimate."
    )
    found <- lapply(found, replace, unknown, NA)
  }
  if (type == "ratio") {
    found <- list(fit = exp(found$fit), se.fit = exp(found$fit) * found$se.fit)
  }
  if (is.null(newdata) && !object$survival) {
    found <- lapply(found, napredict, omit = object$na.action)
  }
  if (check_flag(se.fit, "se.fit")) found else found$fit
}

# A ratio needs both groups, so the data end with the first of them to run out.
warn_past_groups <- function(fit, newdata) {
  clocks <- setdiff(fit$coding$inputs, "stratum")
  ends <- fit$follow_up
  if (is.null(newdata) || is.null(ends) || length(clocks) == 0) {
    return(invisible())
  }
  times <- do.call(pmax, unname(lapply(as.list(newdata)[clocks], plain_column)))
  last <- pmin(ends[, 1], ends[, 2])
  named <- match(as.character(newdata[["stratum"]]), rownames(ends))[seq_along(times)]
  stratum <- replace(named, is.na(named), which.max(last))
  past <- which(is_past(times, pmax(last[stratum], -.Machine$double.xmax)))
  if (length(past) > 0) {
    first <- past[!duplicated(stratum[past])]
    places <- ifelse(
      is.na(named[first]), "", paste(" in stratum", dQuote(rownames(ends)[named[first]], FALSE))
    )
    each <- function(group) {
      end <- ends[stratum[first], group]
      when <- ifelse(is.finite(end), paste("time", format_time(end)), "once")
      paste("at", when, "for", fit$roles$groups[group])
    }
    warn(
      "follow_up", "Follow-up ends ", enumerate(paste0(each(2), " and ", each(1), places), 3),
      ". The groups were never compared as late as ", name_rows(row.names(newdata)[past]),
      " of `newdata`, where the ratio only extends the form of `effect`. Ask for earlier times."
    )
  }
}

# `x` holds shifted covariates.
table_log_ratios <- function(fit, x, variance) {
  kept <- !is.na(fit$coefficients)
  diverges <- fit$rootless | rowSums(x[, fit$shifted$infinite, drop = FALSE] != 0) > 0
  found <- linear_values(
    plain_design(asplit(x, 2)[kept]), rep(1L, nrow(x)),
    list(centre = matrix(0, 1, sum(kept))),
    fit$shifted$coefficients[kept], fit$shifted$variances[[variance]][kept, kept, drop = FALSE]
  )
  errors <- sqrt(replace(pmax(found$variance, 0), which(diverges), NA))
  lapply(list(fit = found$value, se.fit = errors), setNames, rownames(x))
}

# Whether each row of `x` relates the aliased terms to the rest as the informative tables do.
is_determined <- function(fit, x) {
  aliased <- is.na(fit$coefficients)
  if (!any(aliased)) {
    return(rep(TRUE, nrow(x)))
  }
  known <- fit$shifted$x[fit$informative, , drop = FALSE]
  relation <- qr.coef(qr(known[, !aliased, drop = FALSE]), known[, aliased, drop = FALSE])
  gaps <- abs(x[, aliased, drop = FALSE] - x[, !aliased, drop = FALSE] %*% relation)
  sizes <- apply(abs(known[, aliased, drop = FALSE]), 2, max)
  colSums(t(gaps) > 1e-5 * sizes) == 0
}
