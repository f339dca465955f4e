test_that("ridge and spline terms have their checked values under every method", {
  expected <- list(
    bp = c(-0.017268, 0.003394, 0.003101, 1.830119, 0.090304, 0.122721, 3.077215, 0.838479),
    wmh = c(-0.031773, 0.006602, 0.005890, 1.597441, -0.399189, 0.856440, 3.095184, 0.425350),
    exact = c(-0.035869, 0.007209, 0.006412, 1.627866, 0.228054, 0.275249, 2.910752, 0.595990),
    marginal = c(-0.029162, 0.005303, 0.004993, 1.789619, 0.227625, 0.201362, 3.064861, 0.715018),
    pb = c(-0.029017, 0.005267, 0.004963, 1.793870, 0.222729, 0.198559, 3.069400, 0.719203),
    cloglog = c(-0.029272, 0.005160, 0.004876, 1.802678, 0.220514, 0.197423, 3.071748, 0.720993)
  )
  for (method in names(expected)) {
    fit <- function(formula) small(fitters[[method]](formula, veteran_quarters()))
    a <- fit(Surv(time, status) ~ trt + ridge(karno, age, theta = 10))
    b <- fit(Surv(time, status) ~ trt + pspline(karno, df = 3))
    found <- c(
      coef(a)[2], sqrt(c(a$var[2, 2], a$var2[2, 2])), a$df[2], coef(b)[1], sqrt(b$var[1, 1]),
      b$df[2], b$history[[1]]$theta
    )
    expect_lt(max(abs(found - expected[[method]])), 1e-6)
  }
})

test_that("penalised fits equal coxph's under Breslow's method", {
  data <- grouped_cohort(200, times = 30)
  terms <- c(
    "z + pspline(x)", "pspline(x, df = 2) + pspline(o, theta = 0.6) + strata(g)",
    "z + ridge(x, o, df = 1)", "ridge(x, z, theta = 3, scale = FALSE) + offset(o)",
    "pspline(x, df = 3, degree = 2, Boundary.knots = c(-1, 1)) + factor(w)"
  )
  for (term in terms) for (response in c("Surv(t, s)", "Surv(entry, t, s)")) {
    formula <- reformulate(term, str2lang(response))
    ours <- dsurv(formula, data, w, id > 10, ties = "breslow", variance = "naive")
    theirs <- coxph(formula, data, w, id > 10, ties = "breslow", eps = 1e-11, toler.chol = 1e-13)
    expect_equal(names(coef(ours)), names(coef(theirs)))
    for (field in c("coefficients", "var", "var2", "df", "loglik", "pterms")) {
      expect_same_numbers(ours[[field]], theirs[[field]], 1e-6, label = paste(term, field))
    }
    expect_equal(ours$iter[1], theirs$iter[1])
    expect_same_numbers(ours$history[[1]]$history + 0, theirs$history[[1]]$history + 0, 1e-6)
    expect_same_numbers(summary(ours)$coefficients, summary(theirs)$coefficients, 1e-5)
    expect_same_numbers(summary(ours)$logtest, summary(theirs)$logtest, 1e-6)
    expect_equal(AIC(ours), AIC(theirs))
  }
})

test_that("without ties, dsurv() has coxph's smoothness by AIC, predictions and curves", {
  data <- untied_cohort()
  fits <- both_fits(Surv(t, s) ~ z + pspline(x, df = 3), data = data)
  new <- data.frame(x = c(-5, 0, 0.5, 6), z = 1)
  expect_as_coxph(fits, function(fit) predict(fit, new, se.fit = TRUE))
  expect_as_coxph(fits, function(fit) predict(fit, new[2, ], "terms", se.fit = TRUE))
  expect_as_coxph(fits, function(fit) residuals(fit))
  expect_as_coxph(fits, function(fit) unclass(survfit(fit, new[2:3, ]))[c("cumhaz", "std.chaz")])
  expect_as_coxph(fits, function(fit) termplot(fit, data, se = TRUE, plot = FALSE))
  by_aic <- both_fits(Surv(t, s) ~ pspline(I(x^2 + x), df = 0), data = data)
  expect_as_coxph(by_aic, function(fit) AIC(fit), 1e-4)
})

