# Which methods take Firth's penalty, penalised terms or a frailty, and with what else.

# What a fit has of the three, for a message; NULL if it has none.
penalty_kind <- function(fit) {
  c(
    if (is_firth(fit)) "`firth = TRUE`", if (has_frailty(fit)) "frailty()",
    if (is_penalised(fit)) "a ridge() or pspline() term"
  )
}

check_penalties <- function(fit) {
  kinds <- penalty_kind(fit)
  if (is.null(kinds)) {
    return(invisible())
  }
  if (has_causes(fit)) {
    abort(
      "penalty", "Competing risks cannot be fitted with ", kinds[1], ". Fit one cause, as in ",
      "Surv(time, status == ", quote_text(fit$causes$cause[1]), "), or leave that out."
    )
  }
  if (is_firth(fit)) {
    check_firth(fit, kinds[-1])
  } else if (has_frailty(fit)) {
    check_frailty(fit)
  }
  if (is_penalised(fit)) {
    check_penalised(fit)
  }
}

check_firth <- function(fit, others) {
  method <- method_of(fit)
  if (is.null(method$firth)) {
    abort(
      "penalty", "Firth's penalty needs a likelihood that is maximised in one step, which the ",
      method$title, " is not. Use ",
      c(method$one_step, "dsurv_exact(), which estimates the same ratio")[1], "."
    )
  }
  if (length(others) > 0) {
    abort(
      "penalty", "`firth = TRUE` cannot be combined with ", others[1], ". Leave it out, and keep ",
      "a separated covariate finite by putting it in ridge()."
    )
  }
}

check_frailty <- function(fit) {
  if (method_of(fit)$likelihood != "full") {
    abort(
      "frailty", "frailty() needs the pooled likelihood, which ", fitter_of(fit$method), " lacks. ",
      "Use dsurv_pooled(), with the cloglog link for hazard ratios or the logit for odds ratios",
      if (is_routed(fit)) ", or leave out `ties`", "."
    )
  }
  if (!is.null(fit$tt)) {
    abort(
      "frailty", "With frailty(), an effect that changes with time must be a product, such as ",
      "x:log(.time), and not a tt() term or a call that mixes `.time` with a row's values."
    )
  }
}

check_penalised <- function(fit) {
  instead <- method_of(fit)$one_step
  if (!is.null(instead)) {
    abort(
      "penalty", "The ", method_of(fit)$title, " takes no ridge() or pspline() term. Use ", instead,
      "."
    )
  }
  by_aic <- Filter(function(smoother) "plik" %in% smoother$cargs, fit$smoothers)
  if (length(by_aic) > 0 && method_of(fit)$likelihood == "none") {
    abort(
      "penalty", name_terms(names(by_aic)), " chooses its smoothness by AIC, and the ",
      method_of(fit)$title, " has no likelihood. Give `df` or `theta`, or use dsurv_exact()."
    )
  }
}

# Returns `variance`, unless it is the robust one and the fit has none.
check_sandwich <- function(fit, variance) {
  if (variance == "robust" && (is_firth(fit) || has_frailty(fit))) {
    abort(
      "variance", "A fit with ", penalty_kind(fit)[1], " has no robust variance, which is what ",
      "`robust`, a cluster, fractional weights and the like ask for. ",
      if (is_firth(fit)) "It is far too small near separation. ",
      "Give `variance = \"model\"` if the rows are otherwise independent, or use ",
      if (is_firth(fit)) "ridge()" else "cluster()", " in its place."
    )
  }
  variance
}

warn_penalties <- function(fit) {
  if (is_firth(fit)) {
    warn_added_events(fit)
    warn_far_peaks(fit)
  }
  if (is_penalised(fit)) {
    warn_smoothing(fit)
  }
  if (has_frailty(fit)) {
    warn_quadrature(fit)
  }
}

# Penalising an intercept adds about half an event at its time, and the information counts those.
warn_added_events <- function(fit) {
  lost <- 1 - 1 / sqrt(1 + fit$ties$times / 2 / fit$ties$events)
  if (method_of(fit)$firth == "pooled" && !is_smooth(fit) && lost > 0.1) {
    warn(
      "variance", "With so few events at each time, Firth's penalty on the intercepts makes the ",
      "standard errors about ", percent(lost), " too small. The profile intervals ",
      "and tests hold. For standard errors and curves use ",
      if (method_of(fit)$estimand == "hazard ratio") "dsurv_marginal()" else "dsurv_exact()", "."
    )
  }
}

# Risks this far apart on the log scale leave the likelihood flat over long stretches.
widest_firth_offsets <- 30

# Firth's penalty puts a peak at each end of a flat stretch, and the search may reach either.
warn_far_peaks <- function(fit) {
  offset <- frame_offset(fit$model)
  span <- if (!is.null(offset)) diff(range(offset))
  if (isTRUE(span > widest_firth_offsets) && fit$control$iter.max > 0) {
    warn(
      "peaks", "The offset spans ", signif(span, 3), " on the log scale. Firth's objective can ",
      "then have peaks far apart, and this fit may not be at the highest. Check that the offset ",
      "is a logarithm, as in offset(log(years)), or use ridge(), which has one peak."
    )
  }
}

warn_smoothing <- function(fit) {
  is_open <- !vapply(fit$history[names(fit$smoothing$theta)], function(own) isTRUE(own$done), NA)
  if (any(is_open)) {
    labels <- names(which(is_open))
    warn(
      "smoothing", "The search for the smoothness of ", name_terms(labels), " did not converge in ",
      count_of(fit$iter[1], "round"), ". The fit shown has ",
      enumerate(signif(fit$df[labels], 3)), " degrees of freedom there. Ask for fewer, or give ",
      "`theta`."
    )
  }
}

warn_quadrature <- function(fit) {
  error <- fit$shared$quadrature_error
  if (fit$converged && !isTRUE(error < 1e-4 + 1e-9 * length(fit$frail))) {
    warn(
      "quadrature", "The quadrature did not converge: a finer rule changes the log likelihood by ",
      signif(error, 2), ". Look for outlying covariates or offsets, or fix a smaller `theta`."
    )
  }
}
