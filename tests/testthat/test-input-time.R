cohort <- transform(grouped_cohort(250, times = 12), f = factor(id %% 3))

test_that("`.time` equals tt(), in every fitter", {
  efron <- function(...) dsurv_pb(..., baseline = "efron")
  results <- function(fit) {
    unlist(use.names = FALSE, list(
      coef(fit), vcov(fit, "model"), vcov(fit, "robust"), fit$loglik, residuals(fit),
      residuals(fit, "dfbeta"), dsurv_zph(fit, "identity")$table
    ))
  }
  for (fitter in c(fitters, efron)) {
    fit <- function(right, ...) {
      formula <- update(right, Surv(entry, t, s) ~ . + strata(g) + offset(o))
      results(small(fitter(formula, cohort, w, cluster = family, ...)))
    }
    wanted <- fit(~ z + x + tt(x), tt = function(x, t, ...) x * log(t))
    expect_equal(fit(~ z + x + x:log(.time)), wanted, tolerance = 1e-8)
    expect_equal(fit(~ z + x + I(x * log(.time))), wanted, tolerance = 1e-8)
  }
})

test_that("factors, steps and splines in time equal a model of the person-periods", {
  periods <- transform(person_periods(transform(cohort, g = "a")), .time = time)
  for (right in c(~ f + f:log(.time), ~ x + x:I(.time > 3), ~ z + z:splines::ns(.time, 2) + x)) {
    fit <- small(dsurv_pooled(update(right, Surv(entry, t, s) ~ .), cohort))
    theirs <- glm(update(right, y ~ factor(time) + .), binomial, periods)
    expect_equal(c(logLik(fit)), c(logLik(theirs)), tolerance = 1e-9)
    expect_false(anyNA(coef(fit)))
  }
  expect_equal(coef(fit), coef(theirs)[names(coef(fit))], tolerance = 1e-6)
})

test_that("curves and predictions with `.time` follow the changing effect", {
  cuts <- seq_len(max(cohort$t) - 1)
  split <- survival::survSplit(Surv(t, s) ~ x + z + id, cohort, cut = cuts)
  path <- data.frame(tstart = c(0, cuts), t = c(cuts, max(cohort$t)), s = 0, x = 0.7, z = 1, id = 1)
  split$changing <- split$x * log(split$t)
  path$changing <- path$x * log(path$t)
  for (fitter in fitters) {
    fit <- small(fitter(Surv(t, s) ~ z + x + x:log(.time), cohort))
    theirs <- small(fitter(Surv(tstart, t, s) ~ z + x + changing, split, id = id))
    for (variance in c("model", "robust")) {
      curve <- summary(survfit(fit, path[1, ], variance = variance), times = c(2, 7))
      wanted <- summary(survfit(theirs, path, id = id, variance = variance), times = c(2, 7))
      expect_equal(curve[c("surv", "std.err")], wanted[c("surv", "std.err")], tolerance = 1e-7)
      found <- predict(fit, path[1, ], "survival", TRUE, times = c(2, 7), variance = variance)
      expect_same_numbers(unlist(found), c(wanted$surv, wanted$std.err))
    }
    expect_same_numbers(
      predict(fit, type = "expected"), rowsum(predict(theirs, type = "expected"), split$id)
    )
    expect_same_numbers(
      predict(fit, path[1, ], times = 5, reference = "zero"),
      predict(theirs, path[5, ], reference = "zero")
    )
  }
})

test_that("a fit with `.time` keeps its knots when it is saved", {
  fit <- dsurv_bp(Surv(t, s) ~ x + x:splines::ns(.time, 2), cohort)
  again <- unserialize(serialize(fit, NULL))
  expect_identical(survfit(again, cohort[1, ])$surv, survfit(fit, cohort[1, ])$surv)
  expect_equal(anova(dsurv_bp(Surv(t, s) ~ x, cohort), fit)$Df[2], 2)
})

test_that("`.time` is refused where it has no meaning", {
  refused <- function(formula, words, class = "dsurv_error_formula", fitter = dsurv_bp) {
    expect_error(fitter(formula, cohort), words, class = class)
  }
  refused(Surv(t, s) ~ x * log(.time), "time alone")
  refused(Surv(t, s) ~ x + strata(.time), "cannot be in")
  refused(Surv(t, s) ~ x + offset(.time), "cannot be in")
  refused(s ~ x:.time + strata(family), "needs a Surv", fitter = dsurv_exact)
  refused(s ~ x:.time, "needs a Surv", fitter = dsurv_rr)
  refused(Surv(t, s) ~ x:log(.time - 1), "infinite at time 1", "dsurv_error_value")
  fit <- dsurv_bp(Surv(t, s) ~ x + x:.time, cohort)
  expect_error(predict(fit), "one value of `times`", class = "dsurv_error_tt")
  expect_error(model.matrix(fit), "change with time", class = "dsurv_error_tt")
})
