#' Pooled logistic and complementary log-log regression
#'
#' Fits the full likelihood with an intercept for each event time in each stratum. The results are
#' those of `glm` on one row for each subject and time at risk, but those rows are never made.
#' As in `glm`, the variance is the inverse of the expected information.
#'
#' Small risk sets bias the estimate away from 0, and make its standard error too small. The fitter
#' warns when its intervals would cover too seldom. For the logit link it names [dsurv_exact()],
#' which has no such bias; for the other, [dsurv_marginal()] or [dsurv_pb()] if either holds.
#' `vignette("validation", "dsurv")` has a map.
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
  fit_survival(environment(), match.call(), parent.frame(), link)
}
