# Nested fits, and the tests between them.

# The fit with only these terms; the other coefficients are NA. Its `var` is NULL unless asked for.
# The coefficients at `always` stay in any case.
keep_terms <- function(fit, labels, with_variance = FALSE, always = if (is_smooth(fit)) 1) {
  keep <- seq_along(fit$coefficients) %in% c(always, unlist(fit$assign[labels]))
  if (all(keep)) {
    return(fit)
  }
  found <- if (is_separate(fit)) nested_causes(fit, keep) else fit_nested(fit, keep)
  fit[names(found)] <- found
  fit$held <- NULL
  fit <- if (is_separate(fit)) fit else settle_pilot(fit, found$pilot)
  fit$coefficients[!keep] <- NA
  fit["var"] <- list(if ((with_variance || is_firth(fit)) && any(keep)) {
    matrix <- if (is.null(found[["var"]])) compute_variance(fit, fit$variance) else found$var
    finish_variance(matrix, fit, fit$variance)
  })
  fit
}

# The fit with a free intercept at each event time, in place of any smooth baseline.
with_free_intercepts <- function(fit) {
  if (!is_smooth(fit)) {
    return(fit)
  }
  fit$periods <- NULL
  keep_terms(fit, setdiff(names(fit$assign), baseline_terms(fit)), with_variance = TRUE)
}

# The `name` of the test to use on these fits, and a `note` that says why.
choose_test <- function(fits, test) {
  # which.max() would pick nothing where every size is NaN, as a singular penalised fit's is.
  fit <- fits[[order(-vapply(fits, model_size, 0))[1]]]
  caveat <- if (has_likelihood(fit)) {
    unique(unlist(lapply(fits, function(fit) likelihood_caveat(fit))))
  } else {
    paste0("This estimator has no likelihood", if (is_separate(fit)) " across causes", ".")
  }
  if (test == "LRT") {
    need_likelihood(fit, "likelihood ratio test")
    if (!is.null(caveat)) warn("likelihood", caveat[1])
  }
  if (test == "Chisq") {
    test <- if (is.null(caveat)) "LRT" else "Wald"
  }
  title <- if (is_firth(fit)) "Penalised likelihood ratio tests." else "Likelihood ratio tests."
  titles <- c(LRT = title, Wald = wald_title(fit$variance))
  list(name = test, note = paste(c(titles[names(titles) == test], caveat), collapse = " "))
}

wald_title <- function(variance) {
  paste("Wald tests, with the", variance, "variance.")
}

# Returns `other`.
check_comparable <- function(fit, other) {
  if (!identical(class(fit), class(other)) || fit$method != other$method) {
    abort(
      "comparison", "The fits are by different methods, so neither is nested in the other. ",
      "dsurv_compare() sets methods side by side."
    )
  }
  if (is_firth(fit) != is_firth(other)) {
    abort("comparison", "Only one of the fits has Firth's penalty. Give both `firth = TRUE`.")
  }
  sets <- function(fit) {
    rows <- model_rows(fit)
    list(
      `rows or responses` = c(as.double(rows$y), rows$rivals, fit$rivals),
      counts = rows$counts, weights = rows$weights, periods = fit$periods,
      strata = if (!is.null(rows$strata)) cluster_codes(rows$strata)
    )
  }
  fits <- on_same_rows(fit, other)
  same <- mapply(identical, sets(fits[[1]]), sets(fits[[2]]))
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
  fits <- on_same_rows(first, second)
  each <- function(measure) vapply(fits, function(fit) as.double(measure(fit)), 0)
  fits <- fits[order(each(estimated_count), each(has_frailty), each(model_size))]
  hypothesis <- restriction(fits[[1]], fits[[2]])
  is_boundary <- adds_frailty(fits[[1]], fits[[2]])
  if (is.null(hypothesis) || is.na(is_boundary)) {
    refuse_unnested(fits[[1]], fits[[2]])
  }
  df <- model_size(fits[[2]]) - model_size(fits[[1]]) + is_boundary
  if (!isTRUE(df >= 1e-6)) {
    return(no_test(df))
  }
  warn_unconverged(fits)
  if (test == "Wald") {
    if (is_boundary) {
      abort("comparison", "A frailty has no Wald test. Use `test = \"LRT\"`, or summary().")
    }
    return(chisq_test(restricted_wald(fits[[2]], hypothesis), df))
  }
  statistic <- likelihood_gain(fits[[1]], fits[[2]])
  if (is_boundary) boundary_test(statistic, df) else chisq_test(statistic, df)
}

no_test <- function(df) {
  if (is.na(df)) {
    warn(
      "convergence", "There is no test where a penalised fit's information is singular, as its ",
      "degrees of freedom are not known. Look for outliers and sparse levels."
    )
  } else if (df < -1e-6) {
    warn(
      "comparison", "There is no test where the model with more coefficients has fewer degrees of ",
      "freedom, for its penalty. Compare their AIC()."
    )
  }
  c(test = NA_real_, df = round(df, 6), pvalue = NA_real_)
}

likelihood_gain <- function(small, large) {
  if (is_firth(large)) {
    return(firth_between(small, large))
  }
  max(2 * (final_loglik(large) - final_loglik(small)), 0)
}

refuse_unnested <- function(small, large) {
  model <- function(fit) name_terms(deparse1(formula(fit)[-2]))
  abort(
    "comparison", "The model ", model(small), " is not nested in ", model(large), ": the ",
    "second cannot reproduce the first's covariates, offset or frailty, so there is no test ",
    "between them. Test each against a model that has the terms of both",
    if (has_criterion(large)) ", or compare their AIC()", "."
  )
}

warn_unconverged <- function(fits) {
  if (!all(vapply(fits, function(fit) fit$converged || any(fit$infinite), NA))) {
    warn("convergence", "A fit did not converge, so its tests should not be used.")
  }
}

restricted_wald <- function(fit, hypothesis) {
  is_tested <- rowSums(hypothesis$contrasts != 0) > 0
  tested <- which(!is.na(fit$coefficients))[is_tested]
  if (any(fit$infinite[tested])) {
    warn_no_wald(fit, names(which(fit$infinite[tested])), "test = \"LRT\"")
    return(NA_real_)
  }
  contrasts <- hypothesis$contrasts[is_tested, , drop = FALSE]
  gaps <- (fit$coefficients[!is.na(fit$coefficients)] - hypothesis$null)[is_tested]
  variance <- crossprod(contrasts, fit$var[tested, tested, drop = FALSE] %*% contrasts)
  wald_test(drop(crossprod(contrasts, gaps)), variance)[["test"]]
}

warn_no_wald <- function(fit, infinite, way_out) {
  warn(
    "infinite", "There is no Wald test for ", name_terms(infinite), ", whose estimate is infinite.",
    if (has_likelihood(fit)) paste0(" Use `", way_out, "`.")
  )
}
