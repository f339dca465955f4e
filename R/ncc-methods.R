#' Inference from a fit to sampled risk sets
#'
#' The usual methods for a [dsurv_ncc()] fit. The summary adds the interval for the ratio, the
#' score test of a ratio of 1, which needs no finite estimate, and the table R. Entry (j, k) of R
#' sums, over the cases at level j, the share of their set's weight held by controls at level k.
#'
#' @param object,x A [dsurv_ncc()] fit, or its summary.
#' @param type,variance `"predictable"`, `"optional"` or `"balanced"`, as in [dsurv_ncc()]. `NULL`
#'   is the fit's own.
#' @param parm The name or number of the coefficient.
#' @param level,conf.level The confidence level.
#' @param conf.int For `summary()`, the confidence level. For `tidy()`, `TRUE` or `FALSE`: add the
#'   interval?
#' @param exponentiate `TRUE` or `FALSE`: report the ratio, and not its logarithm?
#' @param digits The number of significant digits to print.
#' @param ... Unused.
#' @return `vcov()` and `confint()` give matrices on the log scale, `nobs()` the number of cases,
#'   and `tidy()` a data frame of one row. `summary()` gives the fit with the matrices
#'   `coefficients` and `conf.int` and the tests `waldtest` and `sctest`.
#' @examples
#' fit <- dsurv_ncc(case ~ spontaneous + strata(stratum), infert)
#' summary(fit)
#' exp(confint(fit, variance = "optional"))
#' tidy(fit, exponentiate = TRUE, conf.int = TRUE)
#' @export
summary.dsurv_ncc <- function(object, conf.int = 0.95, variance = NULL, ...) {
  check_no_dots(...)
  estimate <- object$coefficients
  object$variance <- ncc_variance_type(object, variance)
  object$var <- vcov(object, variance)
  limits <- exp(wald_intervals(estimate, object$var, check_level(conf.int, "conf.int")))
  object$coefficients <- wald_table(estimate, object$var)
  object$conf.int <- cbind(exp(estimate), exp(-estimate), limits)
  percent <- sub("^0", "", format(conf.int, nsmall = 2))
  colnames(object$conf.int) <- c("exp(coef)", "exp(-coef)", paste(c("lower", "upper"), percent))
  object$waldtest <- chisq_test(object$coefficients[, "z"]^2, 1)
  object$sctest <- chisq_test(object$score, 1)
  structure(object, class = "summary.dsurv_ncc")
}

#' @rdname summary.dsurv_ncc
#' @export
print.dsurv_ncc <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_ncc_estimate(summary(x), digits)
  print_ncc_notes(x)
  invisible(x)
}

#' @rdname summary.dsurv_ncc
#' @export
print.summary.dsurv_ncc <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_ncc_estimate(x, digits)
  print(x$conf.int, digits = digits)
  cat("\n")
  print_test("Wald test ", x$waldtest)
  print_test("Score test", x$sctest)
  if (nrow(x$table) <= 10) {
    cat("\nR: the controls' share of each set's weight, summed over cases\n")
    print(replace(x$table, row(x$table) == col(x$table), NA), digits = digits, na.print = "-")
  }
  cat("\n")
  print_ncc_notes(x)
  invisible(x)
}

print_ncc_estimate <- function(x, digits) {
  cat("Call:\n", paste(deparse(x$call, nlines = 10), collapse = "\n"), "\n\n", sep = "")
  if (is.finite(x$coefficients[1])) {
    print_wald_table(x$coefficients, digits)
  } else {
    print(x$coefficients[, 1:2, drop = FALSE])
  }
  cat("\n")
}

print_ncc_notes <- function(x) {
  counts <- paste0(
    "n = ", big_number(x$n), ", ", count_of(x$nevent, "case"), " in ", count_of(x$nsets, "set"),
    ", ", big_number(x$informative), " informative",
    if (length(x$na.action) > 0) paste0(" (", naprint(x$na.action), ")"), "."
  )
  notes <- c(ncc_estimand_note(x), ncc_method_note(x), x$weights_note, ncc_ties_note(x), x$problems)
  print_notes(counts, with_cautions(notes, x))
}

