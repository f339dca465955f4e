#' @aliases dsurv-package NULL
#' @keywords internal
#' @import stats
"_PACKAGE"

#' @importFrom survival Surv
#' @examples
#' rats <- transform(survival::rats, time = ceiling(time / 13))
#' fit <- dsurv(Surv(time, status) ~ rx + strata(sex) + cluster(litter), rats)
#' tidy(fit)
#' glance(fit)
#' head(augment(fit))
#' concordance(fit)
#' survfit(fit)
#' dsurv(Surv(time, status) ~ ridge(rx, theta = 1) + frailty(litter), rats)
#' dsurv(Surv(time, status) ~ pspline(karno), veteran)
#' @export
survival::Surv

#' @importFrom survival strata
#' @export
survival::strata

#' @importFrom survival cluster
#' @export
survival::cluster

#' @importFrom survival ridge
#' @export
survival::ridge

#' @importFrom survival pspline
#' @export
survival::pspline

#' @importFrom survival frailty
#' @export
survival::frailty

#' @importFrom survival survfit
#' @export
survival::survfit

#' @importFrom survival concordance
#' @export
survival::concordance

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment
