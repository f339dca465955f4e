test_that("tidiers and tests of terms work for every kind of outcome", {
  people <- rr_people()
  groups <- rr_counts(5, 5:30)$groups
  fits <- list(
    dsurv_rr(y ~ x + f, people), dsurv_rr(y ~ x + f, people, efficient = TRUE),
    dsurv_rr(cost ~ x + f, people), dsurv_rr(cbind(yes, no) ~ x + f + strata(set), groups)
  )
  for (fit in fits) {
    tidied <- tidy(fit, exponentiate = TRUE, conf.int = TRUE)
    expect_equal(tidied$conf.low, unname(exp(confint(fit)[, 1])))
    expect_identical(glance(fit)$estimand, estimand(fit))
    expect_equal(augment(fit, type.predict = "response")$.fitted, unname(fitted(fit)))
    expect_equal(drop1(fit, test = "Chisq")["x", "Wald"], tidied$statistic[1]^2)
    smaller <- update(fit, ~ . - f)
    expected <- c(coef(smaller)[[1]]^2 / vcov(smaller), anova(smaller, fit)$Chisq[2])
    expect_equal(anova(fit)$Chisq[2:3], expected)
    expect_error(concordance(fit), class = "dsurv_error_no_time")
  }
})

test_that("sandwich gives the fit's own robust variance", {
  skip_if_not_installed("sandwich")
  groups <- rr_counts(5, 5:30)$groups
  fit <- dsurv_rr(cbind(yes, no) ~ x + f, groups, cluster = family)
  expect_equal(sandwich::vcovCL(fit, groups$family, cadjust = FALSE), vcov(fit))
})

test_that("marginal means are risks when there is one set, and relative otherwise", {
  skip_if_not_installed("emmeans")
  people <- transform(rr_people(), twice = 2 * (f == "b"))
  fit <- dsurv_rr(y ~ x + f, people)
  means <- summary(emmeans::emmeans(fit, "f", type = "response"))
  expected <- predict(fit, data.frame(x = mean(people$x), f = letters[1:3]), "response", TRUE)
  expect_equal(list(means$risk, means$SE), unname(lapply(expected, unname)))
  aliased <- suppressWarnings(dsurv_rr(y ~ x + f + twice, people))
  found <- summary(emmeans::emmeans(aliased, c("f", "twice"), type = "response", nesting = NULL))
  expect_equal(found$risk, c(means$risk[1], NA, means$risk[3], NA, means$risk[2], NA))
  sets <- dsurv_rr(cost ~ x + f + strata(set), people)
  expect_true("relative.mean" %in% names(summary(emmeans::emmeans(sets, "f", type = "response"))))
})
