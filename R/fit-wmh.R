#' Hazard odds ratios: the weighted Mantel-Haenszel estimator
#'
#' Fits Cox's discrete model, in which the odds of failing at a time, among those at risk, are
#' baseline odds times `exp(x'beta)`. It estimates what [dsurv_exact()] does, as quickly as
#' Breslow's approximation, and it takes fractional weights. Without ties it is Cox's estimator.
#'
#' It holds in risk sets of any size, and is nearly as precise as [dsurv_exact()] unless some
#' hazards are near 1. Its standard errors can then be several times as large. In data of up to
#' 20,000 rows, it warns when that moves an estimate far from the likelihood's.
#'
#' It solves an estimating equation and has no likelihood, so it gives Wald and score tests but no
#' likelihood ratio test or AIC.
#'
#' @references Tan (2020), Consistent and robust inference in hazard probability and odds models
#'   with discrete-time survival data.
#' @examples
#' fit <- dsurv_wmh(Surv(ceiling(time / 30), status) ~ trt + karno, data = survival::veteran)
#' summary(fit)
#' @inheritParams dsurv_bp
#' @inherit dsurv_bp return
#' @family survival fitters
#' @export
dsurv_wmh <- function(formula, data, weights, subset, na.action, init,
                      control = dsurv_control(...), robust, cluster, id, tt, variance, ...,
                      subdistribution = NULL, firth = FALSE, counts) {
  fit_survival(environment(), match.call(), parent.frame(), "wmh")
}
