# What a fit to tables tells the family of result methods.

#' @export
result_traits.dsurv_tables <- function(fit) {
  list(
    summary = "summary.dsurv_tables", robust_label = "se(coef)",
    intervals = c(if (is_firth(fit)) "profile", "wald", "exact"),
    nobs = if (fit$survival) fit$nevent else fit$n, intercepts = 0
  )
}

#' @export
has_likelihood.dsurv_tables <- function(fit, variance = fit$variance) {
  table_method_of(fit)$is_conditional
}

#' @export
likelihood_lack.dsurv_tables <- function(fit) {
  list(
    title = paste(table_method_of(fit)$title, "fit to tables"),
    advice = ", or `method = \"exact\"` for an odds ratio"
  )
}

#' @export
own_intervals.dsurv_tables <- function(fit, chosen, level, variance) {
  exact_inference(fit, level)$conf.int[chosen, , drop = FALSE]
}

#' @export
overall_tests.dsurv_tables <- function(fit, matrix, variance) {
  list(
    logrank = fit$logrank, sctest = fit$score, waldtest = table_wald_test(fit, variance),
    logtest = likelihood_ratio_test(fit)
  )
}

# On the shifted covariates the hypothesis is the same, and the variance is well conditioned.
table_wald_test <- function(fit, variance) {
  wald_test(fit$shifted$coefficients, label_variance(fit$shifted$variances[[variance]], fit))
}

#' @export
headline_test.dsurv_tables <- function(fit) {
  setNames(list(fit$logrank), logrank_label(fit$survival, length(fit$coefficients)))
}

logrank_label <- function(is_survival, terms) {
  label <- if (is_survival) "Log-rank test" else "Cochran-Mantel-Haenszel (log-rank) test"
  if (terms > 1) paste(label, "of all terms") else label
}

#' @export
describe_fit.dsurv_tables <- function(fit, variance, is_brief) {
  clusters <- "Only the Wald test, with the robust variance, allows for the clusters."
  notes <- c(describe_firth(fit), table_notes(fit, variance), if (fit$clustered) clusters)
  label <- if (!has_slopes(fit)) "group 1 vs 2"
  list(heading = table_heading(fit, variance), notes = notes, row_label = label)
}

table_heading <- function(fit, variance) {
  tables <- count_of(nrow(fit$counts), if (fit$survival) "risk set" else "table")
  idle <- sum(!fit$informative)
  c(
    paste0(
      table_method_of(fit)$title, " fit to ", tables,
      if (idle > 0) paste0(" (", big_number(idle), " with no information)"),
      "; n = ", big_number(fit$n), ", events = ", big_number(fit$nevent), "."
    ),
    if (!is.null(fit$na.action)) paste0("(", naprint(fit$na.action), ")"),
    paste0("Group ", 1:2, ": ", fit$roles$groups),
    paste0("Event: ", fit$roles$event),
    paste0("exp(coef): ", estimand(fit), " of group 1 to group 2", if (has_slopes(fit)) {
      ", or the factor by which a term changes it"
    }),
    paste0("Variance: ", variance)
  )
}

has_slopes <- function(fit) {
  any(names(fit$coefficients) != "(Intercept)")
}
