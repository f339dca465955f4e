test_that("bp's residuals and linear predictors are coxph's Breslow ones", {
  data <- grouped_cohort(150)
  data$x[c(3, 40)] <- NA
  for (response in c("Surv(t, s)", "Surv(entry, t, s)")) {
    formula <- reformulate(c("x", "z", "strata(g)", "offset(o)"), response)
    ours <- dsurv_bp(formula, data, weights = w, na.action = na.exclude)
    theirs <- survival::coxph(
      formula, data, weights = w, na.action = na.exclude, ties = "breslow", eps = 1e-11,
      model = TRUE
    )
    for (type in c("martingale", "deviance", "score", "dfbeta", "schoenfeld")) {
      expect_same_numbers(residuals(ours, type), residuals(theirs, type), label = type)
    }
    for (type in c("martingale", "score", "dfbeta")) {
      summed <- rowsum(na.omit(residuals(theirs, type)), data$family[-c(3, 40)])
      expect_same_numbers(residuals(ours, type, collapse = data$family), summed)
    }
    for (type in c("lp", "risk", "terms", "expected")) {
      expect_same_numbers(predict(ours, type = type), predict(theirs, type = type), label = type)
    }
    expect_same_numbers(
      na.omit(predict(ours, reference = "sample")), with_centred_offset(theirs)$linear.predictors
    )
    expect_same_numbers(
      predict(ours, se.fit = TRUE, variance = "naive")$se.fit, predict(theirs, se.fit = TRUE)$se.fit
    )
  }
})

test_that("martingale residuals come from each model's own hazards", {
  data <- grouped_cohort(200, times = 30)
  periods <- person_periods(data)
  for (method in names(fitters)) {
    fit <- small(fitters[[method]](Surv(entry, t, s) ~ x + z + strata(g), data))
    hazards <- despite_overflow(predict(fit, transform(periods, t = time), "hazard"))
    expected <- c(xtabs(hazards ~ factor(periods$id, data$id)))
    expect_same_numbers(residuals(fit), data$s - expected, label = method)
  }
})

test_that("matched sets have conditional residuals", {
  fit <- dsurv_exact(case ~ spontaneous + strata(stratum), infert)
  risk <- exp(coef(fit) * infert$spontaneous)
  expect_same_numbers(residuals(fit), infert$case - risk / ave(risk, infert$stratum, FUN = sum))
})

test_that("dfbeta is close to the change from leaving a row out", {
  data <- grouped_cohort(400)
  for (fitter in fitters) {
    fit <- fitter(Surv(t, s) ~ x + z, data)
    changes <- t(
      vapply(
        1:15, function(row) coef(fit) - coef(fitter(Surv(t, s) ~ x + z, data[-row, ])), numeric(2)
      )
    )
    expect_same_numbers(
      100 * residuals(fit, "dfbeta")[1:15, ], 100 * changes, 0.1, label = fit$method
    )
    expect_same_numbers(
      residuals(fit, "dfbetas"), t(t(residuals(fit, "dfbeta")) / sqrt(diag(vcov(fit))))
    )
  }
})
