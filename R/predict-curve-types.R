# The arguments by which a coxph script chooses a curve's estimator and variance.

# survival's older names, as `stype` and `ctype`.
curve_types <- list(
  `kalbfleisch-prentice` = 1, `kaplan-meier` = 1, aalen = c(2, 1), breslow = c(2, 1),
  greenwood = c(2, 1), tsiatis = c(2, 1), exact = c(2, 1), efron = c(2, 2),
  `fleming-harrington` = c(2, 2)
)

# The `kinds` of shape_curves().
curve_kinds <- function(fit, stype, ctype, type) {
  if (!is.null(type)) {
    if (!is.null(c(stype, ctype))) {
      abort("argument", "Give `stype` and `ctype`, or `type`, but not both.")
    }
    chosen <- curve_types[[check_choice(type, names(curve_types), "type")]]
    return(curve_kinds(fit, chosen[1], if (length(chosen) > 1) chosen[2], NULL))
  }
  one_or_two <- function(value, name) {
    if (is.null(value)) 1 else check_number(value, name, above = 0, below = 3, whole = TRUE)
  }
  is_product <- one_or_two(stype, "stype") == 1
  twin <- twin_increments(fit, one_or_two(ctype, "ctype"))
  if (is_smooth(fit)) {
    if (isTRUE(ctype == 2)) {
      abort("periods", "A smooth baseline has no Efron increments. Leave out `ctype`.")
    }
    twin <- "hazard"
  }
  if (is_product) {
    return(c("loss", if (is.null(ctype) && !sums_rates(fit)) "hazard" else twin))
  }
  warn_exponential(fit, twin)
  c(twin, twin)
}

# Efron's increments are close to minus the log of the product, but only under proportional hazards.
warn_exponential <- function(fit, increments) {
  is_close <- startsWith(increments, "efron") && method_of(fit)$estimand == "hazard ratio"
  is_own <- has_frailty(fit) && increments != "hazard"
  if (fit$ties$tied > 0 && fit$ties$hazard > 0.05 && !is_close && !is_own) {
    warn(
      "curve", "With ties this heavy, exp(-cumhaz) is not the fitted model's survival, and is ",
      "usually too high. Use `stype = 1`, the default."
    )
  }
}

curve_variance <- function(fit, variance, robust) {
  chosen <- check_variance(fit, variance, "variance")
  if (is.null(robust)) {
    return(chosen)
  }
  asked <- if (check_flag(robust, "robust")) "robust" else model_variance(fit, chosen)
  if (!is.null(variance) && asked != chosen) {
    abort("argument", "`robust` and `variance` disagree. Give only `variance`.")
  }
  asked
}

refuse_influence <- function(influence) {
  if (!isTRUE(all(influence == 0))) {
    abort(
      "argument", "A curve does not keep each row's `influence`. For errors that rest on it, use ",
      "`robust = TRUE`."
    )
  }
}