test_that("a pooled fit has mgcv's coefficients and both its variances", {
  skip_if_not_installed("mgcv")
  data <- transform(grouped_cohort(150, times = 4), entry = 0)
  periods <- informative_periods(data)
  periods$both <- cbind(periods$x, periods$o)
  for (link in c("logit", "cloglog")) {
    fit <- small(
      fitters[[link]](Surv(t, s) ~ ridge(x, o, theta = 7, scale = FALSE) + strata(g), data)
    )
    peer <- mgcv::gam(
      y ~ both + set, binomial(link), periods,
      paraPen = list(both = list(diag(2), sp = 7)), control = list(epsilon = 1e-12)
    )
    expect_same_numbers(coef(fit), coef(peer)[2:3], 1e-6)
    expect_same_numbers(cbind(fit$var, fit$var2), cbind(peer$Vp[2:3, 2:3], peer$Ve[2:3, 2:3]), 1e-5)
  }
})

test_that("the robust variance is the penalised equation's sandwich, plus the penalty's part", {
  data <- grouped_cohort(120, times = 4)
  formula <- Surv(t, s) ~ z + ridge(x, o, theta = 9, scale = FALSE)
  for (fitter in fitters[c("bp", "wmh", "logit")]) {
    fit <- small(fitter(formula, data, robust = TRUE))
    at <- function(weights) coef(small(do.call(fitter, list(formula, data, weights))))
    nudge <- function(k) replace(rep(1, 120), k, 1 + 1e-6)
    influences <- vapply(1:120, function(k) (at(nudge(k)) - coef(fit)) / 1e-6, coef(fit))
    expect_same_numbers(fit$var2, tcrossprod(influences), 1e-4)
    by_model <- small(fitter(formula, data))
    expect_equal(fit$var - fit$var2, by_model$var - by_model$var2)
    expect_equal(vcov(by_model, "robust"), fit$var)
  }
})

test_that("a vanishing penalty gives the plain fit, with a smooth baseline or changing terms too", {
  data <- grouped_cohort(150, times = 6)
  for (periods in list(NULL, 1:6)) {
    plain <- dsurv_pooled(Surv(t, s) ~ x + o + z:.time, data, periods = periods)
    fit <- dsurv_pooled(Surv(t, s) ~ ridge(x, o, theta = 1e-9) + z:.time, data, periods = periods)
    expect_same_numbers(summary(fit)$coefficients[, 1:2], summary(plain)$coefficients[, c(1, 3)])
    expect_equal(AIC(fit), AIC(plain))
    expect_same_numbers(confint(fit, method = "profile"), confint(plain, method = "profile"), 1e-6)
    expect_same_numbers(dsurv_zph(fit)$table["GLOBAL", ], dsurv_zph(plain)$table["GLOBAL", ], 1e-6)
    risks <- function(fit) dsurv_standardise(fit, list(x = 0:1), 3)$table[4:7]
    expect_same_numbers(risks(fit), risks(plain), 1e-6)
  }
})

test_that("a penalty estimates what is aliased or separated without it, and no more", {
  twins <- expect_silent(dsurv(Surv(t, s) ~ ridge(z, I(z), u, theta = 1), separated))
  expect_equal(coef(twins)[[1]], coef(twins)[[2]])
  expect_true(twins$converged)
  ordered <- data.frame(t = 1:30, s = 1, x = 30:1)
  expect_warning(
    dsurv(Surv(t, s) ~ pspline(x, theta = 0.5), ordered),
    class = "dsurv_warning_infinite"
  )
  expect_warning(
    dsurv(Surv(t, s) ~ pspline(x, df = 2) + x, grouped_cohort(100)), "`x`",
    class = "dsurv_warning_aliased"
  )
})

