coded_cohort <- function(n, levels, times = 8) {
  data <- grouped_cohort(n, times)
  cbind(data, a = factor(data$id %/% 3 %% levels), b = factor(data$id %% 7))
}

all_results <- function(fit, new) {
  curves <- function(variance) unclass(survfit(fit, new, variance = variance))[c("surv", "std.err")]
  unlist(use.names = FALSE, list(
    coef(fit), vcov(fit, "model"), vcov(fit, "robust"), fit$loglik, summary(fit)$sctest,
    lapply(c("martingale", "dfbeta", "schoenfeld"), residuals, object = fit),
    predict(fit, se.fit = TRUE), predict(fit, new, se.fit = TRUE, reference = "sample"),
    predict(fit, new, "expected", se.fit = TRUE), curves("model"), curves("robust"),
    dsurv_basehaz(fit)$hazard, dsurv_zph(fit, terms = FALSE)$table
  ))
}

test_that("codes give what dummy columns give, in every fitter", {
  data <- coded_cohort(900, 9)
  data$dummies <- model.matrix(~ a + b * x, data)[, -1]
  efron <- function(...) dsurv_pb(..., baseline = "efron")
  for (fitter in c(fitters, efron)) {
    fit <- function(right) {
      formula <- update(right, Surv(entry, t, s) ~ . + strata(g) + offset(o))
      all_results(small(fitter(formula, data, w, cluster = family)), data[c(5, 2, 77), ])
    }
    expect_equal(fit(~ a + b * x), fit(~dummies), tolerance = 1e-8)
  }
})

test_that("other contrasts give the same model", {
  data <- coded_cohort(600, 9)
  coded <- dsurv_marginal(Surv(t, s) ~ a * x, data)
  dense <- dsurv_marginal(Surv(t, s) ~ C(a, sum) * x, data)
  expect_equal(coded$loglik, dense$loglik, tolerance = 1e-10)
  expect_equal(
    predict(coded, data[1:9, ], "survival", times = 3, se.fit = TRUE),
    predict(dense, data[1:9, ], "survival", times = 3, se.fit = TRUE),
    tolerance = 1e-7
  )
})

test_that("a large factor equals coxph, with the same bits on any number of threads", {
  data <- coded_cohort(12000, 70, times = 20)
  formula <- Surv(t, s) ~ a + b + x
  fits <- lapply(c(1, 2, 5), function(k) dsurv_bp(formula, data, robust = TRUE, threads = k))
  theirs <- survival::coxph(formula, data, ties = "breslow", robust = TRUE)
  expect_equal(coef(fits[[1]]), coef(theirs), tolerance = 1e-7)
  expect_equal(vcov(fits[[1]]), vcov(theirs), tolerance = 1e-7)
  for (fit in fits[-1]) {
    expect_identical(fit[c("coefficients", "var")], fits[[1]][c("coefficients", "var")])
  }
  expect_lt(object.size(fits[[1]]), 8 * 12000 * 10)
})

test_that("a missing level gives a missing prediction", {
  data <- coded_cohort(300, 6)
  fit <- dsurv_bp(Surv(t, s) ~ a * x, data)
  new <- within(data[1:3, ], a[2] <- NA)
  expect_identical(unname(is.na(predict(fit, new))), c(FALSE, TRUE, FALSE))
  expect_identical(c(is.na(predict(fit, new, "survival", times = 2))), c(FALSE, TRUE, FALSE))
})
