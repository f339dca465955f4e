# From replicates to figures, each a value and its Monte Carlo error.

# The results of `draw()`, stacked along a last dimension. Warnings are expected in a few.
run_replicates <- function(replicates, seed, draw) {
  quiet <- function() suppressWarnings(draw(), classes = "dsurv_warning")
  withr::with_seed(seed, replicate(replicates, quiet(), simplify = "array"))
}

# A row for each term: its estimate and these variances, or NA if the fit did not converge.
estimates <- function(fit, variances = fit$variance) {
  squares <- lapply(variances, function(type) diag(stats::vcov(fit, type)))
  do.call(cbind, c(list(stats::coef(fit)), squares)) * if (fit$converged) 1 else NA
}

mc_mean <- function(values) {
  values <- values[!is.na(values)]
  c(mean(values), stats::sd(values) / sqrt(length(values)))
}

mc_variance <- function(values) {
  values <- values[!is.na(values)]
  mc_mean((values - mean(values))^2 * length(values) / (length(values) - 1))
}

mc_root <- function(figure) {
  c(sqrt(figure[1]), figure[2] / (2 * sqrt(figure[1])))
}

# A missing interval counts as one that misses. Two hits and two misses are added for the error
# alone, which would otherwise be 0 when none covers.
mc_coverage <- function(covers) {
  covers <- covers %in% TRUE
  c(mean(covers), mc_mean(c(covers, 0, 0, 1, 1))[2])
}

wald_coverage <- function(estimate, variance, truth) {
  mc_coverage((estimate - truth)^2 <= stats::qchisq(0.95, 1) * variance)
}

# Rows of results.csv, from a named list of figures and the printed values of some of them.
figure_rows <- function(study, setting, method, figures, printed = numeric()) {
  values <- do.call(rbind, figures)
  data.frame(
    study, setting, method,
    statistic = names(figures), printed = unname(printed[names(figures)]),
    ours = values[, 1], mc_error = values[, 2], row.names = NULL
  )
}

stack_rows <- function(items, rows_for) {
  do.call(rbind, lapply(items, rows_for))
}
