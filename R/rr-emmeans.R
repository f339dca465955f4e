# With one set the intercept is included, so that marginal means are risks or means, as for glm.
# Otherwise they are relative to an unknown baseline, and are labelled so.
#' @exportS3Method emmeans::emm_basis
emm_basis.dsurv_rr <- function(object, trms, xlev, grid, variance = NULL, vcov. = NULL, ...) {
  basis <- emm_basis.dsurv(object, trms, xlev, grid, variance, vcov., ...)
  variance <- check_variance(object, variance, "variance")
  noun <- fitted_noun(object)
  has_sets <- !is.null(frame_strata(object$model))
  if (has_sets || !is.null(vcov.) || is_for_ratios_only(object, variance)) {
    basis$misc$inv.lbl <- paste0("relative.", noun)
    return(basis)
  }
  set <- fitted_sets(object, variance)
  covariance <- set$covariance[1, !is.na(object$coefficients)]
  basis$X <- cbind(1, basis$X - rep(set$centre, each = nrow(basis$X)))
  basis$bhat <- c(set$level, basis$bhat)
  basis$V <- rbind(c(set$variance, covariance), cbind(covariance, basis$V))
  if (!anyNA(basis$nbasis)) {
    basis$nbasis <- rbind(0, basis$nbasis)
  }
  basis$misc$inv.lbl <- noun
  basis
}
