#' Survival curves from a fit
#'
#' A curve is the product of one minus the fitted hazards, by the model's own baseline and link.
#' With no covariates it is the Kaplan-Meier curve. The variance allows for the baseline, the
#' coefficients and their covariance.
#'
#' @inheritSection predict.dsurv Where the data give out
#' @param formula A fit from [dsurv_bp()] or another survival fitter.
#' @param newdata A data frame with a row for each curve. If it has the strata's variables, each
#'   row gets the curve of its own stratum; otherwise it gets one in every stratum. By default
#'   there is one row of means, with indicator columns at 0, as for `coxph`.
#' @param se.fit `TRUE` or `FALSE`: give standard errors and intervals?
#' @param conf.int The confidence level, between 0 and 1, or `FALSE` for no intervals.
#' @param conf.type The scale of the intervals, as in [survival::survfit.formula()].
#' @param id A variable of `newdata` whose rows with one value form a covariate path. Each row
#'   then needs the response's start and stop times; for a right-censored fit with `.time` or
#'   `periods`, only the time up to which it holds. With those a path may have no gap.
#'   Rows of one stratum that join end to end are
#'   put in order of time; others follow one another in the order given.
#' @param start.time A number: the curves are for those who are still at risk at this time.
#' @param censor `TRUE` or `FALSE`: keep the times that have no event?
#' @param variance The name of a variance, such as `"model"` or `"robust"`; by default the one that
#'   the fit reports.
#' @param stype 1 for the product, or 2 for `exp(-cumhaz)`, which is `coxph`'s default and
#'   overstates survival when ties are heavy.
#' @param ctype 1 for Breslow's cumulative hazard at the fit's coefficients, or 2 for Efron's. By
#'   default 1 if `stype` is 2, and otherwise `cumhaz` is the sum of the fit's own hazards.
#' @param type Text: survival's older name for a choice of `stype` and `ctype`, such as `"aalen"`.
#' @param robust `TRUE` or `FALSE`: use the robust variance, or the model's?
#' @param individual `TRUE` or `FALSE`: do all the rows of `newdata` form one path?
#' @param na.action A function, such as `na.omit`, to leave out rows of `newdata` that have missing
#'   values. A path may have none.
#' @param influence `FALSE`; it is there for `coxph`'s scripts.
#' @param ... Not used.
#' @return A [survival::survfit.object], for survival's `print`, `summary`, `quantile` and `plot`.
#' @examples
#' fit <- dsurv_wmh(Surv(ceiling(time / 30), status) ~ trt + karno, data = survival::veteran)
#' curves <- survfit(fit, data.frame(trt = 1, karno = c(40, 80)))
#' curves
#' plot(curves, lty = 1:2, xlab = "Months")
#' @export
survfit.dsurv <- function(formula, newdata = NULL, se.fit = TRUE, conf.int = 0.95,
                          conf.type = c("log", "log-log", "plain", "none", "logit", "arcsin"),
                          id, start.time = NULL, censor = TRUE, variance = NULL, stype = NULL,
                          ctype = NULL, type = NULL, robust = NULL, individual = FALSE,
                          na.action = NULL, influence = FALSE, ...) {
  check_leftovers(formula, ...)
  fit <- check_fit(formula, "formula")
  need_time_scale(fit, "survival curves")
  refuse_tt(fit, "survival curves")
  refuse_influence(influence)
  conf.type <- check_choice(conf.type, eval(formals(survfit.dsurv)$conf.type), "conf.type")
  conf.type <- if (isFALSE(conf.int)) "none" else conf.type
  variance <- curve_variance(fit, variance, robust)
  variance <- if (check_flag(se.fit, "se.fit")) variance
  kinds <- curve_kinds(fit, stype, ctype, type)
  start.time <- in_units(start.time, surv_units(fit$model[[1]]))
  from <- if (is.null(start.time)) -Inf else just_before(start.time, fit)
  newdata <- as_rows(newdata)
  id <- if (!missing(id)) {
    evaluate_extra(substitute(id), "id", newdata, fit$terms, parent.frame())
  } else if (check_flag(individual, "individual")) {
    rep(1, NROW(newdata))
  }
  plan <- if (is.null(id)) {
    plan_curves(fit, newdata, from, na.action)
  } else {
    plan_paths(fit, newdata, id, from)
  }
  warn_no_time(fit)
  steps <- curve_steps(fit, plan, check_flag(censor, "censor"))
  curves <- c(shape_curves(fit, plan, steps, variance, kinds), list(conf.type = conf.type))
  if (se.fit && conf.type != "none") {
    level <- check_level(conf.int, "conf.int")
    curves <- c(curves, curve_limits(curves$surv, curves$std.err, level, conf.type))
  }
  call <- match.call()
  call[[1]] <- as.name("survfit")
  curves <- c(curves, list(start.time = start.time, newdata = plan$newdata, call = call))
  structure(Filter(Negate(is.null), curves), class = c("survfitcox", "survfit"))
}

