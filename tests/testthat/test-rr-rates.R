followed <- transform(survival::veteran, logged = log(time), years = time / 365.25)

rate_reference <- function(formula, data = followed) {
  glm(formula, poisson, data, control = list(epsilon = 1e-13, maxit = 100))
}

test_that("a 0/1 outcome with person-time has Poisson's variance, however the time is given", {
  reference <- rate_reference(status ~ trt + offset(log(time)))
  fits <- expect_silent(list(
    dsurv_rr(status ~ trt + offset(log(time)), followed),
    dsurv_rr(status == 1 ~ trt + offset(logged), followed),
    dsurv_rr(factor(status) ~ trt + offset(log(time) - log(365.25)), followed),
    dsurv_rr(cbind(status, 1 - status) ~ trt + offset(logged), followed),
    dsurv_rr(status ~ trt + offset(log(years)), followed, variance = "model"),
    dsurv_rr(status ~ trt + offset(logged), followed, robust = FALSE),
    dsurv_rr(status / years ~ trt, followed, weights = years),
    dsurv_rr(status / time ~ trt, followed, weights = time),
    dsurv_rr(status / t ~ trt, transform(followed, t = time), weights = t, rate = TRUE)
  ))
  for (fit in fits) {
    expect_equal(coef(fit), coef(reference)[2])
    expect_equal(vcov(fit), vcov(reference)[2, 2, drop = FALSE], tolerance = 1e-6)
    expect_identical(glance(fit)$estimand, "rate ratio")
    expect_null(fit$high_risks)
  }
  expect_equal(rr_errors(fits[[1]], "model"), 0.1768, tolerance = 1e-3)
  expect_output(print(fits[[2]]), "rate ratio.*person's time")
})

test_that("a logarithm taken beforehand is recognised with few events and in split follow-up", {
  early <- transform(followed, status = status * (time <= 8), logged = log(pmin(time, 8)))
  expect_true(dsurv_rr(status ~ trt + offset(logged), early)$rate)
  expect_true(dsurv_rr(status ~ trt + offset(logged), followed[rep(1:137, 137), ])$rate)
  pieces <- survival::survSplit(Surv(time, status) ~ ., followed, cut = c(30, 90), id = "who")
  pieces$logged <- log(pieces$time - pieces$tstart)
  fit <- dsurv_rr(status ~ karno + offset(logged) + strata(tstart), pieces, id = who)
  reference <- rate_reference(status ~ karno + offset(logged) + factor(tstart), pieces)
  expect_equal(vcov(fit)[[1]], vcov(reference)[2, 2], tolerance = 1e-6)
  expect_identical(update(fit, cluster = who)$variance, "robust")
})

test_that("offsets that are not person-time leave a risk ratio", {
  people <- transform(rr_people(3000), width = set + 1, known = 0.3 * (f == "b"))
  formulas <- c(
    y ~ x + offset(known), y ~ f + offset(x), y ~ x + offset(o), y ~ x + offset(log(2) * known),
    y ~ x + offset(log(width)) + strata(set), y ~ x + offset(log(0 * x + 5))
  )
  for (formula in formulas) {
    fit <- dsurv_rr(formula, people)
    expect_identical(c(estimand(fit), fit$variance), c("risk ratio", "model"))
    expect_equal(fit$var, dsurv_rr(formula, people, rate = FALSE)$var)
  }
  expect_false(dsurv_rr(y ~ x + offset(log(exp(known))), people, rate = FALSE)$rate)
  expect_identical(dsurv_rr(y ~ x + offset(known), people, rate = TRUE)$variance, "naive")
})

test_that("what is for risks alone is not applied to person-time in silence", {
  early <- transform(followed, status = status * (time <= 20), logged = log(pmin(time, 20)))
  for (formula in c(status ~ trt + offset(logged), status ~ trt + offset(log(exp(logged))))) {
    expect_warning(dsurv_rr(formula, early, variance = "lazy"), class = "dsurv_warning_person_time")
    expect_warning(dsurv_rr(formula, early, efficient = TRUE), class = "dsurv_warning_person_time")
    expect_silent(dsurv_rr(formula, early, variance = "plugin", rate = FALSE))
    expect_error(vcov(dsurv_rr(formula, early), "plugin"), "`rate = FALSE`")
  }
  expect_error(dsurv_rr(status ~ trt, early, rate = TRUE, efficient = TRUE), "is for risks")
  expect_error(dsurv_rr(status ~ trt, early, offset = logged), "in the formula")
  expect_error(dsurv_rr(status ~ trt, early, rate = "yes"), class = "dsurv_error_argument")
  expect_error(dsurv_rr(Surv(time, status) ~ trt, early, rate = TRUE), "Surv")
})

