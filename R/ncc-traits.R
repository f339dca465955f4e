# What a fit to sampled risk sets tells the family of result methods.

ncc_variances <- c("predictable", "optional", "balanced")

ncc_methods <- c(
  symmetric = "Symmetric Mantel-Haenszel estimator (this package's own)",
  equal = "Least squares Mantel-Haenszel estimator with equal weights",
  optimal = "Least squares Mantel-Haenszel estimator with optimal weights"
)

#' @export
result_traits.dsurv_ncc <- function(fit) {
  list(summary = "summary.dsurv_ncc", intervals = "wald", nobs = fit$nevent, intercepts = 0)
}

#' @export
estimand.dsurv_ncc <- function(fit) {
  if (fit$pooled > 0) "hazard odds ratio" else "rate ratio"
}

#' @export
has_likelihood.dsurv_ncc <- function(fit, variance = fit$variance) FALSE

#' @export
likelihood_lack.dsurv_ncc <- function(fit) {
  list(title = "Mantel-Haenszel estimator", advice = ", or dsurv_exact() on the same sets")
}

#' @export
check_variance.dsurv_ncc <- function(fit, variance, name) {
  if (is.null(variance)) fit$variance else check_choice(variance, ncc_variances, name)
}

#' @export
fit_variance.dsurv_ncc <- function(fit, variance) {
  if (variance != fit$variance) {
    warn_ncc_variance(fit, variance)
  }
  matrix(fit$variances[[variance]], dimnames = rep(list(names(fit$coefficients)), 2))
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

#' @export
overall_tests.dsurv_ncc <- function(fit, matrix, variance) {
  z <- wald_table(fit$coefficients, matrix)[, "z"]
  list(waldtest = chisq_test(z^2, 1), sctest = chisq_test(fit$score, 1))
}

#' @export
headline_test.dsurv_ncc <- function(fit) NULL

#' @export
describe_fit.dsurv_ncc <- function(fit, variance, is_brief) {
  counts <- paste0(
    "n = ", big_number(fit$n), ", ", count_of(fit$nevent, "case"), " in ",
    count_of(fit$nsets, "set"), ", ", big_number(fit$informative), " informative",
    if (length(fit$na.action) > 0) paste0(" (", naprint(fit$na.action), ")"), "."
  )
  list(notes = c(
    counts, ncc_estimand_note(fit), ncc_method_note(fit, variance), fit$weights_note,
    ncc_ties_note(fit), fit$problems
  ))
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
  paste0("exp(coef) is the ", estimand(x), " ", contrast, trend, ".")
}

ncc_method_note <- function(x, variance) {
  method <- if (nrow(x$table) > 2) ncc_methods[[x$method]] else "Mantel-Haenszel estimator"
  paste0(method, "; ", variance, " variance.")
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
