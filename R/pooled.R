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
  fit
}
