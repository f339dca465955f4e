#' @aliases dsurv-package NULL
#' @keywords internal
#' @import stats
"_PACKAGE"

#' @importFrom survival Surv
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
