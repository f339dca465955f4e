test_that("without ties the test is cox.zph's", {
  data <- grouped_cohort(200, times = 1e7)
  formula <- Surv(entry, t, s) ~ x + factor(w) + strata(g)
  theirs <- survival::coxph(formula, data, eps = 1e-11, model = TRUE)
  for (fitter in fitters[c("bp", "wmh", "exact", "marginal")]) {
    for (transform in c("km", "rank", "identity", "log")) {
      expect_equal(
        dsurv_zph(fitter(formula, data), transform)$table,
        survival::cox.zph(theirs, transform)$table, tolerance = 1e-7
      )
    }
    expect_equal(
      dsurv_zph(fitter(formula, data), terms = FALSE)$table,
      survival::cox.zph(theirs, terms = FALSE)$table, tolerance = 1e-7
    )
  }
})

test_that("with ties it is the score test for a tt() term", {
  data <- grouped_cohort(200)
  for (fitter in fitters[c("pb", "exact", "marginal", "logit", "cloglog")]) {
    fit <- fitter(Surv(t, s) ~ x + z, data)
    wider <- fitter(
      Surv(t, s) ~ x + z + tt(z), data, tt = function(x, t, ...) x * t, init = c(coef(fit), 0)
    )
    expect_equal(
      dsurv_zph(fit, "identity")$table["z", "chisq"], summary(wider)$sctest[["test"]],
      tolerance = 1e-6
    )
  }
})

test_that("a test needs several times", {
  expect_error(dsurv_zph(dsurv_bp(Surv(t, s) ~ x, two_groups(30))), class = "dsurv_error_argument")
})
