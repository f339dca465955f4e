firth_fit <- function(method, formula = Surv(t, s) ~ z + u, data = separated, ...) {
  small(fitters[[method]](formula, data, firth = TRUE, ...))
}

test_that("separated data have their checked estimates, errors, intervals and tests", {
  expected <- list(
    bp = c(-1.754004, 0.519800, 1.534594, 0.465970, -6.639554, 0.392278, 2.309083),
    exact = c(-2.066893, 0.617940, 1.656480, 0.522274, -7.025993, 0.254151, 2.883265),
    marginal = c(-1.921622, 0.598537, 1.550324, 0.490533, -6.826635, 0.262037, 2.776810),
    pb = c(-1.782175, 0.572735, 1.432461, 0.458812, -6.566583, 0.227908, 2.840922),
    logit = c(-2.158324, 0.611536, 1.548196, 0.513778, -7.181641, 0.205154, 3.065538),
    cloglog = c(-2.049677, 0.615723, 1.416077, 0.427795, -6.941876, 0.105895, 3.376205)
  )
  for (method in names(expected)) {
    fit <- expect_silent(firth_fit(method, variance = if (method == "bp") "naive" else "model"))
    table <- suppressWarnings(tidy(fit, conf.int = TRUE), classes = "dsurv_warning_likelihood")
    found <- c(table$estimate, table$std.error, unlist(table[1, c(6, 7, 4)]))
    expect_lt(max(abs(found - expected[[method]])), 2e-6)
    expect_true(fit$converged && !any(fit$infinite))
  }
  fit <- firth_fit("bp")
  expect_same_numbers(sqrt(diag(vcov(fit))), c(1.525972, 0.385682), 1e-6)
  expect_same_numbers(expect_silent(confint(fit, "z")), cbind(-6.596135, 0.382833), 1e-6)
})

test_that("k pairs with only the case exposed give 2k + 1", {
  for (k in c(1, 2, 7, 300)) {
    pairs <- data.frame(case = 1:0, x = 1:0, set = rep(seq_len(k), each = 2))
    fit <- dsurv(case ~ x + strata(set), pairs, firth = TRUE)
    expect_equal(exp(coef(fit)[[1]]), 2 * k + 1, tolerance = 1e-6)
  }
})

test_that("the estimate maximises the likelihood plus half the log determinant", {
  data <- grouped_cohort(40, times = 4, seed = 3)
  formulas <- list(
    Surv(entry, t, s) ~ x + factor(w) + strata(g) + offset(o), Surv(t, s) ~ z + x:log(.time + 1)
  )
  for (formula in formulas) for (method in c("bp", "exact", "marginal", "pb")) {
    variance <- if (method == "bp") "naive" else "model"
    at <- function(...) small(fitters[[method]](formula, data, w, variance = variance, ...))
    objective <- function(beta) {
      held <- at(init = beta, iter.max = 0)
      held$loglik[1] - determinant(vcov(held))$modulus[1] / 2
    }
    fit <- at(firth = TRUE)
    expect_equal(fit$loglik, c(objective(0 * coef(fit)), objective(coef(fit))))
    expect_lt(max(abs(numerical_derivative(objective, coef(fit)))), 1e-6)
  }
})

test_that("a pooled fit maximises the literal penalised likelihood, intercepts and all", {
  data <- grouped_cohort(50, times = 4, seed = 5)
  literal <- function(x, periods, link) {
    family <- binomial(link)
    loss <- function(all) {
      eta <- c(x %*% all) + periods$o
      p <- family$linkinv(eta)
      information <- crossprod(x, periods$w * family$mu.eta(eta)^2 / (p * (1 - p)) * x)
      -sum(periods$w * dbinom(periods$y, 1, p, log = TRUE)) - determinant(information)$modulus / 2
    }
    nlminb(numeric(ncol(x)), loss, control = list(rel.tol = 1e-14))
  }
  for (link in c("logit", "cloglog")) {
    fit <- firth_fit(
      link, Surv(entry, t, s) ~ x + z + x:.time + strata(g) + offset(o), data,
      weights = w
    )
    periods <- informative_periods(data)
    best <- literal(model.matrix(~ x + z + x:time + set - 1, periods), periods, link)
    expect_same_numbers(coef(fit), best$par[c(1, 2, length(best$par))], 1e-4)
    expect_equal(fit$loglik[2], -best$objective)

    smooth <- firth_fit(link, Surv(t, s) ~ x + .time + offset(o), data, weights = w, periods = 1:4)
    rows <- data[rep(seq_len(nrow(data)), data$t), ]
    rows <- transform(rows, time = sequence(data$t), y = s * (sequence(data$t) == t))
    expect_same_numbers(coef(smooth), literal(model.matrix(~ x + time, rows), rows, link)$par, 1e-4)
  }
})

test_that("tests keep the whole information, so no covariate's units matter", {
  for (method in likelihood_fitters) {
    fit <- firth_fit(method)
    statistics <- tidy(fit)$statistic
    rescaled <- firth_fit(method, data = transform(separated, u = 100 * u + 1e4))
    expect_equal(tidy(rescaled)$statistic, statistics, tolerance = 1e-6)
    expect_equal(drop1(fit, test = "Chisq")$LRT[-1], statistics)
    expect_equal(anova(fit)$Chisq[3], statistics[2])
    smaller <- firth_fit(method, Surv(t, s) ~ z)
    expect_equal(anova(smaller, fit)$Chisq[2], statistics[2])
    # A limit is where the test is just significant.
    limit <- confint(fit, "u", level = 0.9)[1]
    moved <- firth_fit(method, Surv(t, s) ~ z + u + offset(o), transform(separated, o = limit * u))
    expect_equal(tidy(moved)$p.value[2], 0.1, tolerance = 1e-5)
  }
})

