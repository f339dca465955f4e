printed <- function(x) gsub("\\s+", " ", paste(capture.output(print(x)), collapse = " "))

test_that("the printout says what the ratio, the variance and the ties are", {
  ratios <- c(
    "hazard probability", "hazard odds", "hazard", "hazard odds", "hazard", "hazard odds", "hazard"
  )
  for (k in seq_along(fitters)) {
    fit <- small(fitters[[k]](Surv(t, s) ~ x, tiny))
    for (text in c(printed(fit), printed(summary(fit)))) {
      expect_match(text, paste("exp(coef) is a", ratios[k], "ratio"), fixed = TRUE)
      expect_match(text, "Variance: model-based")
      expect_match(text, "88% of events are tied, up to 3 at one of 4 event times")
    }
  }
  expect_match(printed(dsurv_pb(Surv(t, s) ~ x, tiny)), "this package's own")
  expect_match(
    printed(dsurv_pb(Surv(t, s) ~ x, tiny, baseline = "efron")), "Efron baseline.*the paper's"
  )
  expect_match(
    printed(dsurv_wmh(Surv(t, s) ~ x, grouped_cohort(60), cluster = family)),
    "robust se.*30 clusters"
  )
})

test_that("another variance needs no refit", {
  data <- grouped_cohort(100)
  fit <- dsurv_wmh(Surv(t, s) ~ x + z, data)
  other <- dsurv_wmh(Surv(t, s) ~ x + z, data, variance = "rbg")
  expect_equal(summary(fit, variance = "rbg")$coefficients, summary(other)$coefficients)
  expect_equal(confint(fit, variance = "rbg"), confint(other))
  expect_error(vcov(fit, "naive"), "\"rbg\"", class = "dsurv_error_argument")
})