test_that("fitted values, residuals and tests of rates are those of a Poisson glm", {
  followed$w <- rep_len(1:3, nrow(followed))
  fit <- dsurv_rr(status ~ trt + karno + offset(logged) + strata(celltype), followed, weights = w)
  reference <- glm(
    status ~ 0 + celltype + trt + karno + offset(logged), poisson, followed,
    weights = w, control = list(epsilon = 1e-13)
  )
  expected <- predict(reference, type = "response", se.fit = TRUE)[1:2]
  expect_equal(expect_silent(predict(fit, NULL, "response", TRUE)), expected, tolerance = 1e-6)
  expect_equal(residuals(fit, "pearson"), residuals(reference, "pearson"))
  errors <- unname(sqrt(diag(vcov(reference)))[1:4])
  expect_equal(dsurv_basehaz(fit, centered = FALSE)$std.error, errors, tolerance = 1e-6)
  expect_equal(anova(fit)$Chisq[2:3], anova(reference)$Deviance[3:4])
  skip_if_not_installed("emmeans")
  fit <- dsurv_rr(status ~ celltype + offset(logged), followed)
  means <- summary(emmeans::emmeans(fit, "celltype", type = "response"))
  totals <- rowsum(followed[c("status", "time")], followed$celltype)
  expect_equal(means$rate, totals$status / totals$time)
  expect_equal(means$SE, sqrt(totals$status) / totals$time)
})

test_that("Poisson counts have profile limits, even with no events in one group", {
  counts <- data.frame(x = 0:1, count = c(0, 4), years = c(12000, 9000))
  formula <- count ~ x + offset(log(years))
  expect_warning(fit <- dsurv_rr(formula, counts, variance = "naive"), "infinite")
  # Given the total, the likelihood is the fourth power of the exposed group's share of the rate.
  share <- exp(-qchisq(0.95, 1) / 8)
  limits <- c(qlogis(share) + log(12000 / 9000), Inf)
  expect_equal(limits[1], 0.771591, tolerance = 1e-6)
  expect_equal(c(expect_silent(confint(fit, method = "profile"))), limits, tolerance = 1e-6)
  robust <- suppressWarnings(dsurv_rr(formula, counts))
  expect_error(confint(robust, method = "profile"), "naive", class = "dsurv_error_no_likelihood")
  expect_equal(c(confint(robust, method = "profile", variance = "naive")), limits, tolerance = 1e-6)

  fit <- dsurv_rr(breaks ~ wool + tension, warpbreaks, variance = "naive")
  reference <- rate_reference(breaks ~ wool + tension, warpbreaks)
  for (limit in confint(fit, "woolB", method = "profile")) {
    warpbreaks$held <- limit * (warpbreaks$wool == "B")
    held <- rate_reference(breaks ~ tension + offset(held), warpbreaks)
    expect_equal(deviance(held) - deviance(reference), qchisq(0.95, 1), tolerance = 1e-5)
  }
  costs <- dsurv_rr(cost ~ x, rr_people(), variance = "naive")
  expect_error(confint(costs, method = "profile"), class = "dsurv_error_no_likelihood")
})

trials <- data.frame(
  x = 0:1, z = rep(1:6, each = 2), e = c(10, 20, 12, 25, 15, 29, 20, 41, 22, 45, 25, 49), n = 100
)

test_that("proportions weighted by their trials give the fit to the counts", {
  fit <- expect_silent(dsurv_rr(e / n ~ x + z, trials, weights = n))
  expect_equal(c(coef(fit)[[1]], sqrt(fit$var[[1]])), c(0.697943, 0.103704), tolerance = 1e-5)
  expect_output(print(fit), "risk ratio.*share of `weights` trials")
  trials$n <- c(0, 70 + 1:11)
  trials$e[1] <- 0
  fields <- c("coefficients", "var", "n", "nevent", "loglik", "outcome")
  for (right in c(. ~ x + z, . ~ x + strata(z))) {
    shares <- dsurv_rr(update(e / n ~ 1, right), trials, weights = n)
    counts <- dsurv_rr(update(cbind(e, n - e) ~ 1, right), trials[-1, ])
    expect_equal(shares[fields], counts[fields])
    expect_equal(predict(shares, trials, se.fit = TRUE), predict(counts, trials, se.fit = TRUE))
    expect_equal(residuals(shares, "pearson"), residuals(counts, "pearson"))
  }
})

test_that("rounded proportions and percentages draw a warning, and other amounts do not", {
  trials$n <- 70 + 1:12
  for (formula in c(round(e / n, 3) ~ x, 100 * e / n ~ x, round(100 * e / n, 1) ~ x)) {
    expect_warning(dsurv_rr(formula, trials, weights = n), "cbind", class = "dsurv_warning_trials")
    expect_silent(dsurv_rr(formula, trials, weights = n, variance = "robust"))
  }
  people <- rr_people()
  for (formula in c(x ~ f, round(x, 2) ~ f, round(100 * x, 1) ~ f, cost ~ f)) {
    expect_identical(estimand(expect_silent(dsurv_rr(formula, people, weights = w))), "mean ratio")
  }
  expect_silent(dsurv_rr(round(100 * x, 1) ~ f, people, weights = 1000 * w + set))
})
