test_that("without ties, and for Breslow's method, basehaz() is survival's", {
  tied <- both_fits(Surv(t, s) ~ x + z + strata(g), ties = "breslow", data = grouped_cohort(200))
  for (fits in c(untied_fits(), list(tied))) {
    for (centered in c(TRUE, FALSE)) {
      expect_as_coxph(fits, function(fit) suppressWarnings(basehaz(fit, centered = centered)))
    }
  }
})

test_that("with ties, a hazard ratio's baseline gives the fit's survival", {
  data <- grouped_cohort(300)
  row <- data.frame(x = 1.5, z = 1)
  for (fitter in fitters[c("pb", "marginal", "cloglog")]) {
    fit <- fitter(Surv(t, s) ~ x + z, data)
    base <- basehaz(fit, centered = FALSE)
    wanted <- predict(fit, row, type = "survival", times = base$time)
    expect_same_numbers(exp(-base$hazard * exp(sum(coef(fit) * row))), c(wanted))
  }
  for (fitter in fitters[c("wmh", "exact", "logit")]) {
    expect_error(basehaz(fitter(Surv(t, s) ~ x, data)), "survfit", class = "dsurv_error_estimand")
  }
})
