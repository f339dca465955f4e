#' Hazard odds ratios: the exact conditional likelihood
#'
#' Fits Cox's discrete model by the likelihood of `coxph(ties = "exact")`, `clogit`, SAS's
#' `TIES=DISCRETE` and Stata's `exactp`, at any number of tied events. Weights must be whole
#' numbers.
#'
#' It also takes a binary outcome in matched sets, `case ~ x + strata(set)`, as `clogit` does.
#' `exp(coef)` is then an odds ratio.
#'
#' A row's score residual at one time is `(y - pi) (x - c)`, where `pi` is its chance of failing
#' given the number of events and `c` is the mean of `x` weighted by `pi (1 - pi)`. The likelihood
#' has no baseline, so curves and predictions use the pooled logistic one at these coefficients.
#'
#' @references Cox (1972), Regression models and life-tables.
#' @examples
#' dsurv_exact(Surv(ceiling(time / 30), status) ~ trt + karno, data = survival::veteran)
#' dsurv_exact(case ~ spontaneous + induced + strata(stratum), data = infert)
#' @inheritParams dsurv_bp
#' @inherit dsurv_bp return
#' @family survival fitters
#' @export
dsurv_exact <- function(formula, data, weights, subset, na.action, init,
                        control = dsurv_control(...), robust, cluster, id, tt, variance, ...,
                        firth = FALSE, counts) {
  fit_survival(environment(), match.call(), parent.frame(), "exact")
}
