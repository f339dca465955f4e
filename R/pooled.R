#' Pooled logistic and complementary log-log regression
#'
#' Fits the full likelihood with an intercept for each event time in each stratum. The results are
#' those of `glm` on one row for each subject and time at risk, but those rows are never made.
#' As in `glm`, the variance is the inverse of the expected information.
#'
#' The estimate is biased away from 0 when risk sets are small or most times have a single event.
#' The fitter then warns, and names the conditional or marginal likelihood that has no such bias.
#'
#' @param link `"logit"`, for hazard odds ratios, or `"cloglog"`, for hazard ratios.
#' @references Prentice and Gloeckler (1978), Regression analysis of grouped survival data with
#'   application to breast cancer data.
#' @examples
#' dsurv_pooled(Surv(ceiling(time / 90), status) ~ age + sex, survival::lung, link = "cloglog")
#' @inheritParams dsurv_bp
#' @inherit dsurv_bp return
#' @family survival fitters
#' @export
dsurv_pooled <- function(formula, data, weights, subset, na.action, init,
                         control = dsurv_control(...), robust, cluster, id, tt, variance, ...,
                         link = c("logit", "cloglog")) {
  link <- check_choice(link, c("logit", "cloglog"), "link")
  fit <- fit_survival(environment(), match.call(), parent.frame(), link)
  fit$link <- link
  warn_intercept_bias(fit)
  fit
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
      if (fit$link == "logit") "dsurv_exact()" else "dsurv_marginal()",
      ", which estimates the same ratio."
    )
  }
}
