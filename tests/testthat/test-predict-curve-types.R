curve_numbers <- function(...) {
  unclass(survfit(...))[c("time", "surv", "cumhaz", "std.err", "upper")]
}

test_that("without ties, `stype` and `type` give coxph's curves", {
  rows <- untied_cohort(2, seed = 3)
  for (fits in untied_fits()[c("plain", "strata", "late", "breslow")]) {
    expect_as_coxph(fits, function(fit) curve_numbers(fit, rows, stype = 2))
    expect_as_coxph(fits, function(fit) curve_numbers(fit, rows, type = "aalen"))
    expect_as_coxph(fits, function(fit) survfit(fit, rows)$cumhaz)
  }
  fits <- both_fits(Surv(t, s) ~ x + f)
  expect_as_coxph(fits, function(fit) survfit(fit, rows, stype = 1)$surv)
  expect_as_coxph(fits, function(fit) predict(fit, rows, "expected", se.fit = TRUE))
})

test_that("with ties, `ctype` gives Breslow's or Efron's increments at the fit's coefficients", {
  data <- grouped_cohort(200)
  row <- data.frame(x = 1, z = 0)
  for (weights in list(NULL, data$o)) {
    fit <- dsurv(Surv(t, s) ~ x + z, data, weights = weights)
    twin <- coxph(Surv(t, s) ~ x + z, data, weights = weights, init = coef(fit), iter.max = 0)
    for (ctype in 1:2) {
      wanted <- survfit(twin, row, ctype = ctype)$cumhaz
      expect_equal(survfit(fit, row, ctype = ctype)$cumhaz, wanted)
    }
  }
  expect_warning(survfit(fit, row, stype = 2), "stype = 1", class = "dsurv_warning_curve")
})

test_that("the robust error of Efron's increments is the infinitesimal jackknife's", {
  data <- transform(grouped_cohort(40, times = 3), w = w + 0.5)
  last <- function(weights, part) {
    fit <- small(dsurv_bp(Surv(t, s) ~ x, data, weights = weights))
    tail(survfit(fit, data.frame(x = 0.5), ctype = 2)[[part]], 1)
  }
  slopes <- numerical_derivative(function(weights) last(weights, "cumhaz"), data$w)
  expect_equal(last(data$w, "std.chaz"), sqrt(sum((data$w * slopes)^2)), tolerance = 0.02)
})

test_that("`robust` picks the variance, one stratum is named, and clashes are refused", {
  data <- grouped_cohort(200)
  fit <- dsurv(Surv(t, s) ~ x + strata(g), data)
  row <- data.frame(x = 1, g = "b")
  wanted <- curve_numbers(fit, row, variance = "robust")
  expect_identical(curve_numbers(fit, row, robust = TRUE), wanted)
  expect_identical(survfit(fit, row)$strata, survfit(coxph(formula(fit), data), row)$strata)
  refused <- function(...) expect_error(survfit(fit, row, ...), class = "dsurv_error_argument")
  refused(stype = 3)
  refused(stype = 2, type = "aalen")
  refused(robust = TRUE, variance = "model")
  refused(influence = TRUE)
  expect_warning(survfit(fit, rbind(row, NA)), "row 2", class = "dsurv_warning_missing")
})
