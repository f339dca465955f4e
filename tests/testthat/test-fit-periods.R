test_that("a smooth baseline has the checked values", {
  model <- Surv(month, status) ~ treat * log(.time) + karno
  fit <- dsurv_pooled(model, veteran_months(), periods = 1:34)
  last_errors <- function(fit) sqrt(c(vcov(fit)[5, 5], vcov(fit, "robust")[5, 5]))
  expect_same_numbers(
    c(coef(fit), last_errors(fit), logLik(fit) / 100),
    c(1.024747, 0.478988, 0.009329, -0.038377, -0.261264, 0.231359, 0.211170, -2.89746623), 2e-6
  )
  fit <- dsurv(model, veteran_months(), periods = 1:34)
  expect_same_numbers(
    c(coef(fit)[5], last_errors(fit), logLik(fit) / 100),
    c(-0.195287, 0.199493, 0.183528, -2.88839967), 2e-6
  )
  expect_output(print(fit), "34 periods\\s+that\\s+end\\s+at\\s+1,\\s+2,\\s+3")
})

test_that("it equals glm and its clustered sandwich on the person-period rows", {
  skip_if_not_installed("sandwich")
  data <- transform(grouped_cohort(300, times = 12), many = factor(id %% 7))
  data <- data[!(data$t == 5 & data$s == 1), ]
  rows <- period_rows(data, 1:14, data$entry)
  models <- c(
    ~ z * splines::ns(.time, 3) + x + offset(o), ~ 1, ~ x + g, ~ x + g:log(.time),
    ~ many * .time + I(.time^2) + x:.time, ~ z + log(.time) + I(x * sqrt(.time)),
    ~ I(x + 2000) + z * I(.time > 3)
  )
  for (link in c("logit", "cloglog")) {
    for (model in models) {
      formula <- update(model, Surv(entry, t, s) ~ .)
      fit <- dsurv_pooled(formula, data, w, cluster = family, link = link, periods = 1:14)
      wanted <- period_glm(model, rows, link, rows$w)
      expect_equal(coef(fit), coef(wanted), tolerance = 1e-6)
      expect_same_numbers(vcov(fit, "model"), vcov(wanted), 1e-6)
      robust <- sandwich::vcovCL(wanted, rows$family, "HC0", cadjust = FALSE)
      expect_same_numbers(vcov(fit), robust, 1e-6)
      expect_same_numbers(-2 * fit$loglik, c(wanted$null.deviance, wanted$deviance))
      expect_same_numbers(predict(fit, type = "expected"), rowsum(fitted(wanted), rows$id), 1e-6)
    }
  }
})

test_that("its tests and intervals are glm's", {
  data <- grouped_cohort(300)
  rows <- period_rows(data, 1:8)
  fit <- dsurv_pooled(Surv(t, s) ~ z * log(.time) + x, data, periods = 1:8)
  wanted <- period_glm(~ z * log(.time) + x, rows)
  null <- period_glm(~ 1, rows)
  expect_equal(AIC(fit), AIC(wanted))
  expect_same_numbers(anova(fit)$Chisq[-1], anova(wanted)$Deviance[-1], 1e-6)
  expect_same_numbers(drop1(fit)$AIC, drop1(wanted)$AIC)
  overall <- summary(fit)
  expect_same_numbers(overall$sctest[1:2], c(anova(null, wanted, test = "Rao")$Rao[2], 4), 1e-6)
  beta <- coef(wanted)[-1]
  expect_same_numbers(overall$waldtest[1], sum(beta * solve(vcov(wanted)[-1, -1], beta)), 1e-6)
  upper <- confint(fit, "x", method = "profile")[2]
  held <- period_glm(~ z * log(.time) + offset(shift), cbind(rows, shift = upper * rows$x))
  expect_equal(held$deviance - wanted$deviance, qchisq(0.95, 1), tolerance = 1e-6)
  linear <- update(fit, ~ .time + x)
  curved <- update(fit, ~ poly(.time, 2) + x)
  expect_equal(anova(linear, curved)$Chisq[2], 2 * (curved$loglik[2] - linear$loglik[2]))
  expect_error(anova(linear, fit), class = "dsurv_error_comparison")
  expect_error(anova(linear, dsurv_pooled(Surv(t, s) ~ x, data)), "periods")
})

test_that("its curves step in every period, with glm's hazards and the delta method's errors", {
  data <- grouped_cohort(200)
  data <- data[data$t != 4, ]
  fit <- suppressWarnings(dsurv_pooled(Surv(t, s) ~ z * log(.time) + x, data, periods = 1:8))
  wanted <- period_glm(~ z * log(.time) + x, period_rows(data, 1:8))
  path <- data.frame(z = rep(0:1, c(3, 5)), x = 0.5, .time = 1:8, id = 1)
  survival <- function(beta) cumprod(plogis(-model.matrix(wanted$formula[-2], path) %*% beta))
  slopes <- numerical_derivative(function(beta) log(survival(beta)), coef(wanted))
  for (rows in list(path, path[c(8, 3), ], data.frame(z = 0:1, x = 0.5, t = c(3, 8), id = 1))) {
    curve <- survfit(fit, rows, id = id)
    expect_same_numbers(curve$surv, survival(coef(wanted)), 1e-6)
    expect_same_numbers(curve$std.err^2, diag(slopes %*% vcov(wanted) %*% t(slopes)), 1e-6)
  }
  last <- path[8, ]
  expect_same_numbers(predict(fit, last, times = 8, reference = "zero"), predict(wanted, last))
  expect_same_numbers(augment(fit)$.fitted, predict(fit, type = "expected"))
  rows <- transform(period_rows(data, 1:8), lp = predict(wanted))
  ranked <- concordance(Surv(.time - 1, .time, y) ~ lp, rows, reverse = TRUE, cluster = id)
  expect_equal(concordance(fit)[c("concordance", "var")], ranked[c("concordance", "var")])
  hazards <- predict(wanted, transform(path, z = 0, x = 0), "response")
  expect_same_numbers(dsurv_basehaz(fit, centered = FALSE)$hazard, hazards, 1e-6)
  expect_error(predict(fit, last, "survival", times = 9), "last period", class = "dsurv_error")
  split <- dsurv_pooled(Surv(entry, t, s) ~ z + .time, grouped_cohort(200), periods = 1:8)
  gappy <- data.frame(entry = c(0, 4), t = c(3, 8), s = 0, z = 0:1, id = 1)
  expect_error(survfit(split, gappy, id = id), "gap", class = "dsurv_error_path")
})

