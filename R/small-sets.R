# Warnings for fitters that are biased in small risk sets.

warn_small_sets <- function(fit, rows) {
  if (inherits(fit, "dsurv_pb")) {
    warn_pb_bias(fit)
  } else if (inherits(fit, "dsurv_pooled")) {
    warn_intercept_bias(fit)
  }
}

warn_pb_bias <- function(fit) {
  if (fit$ties$strata > 1 && fit$ties$sparsity > 0.125) {
    warn(
      "small_sets", "The strata are too small for dsurv_pb(): risk sets have about ",
      round(1 / fit$ties$sparsity), " rows, which biases it. Use dsurv_marginal() or dsurv_exact()."
    )
  }
}

# Each intercept costs its risk set about one row's worth of information.
warn_intercept_bias <- function(fit) {
  bias <- fit$ties$sparsity
  is_sparse <- fit$ties$times > fit$ties$events / 2
  # Fractional weights do not count rows, so they say nothing of the sets' sizes.
  is_counted <- !has_fractions(fit$model[["(weights)"]])
  if (length(fit$coefficients) > 0 && is_counted && bias > (if (is_sparse) 0.01 else 0.05)) {
    warn(
      "small_sets", "With ", count_of(fit$ties$times, "intercept"), " for ",
      count_of(fit$ties$events, "event"), ", the estimates are biased away from 0, by roughly ",
      percent(bias / (1 - bias)), ". Use ",
      if (fit$method == "logit") "dsurv_exact()" else "dsurv_marginal()",
      ", which estimates the same ratio."
    )
  }
}