test_that("tests count the effective degrees of freedom", {
  data <- grouped_cohort(200)
  linear <- dsurv(Surv(t, s) ~ z + x, data)
  fit <- dsurv(Surv(t, s) ~ z + pspline(x), data)
  found <- anova(linear, fit)
  expect_equal(
    c(found$Df[2], found$Chisq[2]), c(sum(fit$df) - 2, 2 * (fit$loglik - linear$loglik)[2])
  )
  expect_equal(drop1(fit)$AIC[3], AIC(dsurv(Surv(t, s) ~ z, data)))
  expect_equal(anova(fit, test = "Wald")$Chisq[3], sum(summary(fit)$coefficients[2:3, "Chisq"]))
  expect_equal(dsurv_zph(fit)$table[, "df"], c(1, 4, 5), ignore_attr = TRUE)
  expect_output(print(summary(fit)), "pspline(x), nonlin", fixed = TRUE)
})

test_that("a search that cannot reach its degrees of freedom says so", {
  expect_warning(
    fit <- suppressWarnings(
      dsurv(Surv(t, s) ~ pspline(w, df = 4), grouped_cohort(100)),
      classes = paste0("dsurv_warning_", c("aliased", "precision", "variance", "convergence"))
    ),
    "pspline(w, df = 4)", fixed = TRUE, class = "dsurv_warning_smoothing"
  )
  expect_false(fit$history[[1]]$done)
})

test_that("a fit holds no functions, and new rows get the fitted basis", {
  data <- grouped_cohort(100)
  fit <- dsurv(
    Surv(t, s) ~ survival::pspline(df = 3, x = x - mean(x)) + ridge(z, o, theta = 1), data
  )
  expect_false(any(rapply(unclass(fit), is.function, how = "unlist")))
  expect_equal(predict(fit, data[7, ]), predict(fit)[7])
  expect_equal(colnames(model.matrix(fit)), names(coef(fit)))
})

test_that("a standardised curve's robust error has the penalty's part too", {
  fit <- dsurv(Surv(t, s) ~ ridge(x, theta = 300), grouped_cohort(300), robust = TRUE)
  row <- data.frame(x = 2)
  averaged <- dsurv_standardise(fit, times = 2, type = "survival", newdata = row)$table
  expect_gt(fit$var[1], 2 * fit$var2[1])
  expect_equal(averaged$std.error, c(predict(fit, row, "survival", TRUE, times = 2)$se.fit))
})

test_that("a spline that is all but straight is neither aliased nor imprecise", {
  data <- untied_cohort()
  fit <- expect_silent(dsurv(Surv(t, s) ~ pspline(x, theta = 1 - 1e-6), data))
  expect_equal(predict(fit), predict(dsurv(Surv(t, s) ~ x, data)), tolerance = 1e-4)
})

test_that("a larger model with fewer degrees of freedom gets no test", {
  data <- grouped_cohort(100)
  fits <- lapply(c("ridge(x, theta = 0.1)", "ridge(x, o, theta = 1e4)"), function(term) {
    dsurv(reformulate(term, quote(Surv(t, s))), data)
  })
  expect_warning(found <- anova(fits[[1]], fits[[2]]), "AIC", class = "dsurv_warning_comparison")
  expect_true(is.na(found$Chisq[2]))
})

test_that("the lazy variance with a vanishing penalty is the plain one", {
  data <- grouped_cohort(150)
  fit <- dsurv_bp(Surv(t, s) ~ z + ridge(x, theta = 1e-9), data, variance = "lazy")
  plain <- dsurv_bp(Surv(t, s) ~ z + x, data, variance = "lazy")
  expect_same_numbers(cbind(fit$var, fit$var2), cbind(plain$var, plain$var))
})

test_that("a forest plot leaves a spline out unless it is asked for", {
  fit <- dsurv(Surv(t, s) ~ z + pspline(x), grouped_cohort(150))
  expect_equal(term_rows(fit, 0.95, NULL, NULL)$term, "z")
  expect_equal(unique(term_rows(fit, 0.95, NULL, "pspline(x)")$term), "pspline(x)")
})
