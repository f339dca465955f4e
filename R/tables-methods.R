#' Inference from a fit to 2x2 tables
#'
#' Printing, variances, intervals and tests for the result of [dsurv_tables()].
#'
#' The exact test and interval are for a common odds ratio (`effect = ~ 1`) in independent tables.
#' They condition on every margin, as `mantelhaen.test(exact = TRUE)` does, and remain valid when
#' the estimate is infinite. The two-sided p-value adds up the outcomes that are no more likely
#' than the observed one; the interval leaves the same probability in each tail. The margins may
#' allow up to ten million different totals of events in group 1.
#'
#' @param object,x A result of [dsurv_tables()], or its summary.
#' @param type,variance The name of a variance listed in [dsurv_tables()]. The default is the one
#'   chosen there.
#' @param parm Names or positions of coefficients. The default is all of them.
#' @param level,conf.level A confidence level between 0 and 1.
#' @param conf.int In `summary()`, a confidence level. In `tidy()`, `TRUE` to add intervals.
#' @param method `"wald"` or `"exact"`.
#' @param exact `TRUE` or `FALSE`: add the exact test and interval? By default they are added to
#'   fits made with `method = "exact"` where they apply.
#' @param exponentiate `TRUE` or `FALSE`: report ratios instead of their logs?
#' @param digits A whole number of significant digits.
#' @param ... Not used.
#' @return `vcov()` and `confint()` return matrices on the log scale, and `tidy()` a data frame.
#'   `summary()` returns a list that includes
#'   * `coefficients` and `conf.int`: the Wald table, and the ratios with their intervals;
#'   * `logrank`, `sctest`, `waldtest` and, for the conditional likelihood, `logtest`: tests that
#'     every coefficient is 0, each with `test`, `df` and `pvalue`. `logrank` is the score test
#'     with the hypergeometric variance, and `sctest` the same with the model-based variance;
#'   * `exact`, if asked for: a list of `p.value` (two-sided, less and greater) and `conf.int` (for
#'     the log odds ratio).
#' @examples
#' fit <- dsurv_tables(aperm(UCBAdmissions, c(2, 1, 3)), method = "mh")
#' summary(fit, exact = TRUE)
#' exp(confint(fit, variance = "symmetrised")) # as mantelhaen.test() gives it
#' tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' @export
summary.dsurv_tables <- function(object, conf.int = 0.95, variance = object$variance,
                                 exact = NULL, ...) {
  check_no_dots(...)
  check_level(conf.int, "conf.int")
  if (is.null(exact)) {
    exact <- object$method == "exact" && is.null(exact_obstacle(object))
  }
  variance <- check_table_variance(variance, object)
  estimate <- object$coefficients
  covariance <- vcov(object, variance)
  ratios <- exp(cbind(estimate, -estimate, wald_intervals(estimate, covariance, conf.int)))
  colnames(ratios) <- c(
    "exp(coef)", "exp(-coef)", paste(c("lower", "upper"), sub("^0", "", format(conf.int)))
  )
  structure(list(
    format_version = 1L, call = object$call, heading = table_heading(object, variance),
    coefficients = wald_table(estimate, covariance), conf.int = ratios, level = conf.int,
    variance = variance, survival = object$survival,
    logrank = object$logrank, sctest = object$score, waldtest = table_wald_test(object, variance),
    logtest = if (object$method == "exact") {
      chisq_test(2 * diff(object$loglik), sum(!is.na(estimate)))
    },
    exact = if (check_flag(exact, "exact")) exact_inference(object, conf.int),
    notes = with_cautions(c(table_notes(object, variance), if (object$clustered) {
      "Only the Wald test, with the robust variance, allows for the clusters."
    }), object)
  ), class = "summary.dsurv_tables")
}

# On the shifted covariates the hypothesis is the same, and the variance is well conditioned.
table_wald_test <- function(fit, variance) {
  wald_test(fit$shifted$coefficients, label_variance(fit$shifted$variances[[variance]], fit))
}

