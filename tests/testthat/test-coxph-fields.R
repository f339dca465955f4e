test_that("without ties, the computed fields are coxph's", {
  fields <- c(
    "means", "linear.predictors", "residuals", "y", "score", "wald.test", "concordance", "weights",
    "offset", "naive.var", "rscore"
  )
  for (fits in untied_fits()) {
    fits$theirs <- with_centred_offset(fits$theirs)
    for (field in fields) expect_as_coxph(fits, function(fit) c(unclass(fit[[field]])))
    expect_same_numbers(fits$ours$x, model.matrix(fits$theirs))
  }
})

test_that("`$` matches in part over stored and computed names, and nothing is stored", {
  fit <- dsurv_pb(Surv(t, s) ~ x + factor(z), grouped_cohort(100))
  expect_identical(fit$coef, coef(fit))
  expect_identical(fit$resid, residuals(fit))
  expect_identical(fit$linear, unname(predict(fit)))
  expect_identical(fit$x, model.matrix(fit))
  expect_null(fit[["linear"]])
  expect_null(fit$nonesuch)
  expect_false(any(names(computed_fields) %in% names(fit)))
  fit$residuals <- "set"
  expect_identical(fit$residuals, "set")
})

test_that("fields are not padded for na.exclude", {
  data <- untied_cohort()
  data$x[3] <- NA
  fits <- both_fits(Surv(t, s) ~ x, na.action = na.exclude, data = data)
  expect_as_coxph(fits, function(fit) list(fit$residuals, fit$linear.predictors, residuals(fit)))
})

test_that("a field with no meaning is refused, and is never NULL", {
  fit <- dsurv(Surv(t, s) ~ z + x:log(.time), grouped_cohort(100))
  for (field in c("means", "linear.predictors", "x")) {
    expect_error(fit[[field]], class = "dsurv_error_tt")
  }
  expect_error(dsurv_rr(z ~ x, grouped_cohort(100))$concordance, class = "dsurv_error")
})

test_that("the concordance of tied, weighted, stratified and late rows is survival's", {
  data <- grouped_cohort(300)
  fits <- both_fits(
    Surv(entry, t, s) ~ round(x) + z + strata(g) + cluster(family),
    weights = o, ties = "breslow", data = data
  )
  expect_as_coxph(fits, function(fit) fit$concordance)
  changing <- function(x, t, ...) x * log(t)
  fits <- both_fits(Surv(t, s) ~ z + tt(x), tt = changing, ties = "breslow", data = data)
  expect_as_coxph(fits, function(fit) fit$concordance[1:6])
})
