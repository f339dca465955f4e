fits_of_each_kind <- function() {
  list(
    survival = dsurv_exact(Surv(ceiling(time / 30), status) ~ trt + karno, survival::veteran),
    rr = dsurv_rr(case ~ spontaneous, infert),
    tables = dsurv_tables(aperm(UCBAdmissions, c(2, 1, 3)), method = "exact"),
    ncc = dsurv_ncc(case ~ spontaneous + strata(stratum), infert)
  )
}

test_that("every kind of fit takes the same arguments, and refuses the same mistakes", {
  for (fit in fits_of_each_kind()) {
    expect_identical(vcov(fit, complete = FALSE), fit$var)
    expect_identical(vcov(fit, variance = fit$variance), fit$var)
    expect_same_numbers(tidy(fit, conf.int = TRUE)[c("conf.low", "conf.high")], confint(fit))
    expect_same_numbers(summary(fit, 0.9)$conf.int[, 3:4], exp(confint(fit, level = 0.9))[, 1:2])
    expect_equal(glance(fit)$statistic.wald, summary(fit)$waldtest[["test"]])
    expect_equal(glance(fit)$nobs, nobs(fit))
    expect_error(tidy(fit, conf.lvel = 0.9), "conf.level", class = "dsurv_error_argument")
    expect_error(vcov(fit, varaince = "robust"), "variance", class = "dsurv_error_argument")
    expect_error(
      tidy(fit, conf.int = TRUE, conf.method = "boot"), "conf.method",
      class = "dsurv_error_argument"
    )
    fit$format_version <- fit_format + 1L
    for (method in list(vcov, confint, summary, print, tidy, glance, nobs, logLik, predict)) {
      expect_error(method(fit), class = "dsurv_error_version")
    }
  }
})

test_that("tidy() gives the exact limits of tables, by name and in the released order", {
  fit <- fits_of_each_kind()$tables
  wanted <- mantelhaen.test(UCBAdmissions, exact = TRUE, conf.level = 0.9)$conf.int
  found <- tidy(fit, TRUE, 0.9, TRUE, conf.method = "exact")
  expect_equal(c(found$conf.low, found$conf.high), c(wanted), tolerance = 1e-4)
})

test_that("counts of observations and likelihoods are those of the same model by a fitter", {
  fits <- fits_of_each_kind()
  expect_equal(vapply(fits, nobs, 0), c(survival = 128, rr = 248, tables = 4526, ncc = 83))
  cells <- as.data.frame(UCBAdmissions)
  same <- dsurv_exact(Admit == "Admitted" ~ Gender + strata(Dept), cells, weights = Freq)
  expect_equal(AIC(fits$tables), AIC(same))
  expect_error(logLik(fits$ncc), "dsurv_exact", class = "dsurv_error_no_likelihood")
  expect_error(logLik(dsurv_tables(UCBAdmissions)), "exact", class = "dsurv_error_no_likelihood")
})

test_that("car and multcomp test the coefficients of tables and sampled sets", {
  skip_if_not_installed("car")
  skip_if_not_installed("multcomp")
  for (fit in fits_of_each_kind()[c("tables", "ncc")]) {
    wanted <- summary(fit)$waldtest[["test"]]
    expect_equal(car::linearHypothesis(fit, diag(1))$Chisq[2], wanted)
    expect_equal(unname(summary(multcomp::glht(fit, diag(1)))$test$tstat^2), wanted)
  }
})

test_that("the printouts are as pinned", {
  local_reproducible_output(width = 90)
  for (fit in fits_of_each_kind()) {
    expect_snapshot(print(fit))
    expect_snapshot(print(summary(fit)))
  }
  model <- Surv(ceiling(time / 30), status) ~ trt + karno
  for (fitter in list(dsurv_bp, dsurv_wmh, dsurv_pb, dsurv_marginal, dsurv_pooled)) {
    expect_snapshot(print(fitter(model, survival::veteran)))
  }
  expect_snapshot(print(dsurv_zph(dsurv_bp(model, survival::veteran))))
  expect_snapshot(print(dsurv_compare(model, survival::veteran)))
  expect_snapshot(print(dsurv_ties(model, survival::veteran, widths = 3)))
})
