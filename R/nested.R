# Nested fits, and the tests between them.

# The fit with only these terms; the other coefficients are NA. Its `var` is NULL unless asked for.
keep_terms <- function(fit, labels, with_variance = FALSE) {
  keep <- seq_along(fit$coefficients) %in% unlist(fit$assign[labels])
  if (all(keep)) {
    return(fit)
  }
  found <- fit_nested(fit, keep)
  fit[names(found)] <- found
  fit <- settle_pilot(fit, found$pilot)
  fit$coefficients[!keep] <- NA
  fit["var"] <- list(if (with_variance && any(keep)) {
    finish_variance(call_model(core_variance, fit), fit, fit$variance)
  })
  fit
}

model_size <- function(fit) {
  sum(!is.na(fit$coefficients))
}

final_loglik <- function(fit) {
  fit$loglik[2]
}

# The `name` of the test to use on these fits, and a `note` that says why.
choose_test <- function(fits, test) {
  fit <- fits[[which.max(vapply(fits, model_size, 0))]]
  caveat <- if (has_likelihood(fit)) {
    unique(unlist(lapply(fits, function(fit) likelihood_caveat(fit))))
  } else {
    "This estimator has no likelihood."
  }
  if (test == "LRT") {
    need_likelihood(fit, "likelihood ratio test")
    if (!is.null(caveat)) warn("likelihood", caveat[1])
  }
  if (test == "Chisq") {
    test <- if (is.null(caveat)) "LRT" else "Wald"
  }
  titles <- c(
    LRT = "Likelihood ratio tests.", Wald = paste("Wald tests, with the", fit$variance, "variance.")
  )
  list(name = test, note = paste(c(titles[names(titles) == test], caveat), collapse = " "))
}

# Returns `other`.
check_comparable <- function(fit, other) {
  if (!identical(class(fit), class(other)) || fit$method != other$method) {
    abort(
      "comparison", "The fits are by different methods, so neither is nested in the other. ",
      "dsurv_compare() sets methods side by side."
    )
  }
  sets <- function(fit) {
    rows <- model_rows(fit)
    list(
      `rows or responses` = as.double(rows$y), weights = rows$weights,
      strata = if (!is.null(rows$strata)) cluster_codes(rows$strata)
    )
  }
  same <- mapply(identical, sets(fit), sets(other))
  if (!all(same)) {
    abort(
      "comparison", "The fits have different ", names(which(!same))[1], ", so they cannot be ",
      "compared. Give them the same ones, and first remove rows with a missing value in any model."
    )
  }
  other
}

# The statistic, degrees of freedom and p-value for two fits, in either order.
test_between <- function(first, second, test) {
  fits <- list(first, second)[order(c(model_size(first), model_size(second)))]
  df <- model_size(fits[[2]]) - model_size(fits[[1]])
  if (df == 0) {
    return(chisq_test(NA_real_, 0))
  }
  if (!all(vapply(fits, function(fit) fit$converged || any(fit$infinite), NA))) {
    warn("convergence", "One of the fits did not converge, so its test should not be used.")
  }
  if (test == "Wald") {
    return(chisq_test(wald_between(fits[[1]], fits[[2]]), df))
  }
  gain <- final_loglik(fits[[2]]) - final_loglik(fits[[1]])
  chisq_test(max(2 * gain, 0), df)
}

wald_between <- function(small, large) {
  estimated <- function(fit) names(which(!is.na(fit$coefficients)))
  shared <- intersect(estimated(small), estimated(large))
  same_offset <- identical(frame_offset(small$model), frame_offset(large$model))
  if (length(shared) < model_size(small) || !same_offset) {
    abort(
      "comparison", "A Wald test needs the larger fit to have the offset and every coefficient of ",
      "the smaller. Write it as the smaller model plus more terms."
    )
  }
  extra <- setdiff(estimated(large), shared)
  if (any(large$infinite[extra])) {
    warn(
      "infinite", "There is no Wald test for ", name_terms(extra[large$infinite[extra]]),
      ", whose estimate is infinite.", if (has_likelihood(large)) " Use `test = \"LRT\"`."
    )
    return(NA_real_)
  }
  wald_test(large$coefficients[extra], large$var[extra, extra, drop = FALSE])[["test"]]
}