test_that("what compares rows leaves the baseline out", {
  data <- grouped_cohort(300)
  fit <- dsurv(Surv(t, s) ~ x + g + log(.time), data, periods = 1:8)
  free <- fitters$cloglog(Surv(t, s) ~ x + g, data)
  expect_equal(dsurv_zph(fit)$table, dsurv_zph(free)$table, tolerance = 1e-6)
  expect_equal(cox.zph(fit)$y, cox.zph(free)$y, tolerance = 1e-6)
  relative <- (data$x - mean(data$x)) * coef(fit)[["x"]] + (data$g == "b") * coef(fit)[["gb"]]
  expect_same_numbers(predict(fit), relative)
  expect_equal(concordance(fit)$concordance, summary(fit)$concordance[[1]])
  withr::local_pdf(NULL)
  expect_identical(unique(plot(fit, "forest")$term), c("x", "g"))
  rows <- period_rows(data, 1:8)
  hazards <- fitted(period_glm(~ x + g + log(.time), rows, "cloglog"))
  expect_same_numbers(plot(fit, "counts")$expected, rowsum(hazards, rows$.time), 1e-6)
  skip_if_not_installed("emmeans")
  contrast <- summary(pairs(emmeans::emmeans(fit, "g")))
  expect_same_numbers(c(-contrast$estimate, contrast$SE), summary(fit)$coefficients["gb", c(1, 3)])
})

test_that("aliased and infinite terms are named, and threads change nothing", {
  data <- grouped_cohort(300)
  smooth <- function(formula, ...) dsurv_pooled(formula, data, periods = 1:8, ...)
  expect_warning(fit <- smooth(Surv(t, s) ~ .time + I(1 - .time)), class = "dsurv_warning_aliased")
  expect_equal(survfit(fit)$surv, survfit(smooth(Surv(t, s) ~ .time))$surv)
  data$s[data$t == 3] <- 0
  expect_warning(fit <- smooth(Surv(t, s) ~ x + factor(.time)), class = "dsurv_warning_infinite")
  expect_identical(names(which(fit$infinite)), "factor(.time)3")
  data <- grouped_cohort(10000)
  fits <- lapply(1:2, function(k) smooth(Surv(t, s) ~ x * .time, robust = TRUE, threads = k))
  expect_identical(fits[[1]]$var, fits[[2]]$var)
})

test_that("a grid or a formula that does not suit is refused, with the way out", {
  data <- grouped_cohort(300)
  smooth <- function(formula, periods) dsurv_pooled(formula, data, periods = periods)
  expect_error(smooth(Surv(t + 0.5, s) ~ x, 1:9), "dsurv_group", class = "dsurv_error_periods")
  expect_error(smooth(Surv(t, s) ~ x, 1:7), "after the last", class = "dsurv_error_periods")
  for (periods in list(8:1, c(1, NA), "1", numeric())) {
    expect_error(smooth(Surv(t, s) ~ x, periods), "`periods`", class = "dsurv_error_argument")
  }
  expect_error(smooth(Surv(t, s) ~ x + strata(g), 1:8), "g \\* ", class = "dsurv_error_formula")
  expect_error(smooth(Surv(t, s) ~ x - 1, 1:8), "intercept", class = "dsurv_error_formula")
  expect_error(smooth(Surv(t, s) ~ x + .time, NULL), "`periods`", class = "dsurv_error_formula")
  expect_error(dsurv(Surv(t, s) ~ x, data, ties = "bp", periods = 1:8), class = "dsurv_error_ties")
  expect_warning(smooth(Surv(t + 6, s) ~ x, 1:14), "periods 1, 2", class = "dsurv_warning_periods")
  expect_equal(coef(smooth(Surv(t * 0.1, s) ~ x, 1:8 / 10)), coef(smooth(Surv(t, s) ~ x, 1:8)))
})

test_that("a calendar year and its square are not taken for separation", {
  data <- transform(grouped_cohort(300), year = 2000 + 3 * x)
  smooth <- function(formula) dsurv_pooled(formula, data, periods = 1:8)
  wanted <- smooth(Surv(t, s) ~ z + .time + x + I(x^2))
  expect_warning(fit <- smooth(Surv(t, s) ~ z + .time + year + I(year^2)), "Rounding error")
  expect_true(fit$converged)
  expect_equal(coef(fit)[[5]], coef(wanted)[[5]] / 9, tolerance = 1e-7)
  expect_equal(vcov(fit)[5, 5], vcov(wanted)[5, 5] / 81, tolerance = 1e-4)
})