#' @rdname summary.dsurv_tables
#' @export
print.dsurv_tables <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  brief <- summary(x, exact = FALSE)
  print_table_estimates(brief, digits)
  print_test(logrank_label(brief), brief$logrank)
  print_notes(brief$notes)
  invisible(x)
}

#' @rdname summary.dsurv_tables
#' @export
print.summary.dsurv_tables <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_table_estimates(x, digits)
  print(x$conf.int, digits = digits)
  cat("\n")
  print_test(logrank_label(x), x$logrank)
  print_test("Score test, model-based variance", x$sctest)
  print_test("Wald test", x$waldtest)
  if (!is.null(x$logtest)) {
    print_test("Likelihood ratio test", x$logtest)
  }
  if (!is.null(x$exact)) {
    limits <- vapply(exp(x$exact$conf.int), format, "", digits = digits)
    cat(
      "Exact test: p = ", format(x$exact$p.value[["two.sided"]], digits = 3), "; exact ",
      100 * x$level, "% interval for the odds ratio: ", limits[1], " to ", limits[2], "\n",
      sep = ""
    )
  }
  print_notes(x$notes)
  invisible(x)
}

print_table_estimates <- function(summary, digits) {
  cat("Call:\n", paste0(deparse(summary$call, nlines = 6), "\n"), "\n", sep = "")
  print_notes(summary$heading)
  cat("\n")
  print_wald_table(summary$coefficients, digits)
  cat("\n")
}

logrank_label <- function(summary) {
  label <- if (summary$survival) "Log-rank test" else "Cochran-Mantel-Haenszel (log-rank) test"
  if (nrow(summary$coefficients) > 1) paste(label, "of all terms") else label
}

table_heading <- function(fit, variance) {
  tables <- count_of(nrow(fit$counts), if (fit$survival) "risk set" else "table")
  idle <- sum(!fit$informative)
  c(
    paste0(
      table_methods[fit$method, "name"], " fit to ", tables,
      if (idle > 0) paste0(" (", big_number(idle), " with no information)"),
      "; n = ", big_number(fit$n), ", events = ", big_number(fit$nevent), "."
    ),
    if (!is.null(fit$na.action)) paste0("(", naprint(fit$na.action), ")"),
    paste0("Group ", 1:2, ": ", fit$roles$groups),
    paste0("Event: ", fit$roles$event),
    paste0("exp(coef): ", table_ratio(fit), " of group 1 to group 2", if (has_slopes(fit)) {
      ", or the factor by which a term changes it"
    }),
    paste0("Variance: ", variance)
  )
}

has_slopes <- function(fit) {
  any(names(fit$coefficients) != "(Intercept)")
}

table_ratio <- function(fit) {
  paste(c(if (fit$survival) "hazard", table_methods[fit$method, "ratio"], "ratio"), collapse = " ")
}

#' @rdname summary.dsurv_tables
#' @export
vcov.dsurv_tables <- function(object, type = object$variance, ...) {
  check_no_dots(..., .known = c("object", "type"))
  object$variances[[check_table_variance(type, object, "type")]]
}

#' @rdname summary.dsurv_tables
#' @export
confint.dsurv_tables <- function(object, parm, level = 0.95, method = c("wald", "exact"),
                                 variance = object$variance, ...) {
  check_no_dots(...)
  limits <- switch(check_choice(method, c("wald", "exact"), "method"),
    wald = {
      covariance <- vcov(object, check_table_variance(variance, object))
      wald_intervals(object$coefficients, covariance, level)
    },
    exact = exact_inference(object, level)$conf.int
  )
  limits[select_terms(rownames(limits), parm), , drop = FALSE]
}

#' @rdname summary.dsurv_tables
#' @export
tidy.dsurv_tables <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE,
                              variance = x$variance, ...) {
  covariance <- vcov(x, check_table_variance(variance, x))
  limits <- if (check_flag(conf.int, "conf.int")) {
    wald_intervals(x$coefficients, covariance, check_level(conf.level, "conf.level"))
  }
  tidy_table(wald_table(x$coefficients, covariance), limits, exponentiate)
}
