# What the core is told of a frailty, and which of its routines may be told.

# Before the fit, `sigma` is the fixed one or NaN.
frailty_spec <- function(fit) {
  list(
    law = frailty_term(fit)$law, codes = frailty_codes(fit), count = length(fit$shared$groups),
    sigma = sqrt(as.double(c(fit$shared$theta, frailty_term(fit)$fixed, NaN)[1])),
    is_estimated = is_frailty_estimated(fit), intercepts = fit$shared$intercepts
  )
}

# The spec for a routine. Some know nothing of a frailty, and can take the groups' effects as an
# offset. Any other would ignore them.
frailty_routine_spec <- function(routine, fit, spec) {
  is_among <- function(...) any(vapply(c(...), identical, NA, routine))
  if (is_among(
    core_event_times, core_frailty_fit, core_frailty_null, core_frailty_limits,
    core_frailty_expected, core_frailty_errors, core_frailty_trend, core_frailty_hazards
  )) {
    return(spec)
  }
  if (!is_among(
    core_concordance, core_schoenfeld, core_bread, core_trend, core_hazard_sums,
    core_event_quantiles
  )) {
    refuse_frailty(fit)
  }
  spec$offset <- frailty_effects(fit) + if (is.null(spec$offset)) 0 else spec$offset
  spec
}

# Each row's predicted effect, or its variance; 0 where the group is not known.
frailty_effects <- function(fit, frame = fit$model, of_groups = fit$frail) {
  if (has_frailty(fit)) c(0, unname(of_groups))[frailty_codes(fit, frame) + 1] else 0
}

refuse_frailty <- function(fit, wanted = "This") {
  if (has_frailty(fit)) {
    abort(
      "frailty", wanted, " is not available for a fit with frailty(). ?\"dsurv-penalties\" lists ",
      "what is, such as survfit() and predict(). Or fit with cluster() in its place."
    )
  }
}