test_that("every table and picture has the profile intervals and tests", {
  fit <- firth_fit("exact")
  limits <- exp(confint(fit))
  expect_same_numbers(summary(fit)$conf.int[, 3:4], limits)
  expect_same_numbers(summary(fit, scale = 2)$conf.int[, 3:4], limits^2)
  expect_same_numbers(summary(fit)$coefficients[, "Pr(>Chisq)"], tidy(fit)$p.value)
  rows <- term_rows(fit, 0.95, NULL, NULL)
  expect_same_numbers(rows[c("conf.low", "conf.high", "p.value")], cbind(limits, tidy(fit)$p.value))
  expect_same_numbers(
    confint(fit, method = "wald")[, 2], coef(fit) + qnorm(0.975) * sqrt(diag(fit$var))
  )
  expect_output(print(fit), "Firth's penalty")
  skip_if_not_installed("parameters")
  expect_same_numbers(parameters::model_parameters(fit)$CI_low, log(limits[, 1]))
  skip_if_not_installed("car")
  expect_same_numbers(car::Anova(fit)[[1]], tidy(fit)$statistic)
})

test_that("there is no AIC, and no comparison that the penalty would spoil", {
  fit <- firth_fit("exact")
  for (call in alist(logLik(fit), AIC(fit), extractAIC(fit), step(fit, trace = 0))) {
    expect_refusal(eval(call), "no_likelihood", "drop1")
  }
  expect_true(is.na(glance(fit)$AIC))
  expect_null(drop1(fit)$AIC)
  expect_refusal(anova(dsurv_exact(Surv(t, s) ~ u, separated), fit), "comparison", "firth")
  expect_refusal(anova(firth_fit("exact", Surv(t, s) ~ I(z + u)), fit), "comparison", "Wald")
})

test_that("an aliased term is left out of the penalty", {
  for (method in c("bp", "logit")) {
    expect_warning(
      fit <- firth_fit(method, Surv(t, s) ~ z + u + I(z + u)), class = "dsurv_warning_aliased"
    )
    expect_equal(tidy(fit, conf.int = TRUE)[1:2, ], tidy(firth_fit(method), conf.int = TRUE))
  }
})

test_that("a pooled fit's curves and residuals have no added events", {
  fit <- firth_fit("logit")
  expect_equal(sum(residuals(fit)), 0)
  plain <- dsurv_pooled(Surv(t, s) ~ z + u, separated, init = coef(fit), iter.max = 0)
  expect_equal(survfit(fit)$surv, survfit(plain)$surv)
})

test_that("a pooled fit says how far light ties shrink its standard errors", {
  data <- untied_cohort(300)
  expect_warning(
    fit <- firth_fit("cloglog", Surv(t, s) ~ x, data), "18% too small",
    class = "dsurv_warning_variance"
  )
  right <- firth_fit("marginal", Surv(t, s) ~ x, data)
  expect_equal(sqrt(fit$var[1] / right$var[1]), 0.82, tolerance = 0.03)
  expect_equal(confint(fit), confint(right), tolerance = 0.03)
})

test_that("the warning of separation names the way to a finite estimate", {
  formula <- Surv(t, s) ~ z + u
  expect_warning(dsurv(formula, separated), "use `firth = TRUE`", fixed = TRUE)
  expect_warning(dsurv_wmh(formula, separated), "dsurv_exact() with `firth = TRUE`", fixed = TRUE)
  expect_warning(
    dsurv(Surv(t, s) ~ z + ridge(u, theta = 1), separated), "ridge() around",
    fixed = TRUE
  )
})

test_that("a tt() term is penalised as the same product with `.time` is", {
  data <- grouped_cohort(60, times = 4)
  for (method in likelihood_fitters) {
    fit <- firth_fit(method, Surv(t, s) ~ z + tt(x), data, tt = function(x, t, ...) x * t)
    twin <- firth_fit(method, Surv(t, s) ~ z + x:.time, data)
    expect_same_numbers(tidy(fit, conf.int = TRUE)[-1], tidy(twin, conf.int = TRUE)[-1], 1e-6)
  }
})

test_that("large data, which start from a sample, solve as they do from 0", {
  data <- grouped_cohort(60000, times = 200)
  for (method in c("bp", "marginal", "cloglog")) {
    warm <- firth_fit(method, Surv(t, s) ~ x + z, data)
    cold <- firth_fit(method, Surv(t, s) ~ x + z, data, init = numeric(2))
    expect_equal(c(coef(warm), warm$loglik), c(coef(cold), cold$loglik), tolerance = 1e-7)
  }
})

test_that("with no steps the fit is the penalised likelihood at `init`", {
  fit <- firth_fit("exact")
  held <- firth_fit("exact", init = coef(fit), iter.max = 0)
  expect_equal(c(held$loglik, held$var), c(fit$loglik[c(2, 2)], fit$var))
})
