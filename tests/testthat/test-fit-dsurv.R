test_that("without ties, a fit has coxph's estimates, tests, residuals and predictions", {
  rows <- untied_cohort(5, seed = 2)
  for (fits in untied_fits()) {
    expect_as_coxph(fits, function(fit) list(coef(fit), vcov(fit), fit$loglik, AIC(fit), nobs(fit)))
    parts <- c("coefficients", "conf.int", "logtest", "sctest", "robscore", "rsq", "concordance")
    for (part in parts) expect_as_coxph(fits, function(fit) summary(fit)[[part]])
    for (type in eval(formals(residuals.dsurv)$type)) {
      expect_as_coxph(fits, function(fit) residuals(fit, type))
    }
    for (type in c("lp", "terms", "expected")) {
      expect_as_coxph(fits, function(fit) predict(fit, type = type))
    }
    expect_as_coxph(fits, function(fit) predict(fit, rows, se.fit = TRUE))
    expect_identical(
      dimnames(summary(fits$ours)$coefficients), dimnames(summary(fits$theirs)$coefficients)
    )
  }
})

test_that("the arguments are coxph's, in its order, and the start of a name is enough", {
  wanted <- setdiff(names(formals(coxph)), "...")
  expect_identical(names(formals(dsurv))[seq_along(wanted)], wanted)
  fits <- both_fits(Surv(t, s) ~ x + z, init = c(0.3, 0.1), iter = 0, toler.chol = 1e-10)
  expect_as_coxph(fits, function(fit) list(coef(fit), vcov(fit), fit$loglik, fit$score))
  fits <- both_fits(Surv(t, s) ~ x + z, control = coxph.control(eps = 1e-10), meth = "breslow")
  expect_as_coxph(fits, coef)
  expect_as_coxph(both_fits(Surv(t, s) ~ x + z + f, nocenter = NULL), function(fit) fit$means)
  expect_as_coxph(both_fits(Surv(t, s) ~ 1), function(fit) list(fit$loglik, residuals(fit)))
  data <- untied_cohort()
  expect_error(dsurv(Surv(t, s) ~ x, data, itr = 0), "itr", class = "dsurv_error_argument")
  expect_error(dsurv(Surv(t, s) ~ x, data, ties = "all"), "ties", class = "dsurv_error_argument")
  expect_error(dsurv(Surv(t, s) ~ x, data, nocenter = "x"), class = "dsurv_error_argument")
})

test_that("each call goes to the fitter that it meant, and says so", {
  data <- grouped_cohort(200)
  model <- Surv(t, s) ~ x + z
  meant <- c(efron = "marginal", breslow = "bp", setNames(nm = names(fitters)))
  for (ties in names(meant)) {
    fit <- dsurv(model, data, ties = ties)
    direct <- fitters[[meant[[ties]]]](model, data)
    for (part in c(class, coef, vcov)) expect_identical(part(fit), part(direct))
    expect_output(print(fit), paste0("dsurv() chose ", class(direct)[1]), fixed = TRUE)
  }
  expect_identical(coef(dsurv(model, data, w)), coef(dsurv_marginal(model, data, w)))
  expect_identical(vcov(dsurv(model, data, o)), vcov(fitters$cloglog(model, data, o)))
  expect_s3_class(dsurv(model, untied_cohort(), w), "dsurv_bp")
  matched <- case ~ spontaneous + induced + strata(stratum)
  expect_equal(coef(dsurv(matched, infert)), coef(clogit(matched, infert)), tolerance = 1e-7)
})

test_that("update() keeps the word, the ties and a cluster", {
  data <- untied_cohort()
  fit <- update(dsurv(Surv(t, s) ~ x + cluster(id), data, ties = "breslow"), . ~ z)
  expect_identical(fit$call[[1]], quote(dsurv))
  expect_equal(vcov(fit), vcov(coxph(Surv(t, s) ~ z + cluster(id), data)), tolerance = 1e-7)
  expect_s3_class(update(fit, ties = "exact"), "dsurv_exact")
  plain <- update(dsurv(Surv(t, s) ~ x + cluster(id), data), . ~ . - cluster(id))
  expect_identical(plain$variance, "model")
})

test_that("a cluster may be given both ways, if it is the same", {
  data <- untied_cohort()
  once <- dsurv(Surv(t, s) ~ x, data, cluster = id)
  expect_equal(vcov(dsurv(Surv(t, s) ~ x + cluster(id), data, cluster = id)), vcov(once))
  expect_error(update(once, ~ . + cluster(g)), class = "dsurv_error_argument")
})

test_that("an aliased term's share of a given model counts as an offset", {
  data <- transform(untied_cohort(), both = x + z)
  given <- function(fitter, formula, init) {
    suppressWarnings(fitter(formula, data, init = init, iter.max = 0))
  }
  for (fitter in c(dsurv, fitters)) {
    fit <- given(fitter, Surv(t, s) ~ x + z + both, c(0.1, 0.2, 0.3))
    same <- given(fitter, Surv(t, s) ~ x + z, c(0.4, 0.5))
    expect_equal(fit$loglik, same$loglik)
    expect_equal(residuals(fit), residuals(same))
    expect_equal(predict(fit, reference = "zero"), predict(same, reference = "zero"))
  }
  expect_error(
    dsurv(Surv(t, s) ~ x + z + both, data, singular.ok = FALSE), "both",
    class = "dsurv_error_aliased"
  )
})

test_that("what is not built is refused with the way out", {
  data <- untied_cohort()
  refused <- function(call) expect_error(call, "Use|[Ff]it |see|Say", class = "dsurv_error")
  refused(dsurv(list(Surv(t, s) ~ x, 1:2 ~ z), data))
  refused(dsurv(Surv(t, s) ~ x, data, istate = g))
  refused(dsurv(Surv2(t, s) ~ x, data, id = id))
})

test_that("a summary takes coxph's `scale` and `conf.int`, and a named fitter keeps its columns", {
  fits <- both_fits(Surv(t, s) ~ x + z)
  expect_as_coxph(fits, function(fit) summary(fit, scale = 10)[c("coefficients", "conf.int")])
  expect_null(summary(fits$ours, conf.int = FALSE)$conf.int)
  expect_error(summary(fits$ours, scale = -1), "scale", class = "dsurv_error_argument")
  expect_warning(summary(fits$ours, digits = 3), "digits", class = "dsurv_warning_argument")
  named <- dsurv_marginal(Surv(t, s) ~ x + cluster(id), untied_cohort())
  expect_identical(ncol(summary(named)$coefficients), 5L)
  expect_error(summary(named, digits = 3), "digits", class = "dsurv_error_argument")
})

test_that("a list or a named vector stands for new rows", {
  fits <- both_fits(Surv(t, s) ~ x + z)
  wanted <- predict(fits$theirs, data.frame(x = 1:2, z = 1))
  expect_same_numbers(predict(fits$ours, list(x = 1:2, z = 1)), wanted)
  expect_same_numbers(predict(fits$ours, c(x = 2, z = 1)), wanted[2])
  gappy <- data.frame(x = c(1, NA, 2), z = 1)
  for (action in c(na.omit, na.exclude, na.pass)) {
    expect_as_coxph(fits, function(fit) predict(fit, gappy, na.action = action))
  }
})

test_that("termplot() draws a text variable", {
  cohort <- untied_cohort()
  terms <- function(fit) termplot(fit, se = TRUE, plot = FALSE)
  expect_equal(
    terms(dsurv(Surv(t, s) ~ x + g, cohort)), terms(coxph(Surv(t, s) ~ x + g, cohort)),
    tolerance = 1e-6
  )
})
