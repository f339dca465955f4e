# What the core is told of competing risks, and which of its routines may be told.

# Strata with fewer rows than this on average cannot each estimate their own censoring.
fewest_for_censoring <- 30

pools_censoring <- function(rows) {
  count_total(rows$counts, length(rows$strata)) < fewest_for_censoring * nlevels(rows$strata)
}

# What follows the fits of separate causes needs only their rule.
competing_spec <- function(spec, fit, rows) {
  method <- method_of(fit)
  own <- if (is_subdistribution(fit)) {
    list(rule = method$lingering, rivals = rows$rivals, pooled = pools_censoring(rows))
  } else {
    c(
      list(rule = method$rule, causes = nrow(fit$causes)), if (is_separate(fit)) list(method = "bp")
    )
  }
  replace(spec, names(own), own)
}

# The other routines of the core know one cause only, and must never be given more.
check_routine <- function(routine, fit) {
  served <- c(
    core_event_times, core_expected, core_between_causes, core_incidences, core_average_incidences,
    if (!is_separate(fit)) {
      c(
        core_fit, core_variance, core_bread, core_score_test, core_trend, core_profile_limits,
        core_influence, core_schoenfeld
      )
    }
  )
  if (!any(vapply(served, identical, NA, routine))) {
    refuse_causes(fit)
  }
}

need_one_predictor <- function(fit, wanted) {
  if (is_by_cause(fit)) {
    refuse_causes(fit, wanted)
  }
}

refuse_causes <- function(fit, wanted = "This") {
  if (has_causes(fit)) {
    abort(
      "causes", wanted, " is not available for a fit with competing risks. ?\"dsurv-causes\" ",
      "lists what is. Or fit one cause, as in Surv(time, status == ",
      quote_text(fit$causes$cause[1]), "), which under heavy ties biases a hazard ratio."
    )
  }
}