# Spans leave out their start, but an event at `start.time` must count.
just_before <- function(time, fit) {
  last <- max(surv_stop(model_rows(fit)$y))
  if (check_number(time, "start.time") > last) {
    abort("argument", "`start.time` is after the last time of follow-up, ", format(last), ".")
  }
  time - max(2 * time_slack(fit), abs(time) * .Machine$double.eps, .Machine$double.xmin)
}

# A plan has the `rows`, the `spans` and how many of them make each of the `paths`. The result has
# a column for each of `columns`; down a column run the paths that `labels` names.
plan_curves <- function(fit, newdata, from, na.action = NULL) {
  own <- frame_strata(fit$model)
  strata <- if (is.null(own)) 1L else which(strata_in_use(fit, own))
  has_strata <- !is.null(newdata) && provides(fit, newdata, special_variables(fit$terms, "strata"))
  frame <- if (!is.null(newdata)) {
    curve_frame(fit, new_frame(fit, newdata, strata = has_strata), na.action)
  }
  rows <- if (is.null(newdata)) average_row(fit) else prediction_rows(fit, frame)
  if (has_strata) {
    spans <- list(row = seq_len(rows$rows), stratum = new_strata(fit, frame))
    layout <- list(labels = row.names(frame), columns = NULL)
  } else {
    spans <- list(
      row = rep(seq_len(rows$rows), each = length(strata)), stratum = rep(strata, rows$rows)
    )
    layout <- list(labels = levels(own)[strata], columns = if (rows$rows > 1) row.names(frame))
    layout$newdata <- if (rows$rows > 1) column_rows(newdata, frame)
  }
  spans <- data.frame(spans, start = from, stop = Inf, shift = 0)
  marks <- if (!is.null(frame)) unestimable(fit, frame)
  c(list(rows = rows, spans = spans, paths = rep(1L, nrow(spans)), unestimable = marks), layout)
}

# coxph drops incomplete rows unasked, so a fit from dsurv() does too, and says so.
curve_frame <- function(fit, frame, na.action) {
  is_unasked <- is.null(na.action) && is_routed(fit)
  omitted <- if (is_unasked || !is.null(na.action)) {
    omitted_rows(frame, if (is_unasked) na.omit else na.action)
  }
  if (is_unasked && length(omitted) > 0) {
    warn(
      "missing", "There is no curve for ", name_rows(row.names(frame)[omitted]), " of `newdata`, ",
      "for missing values. Fill them in, or say `na.action = na.omit`."
    )
  }
  complete_frame(if (length(omitted) > 0) frame[-omitted, , drop = FALSE] else frame)
}

curve_limits <- function(surv, se, level, type) {
  z <- qnorm((1 + level) / 2)
  limit <- function(z) {
    switch(type,
      plain = surv * (1 + z * se),
      log = surv * exp(z * se),
      `log-log` = surv^exp(z * se / log(surv)),
      logit = plogis(qlogis(surv) + z * se / (1 - surv)),
      arcsin = sin(pmin(pmax(asin(sqrt(surv)) + z * se * sqrt(surv / (1 - surv)) / 2, 0), pi / 2))^2
    )
  }
  bounded <- function(values) {
    replace(replace(pmin(pmax(values, 0), 1), which(surv == 1), 1), which(surv == 0), NA)
  }
  list(lower = bounded(limit(-z)), upper = bounded(limit(z)), conf.int = level)
}

# The rows of `newdata` that have a column of curves, by which survival 3.8 labels its summaries.
column_rows <- function(newdata, frame) {
  rows <- quietly(as.data.frame(newdata))
  if (!is.null(rows)) rows[match(row.names(frame), row.names(rows)), , drop = FALSE]
}
