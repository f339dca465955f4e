#' Concordance of a survival fit
#'
#' The share of comparable pairs within strata in which the row that fails first has the larger
#' linear predictor, by [survival::concordancefit()].
#'
#' @param object A fit from [dsurv_bp()] or another survival fitter.
#' @param ... More fits to the same rows, and named settings of [survival::concordancefit()] such
#'   as `timewt` and `ymax`.
#' @param newdata A data frame with the response, covariates and strata; by default the fit's rows.
#' @param cluster A value for each row, marking dependent rows; by default the fit's cluster, or
#'   none for `newdata`.
#' @return A [survival::concordance] object. For several fits, its `var` has their covariances.
#' @examples
#' fit <- dsurv_pb(Surv(ceiling(time / 30), status) ~ trt + karno, data = survival::veteran)
#' concordance(fit)
#' @export
concordance.dsurv <- function(object, ..., newdata = NULL, cluster = NULL) {
  given <- list(object, ...)
  is_fit <- vapply(given, inherits, NA, "dsurv")
  settings <- given[!is_fit]
  known <- c("ymin", "ymax", "timewt", "influence", "ranks", "timefix", "keepstrata")
  for (name in setdiff(names(c(settings, ymin = 0)), known)) {
    refuse_arguments(name, c("newdata", "cluster", known))
  }
  pairs <- lapply(given[is_fit], concordance_rows, newdata, cluster)
  call <- match.call()
  result <- if (length(pairs) == 1) {
    count_pairs(pairs[[1]], settings)
  } else {
    labels <- vapply(as.list(substitute(list(object, ...)))[-1], deparse, "", nlines = 1)
    joint_concordance(setNames(pairs, labels[is_fit]), settings)
  }
  structure(c(unclass(result), list(call = call)), class = "concordance")
}

# The arguments of concordancefit() that describe the rows.
concordance_rows <- function(fit, newdata, cluster) {
  refuse_rr(check_fit(fit, "object"), "concordance")
  refuse_tt(fit, "concordance")
  frame <- fit$model
  if (is.null(newdata)) {
    rows <- model_rows(fit)
  } else {
    frame <- complete_frame(new_frame(fit, newdata, strata = TRUE))
    y <- observed_response(fit, newdata)
    rows <- list(y = y, strata = frame_strata(frame, fit$terms))
  }
  if (!is.null(cluster)) {
    is_whole <- is.null(newdata) && length(cluster) > nrow(frame) && length(fit$na.action) > 0
    cluster <- if (is_whole) cluster[-fit$na.action] else cluster
    rows$cluster <- cluster_codes(check_extra(cluster, "cluster", nrow(frame)))
  }
  rows$x <- predict_linear(fit, newdata, "lp", NULL, NULL, "sample")$fit
  rows <- Filter(Negate(is.null), rows[c("y", "x", "strata", "weights", "cluster")])
  if (is.null(newdata)) rows else lapply(rows, `[`, !is.na(rows$y))
}

# new_frame() would keep only the times of a response, and here the status matters too.
observed_response <- function(fit, newdata) {
  response <- attr(fit$terms, "predvars")[[2]]
  check_provided(fit, newdata, response)
  terms <- terms(as.formula(call("~", response, 1), environment(fit$terms)))
  frame <- evaluate_terms(terms, plain_data(newdata))
  complete_frame(frame[!emptied_rows(fit, newdata), , drop = FALSE])
  survival_response(frame, is_matched(fit))
}

count_pairs <- function(rows, settings) {
  do.call(survival::concordancefit, c(rows, settings, reverse = TRUE))
}

joint_concordance <- function(pairs, settings) {
  shared <- lapply(pairs, function(rows) list(as.double(rows$y), rows$weights, rows$cluster))
  if (length(unique(shared)) > 1) {
    abort("comparison", "The fits must have the same rows, response, weights and clusters.")
  }
  settings$influence <- 1
  each <- lapply(pairs, count_pairs, settings)
  gather <- function(name) sapply(each, `[[`, name)
  list(
    concordance = gather("concordance"),
    count = t(sapply(each, function(one) colSums(rbind(one$count)))), n = each[[1]]$n,
    var = crossprod(gather("dfbeta")), cvar = gather("cvar")
  )
}
