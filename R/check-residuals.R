#' Residuals of a survival fit
#'
#' Each kind comes from the fitted model's own equations. For [dsurv_bp()] they equal those of
#' `coxph(ties = "breslow")`.
#'
#' * `"martingale"`: the status less the sum of the row's fitted hazards. For matched sets in
#'   [dsurv_exact()], less its chance of being a case given the number of cases.
#' * `"deviance"`: the same, transformed to be more symmetric, as for `coxph`.
#' * `"score"`: the row's influence on the estimating equation. Weighted, they add up to zero.
#' * `"dfbeta"`: about how much the coefficients would fall without the row. `"dfbetas"` divides
#'   that by the model-based standard errors.
#' * `"schoenfeld"`: for each event, its covariates less their expected value at that time. The
#'   residuals of one time add up to that time's score.
#'
#' A row of weight 0 has residuals of 0, as do aliased terms.
#'
#' @param object A fit from [dsurv_bp()] or another survival fitter.
#' @param type The kind of residual.
#' @param collapse A vector with a value for each row: residuals are added up within its groups.
#'   `TRUE` uses the fit's cluster or `id`.
#' @param weighted `TRUE` or `FALSE`: multiply by the weights? By default only for `"dfbeta"` and
#'   `"dfbetas"`.
#' @param ... Not used.
#' @return A vector, or a matrix with a column for each coefficient if there are several. Under
#'   `na.action = na.exclude`, rows that were left out are `NA`.
#' @examples
#' fit <- dsurv_wmh(Surv(ceiling(time / 30), status) ~ trt + karno, data = survival::veteran)
#' summary(residuals(fit))
#' head(residuals(fit, type = "dfbetas"))
#' @export
residuals.dsurv <- function(object,
                            type = c(
                              "martingale", "deviance", "score", "schoenfeld", "dfbeta", "dfbetas"
                            ),
                            collapse = FALSE, weighted = type %in% c("dfbeta", "dfbetas"), ...) {
  check_no_dots(...)
  type <- check_choice(type, eval(formals(residuals.dsurv)$type), "type")
  check_flag(weighted, "weighted")
  groups <- collapse_groups(check_fit(object), collapse, type)
  values <- switch(type,
    martingale = ,
    deviance = count_residuals(object, type, groups, weighted),
    schoenfeld = return(drop_single(schoenfeld_residuals(object, weighted))),
    influence_residuals(object, type, groups, weighted)
  )
  if (is.null(groups)) pad_rows(object, drop_single(values)) else drop_single(values)
}

# The groups as a factor over the fit's rows, or NULL.
collapse_groups <- function(fit, collapse, type) {
  if (is.null(collapse) || isFALSE(collapse)) {
    return(NULL)
  }
  groups <- if (isTRUE(collapse)) frame_cluster(fit$model) else collapse
  rows <- nrow(fit$model)
  if (length(fit$na.action) > 0 && length(groups) == rows + length(fit$na.action)) {
    groups <- groups[-fit$na.action]
  }
  if (any(type == "schoenfeld", !is.atomic(groups), length(groups) != rows, anyNA(groups))) {
    abort(
      "argument", "`collapse` must have a value for each of the ", count_of(rows, "row"),
      ", or be TRUE for a fit with a cluster or `id`. It does not apply to Schoenfeld residuals."
    )
  }
  quick_factor(groups)
}

count_residuals <- function(fit, type, groups, weighted) {
  rows <- model_rows(fit)
  counts <- cbind(surv_status(rows$y), expected_events(fit, rows))
  if (!is.null(rows$weights)) {
    counts <- counts * if (weighted) rows$weights else rows$weights > 0
  }
  if (!is.null(groups)) {
    counts <- rowsum(counts, groups)
  }
  observed <- counts[, 1]
  residual <- observed - counts[, 2]
  if (type == "martingale") {
    return(residual)
  }
  log_ratio <- replace(log(observed / counts[, 2]), observed == 0, 0)
  if (any(log_ratio == Inf, na.rm = TRUE)) {
    warn(
      "precision", "Some deviance residuals are infinite, as the fit gives those events no chance ",
      "at all. Look for outlying covariates or offsets."
    )
  }
  sign(residual) * sqrt(2 * pmax(observed * log_ratio - residual, 0))
}

influence_residuals <- function(fit, type, groups, weighted) {
  rows <- model_rows(fit)
  rows["cluster"] <- list(if (!is.null(groups)) as.integer(groups))
  spec <- model_spec(fit, rows = rows)
  values <- call_model(core_influence, fit, weighted, type != "score", spec = spec)
  values <- structure(values, dimnames = list(levels(groups), names(fit$coefficients)))
  if (type == "dfbetas") {
    scales <- standard_errors(fit_variance(fit, "model"))
    values <- values / rep(replace(scales, is.na(fit$coefficients), 1), each = nrow(values))
  }
  if (anyNA(fit$coefficients)) {
    values[, is.na(fit$coefficients)] <- 0
  }
  values
}

# A row for each event, in order of stratum and time, and named by its time.
schoenfeld_residuals <- function(fit, weighted = FALSE) {
  rows <- model_rows(fit)
  found <- call_model(core_schoenfeld, fit, spec = model_spec(fit, rows = rows))
  values <- found$residuals
  if (weighted && !is.null(rows$weights)) {
    values <- values * rows$weights[found$rows]
  }
  values[, is.na(fit$coefficients)] <- 0
  dimnames(values) <- list(surv_stop(rows$y)[found$rows], names(fit$coefficients))
  values
}

drop_single <- function(values) {
  if (is.matrix(values) && ncol(values) == 1) values[, 1] else values
}