ncc_estimand_note <- function(x) {
  scores <- x$exposure$scores
  contrast <- if (length(scores) == 2 && abs(diff(scores)) == 1) {
    paste("for", x$exposure$label, "=", paste(names(sort(-scores)), collapse = " against "))
  } else if (x$exposure$numeric) {
    paste("per unit of", x$exposure$label)
  } else {
    paste0("per unit of score (", enumerate(paste(names(scores), "=", scores), 8), ")")
  }
  trend <- if (nrow(x$table) > 2) paste(": one trend over", nrow(x$table), "levels")
  ratio <- if (x$pooled > 0) "hazard odds ratio" else "rate ratio"
  paste0("exp(coef) is the ", ratio, " ", contrast, trend, ".")
}

ncc_method_note <- function(x) {
  method <- if (nrow(x$table) > 2) ncc_methods[[x$method]] else "Mantel-Haenszel estimator"
  paste0(method, "; ", x$variance, " variance.")
}

ncc_ties_note <- function(x) {
  if (x$pooled > 0) {
    paste0(
      count_of(x$pooled, "set holds", "sets hold"), " several cases, which are compared with the ",
      "controls alone. The odds ratio is near the rate ratio when few at risk fail at once."
    )
  } else if (isTRUE(x$tied_hazard > 0.05)) {
    paste0(
      "Ties are heavy: at a typical case's time, ", round(100 * x$tied_hazard), "% of the others ",
      "at risk also fail. The ratio is then one of hazard probabilities, and its variance errs on ",
      "the large side. For a whole cohort, dsurv_bp() allows for that."
    )
  }
}

ncc_variance_type <- function(object, type, name = "variance") {
  if (is.null(type)) object$variance else check_choice(type, names(object$variances), name)
}

#' @rdname summary.dsurv_ncc
#' @export
vcov.dsurv_ncc <- function(object, type = NULL, ...) {
  # Other packages pass `complete`, which means nothing with one coefficient.
  if (!identical(...names(), "complete")) {
    check_no_dots(...)
  }
  chosen <- ncc_variance_type(object, type, "type")
  if (!is.null(type)) {
    warn_ncc_variance(object, chosen)
  }
  matrix(object$variances[[chosen]], dimnames = rep(list(names(object$coefficients)), 2))
}

warn_ncc_variance <- function(fit, type) {
  if (!is.finite(fit$coefficients)) {
    return(invisible())
  }
  if (is.na(fit$variances[[type]])) {
    warn(
      "variance", "The ", type, " variance is NA, as it is not a positive number for these sets. ",
      "They may be too few, or an exposure score may be far from the rest. Use the score test."
    )
  } else if (type == "optional" && fit$pooled > 0 && fit$informative < 20) {
    warn(
      "variance", "The optional variance is too small with only ", fit$informative,
      " informative sets, some with several cases. Use the predictable or balanced variance."
    )
  }
}

#' @rdname summary.dsurv_ncc
#' @export
confint.dsurv_ncc <- function(object, parm, level = 0.95, variance = NULL, ...) {
  check_no_dots(...)
  limits <- wald_intervals(object$coefficients, vcov(object, variance), level)
  limits[select_terms(names(object$coefficients), parm), , drop = FALSE]
}

#' @rdname summary.dsurv_ncc
#' @export
nobs.dsurv_ncc <- function(object, ...) {
  object$nevent
}

#' @rdname summary.dsurv_ncc
#' @export
tidy.dsurv_ncc <- function(x, exponentiate = FALSE, conf.int = FALSE, conf.level = 0.95,
                           variance = NULL, ...) {
  variance <- vcov(x, variance)
  limits <- if (check_flag(conf.int, "conf.int")) {
    wald_intervals(x$coefficients, variance, check_level(conf.level, "conf.level"))
  }
  tidy_table(wald_table(x$coefficients, variance), limits, exponentiate)
}
