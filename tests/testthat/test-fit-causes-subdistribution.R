test_that("a subdistribution gives the checked values", {
  fit <- dsurv_bp(Surv(year, event) ~ age + sex, mgus_years, subdistribution = "pcm")
  man <- predict(fit, data.frame(age = 70, sex = "M"), "cif", TRUE, 10)
  expect_equal(
    round(unname(c(coef(fit), sqrt(diag(vcov(fit))), unlist(man))), 6),
    c(-0.017102, -0.259412, 0.005708, 0.185290, 0.055063, 0.007933)
  )
  fit <- dsurv(Surv(year, event) ~ age + sex, mgus_years, subdistribution = "pcm")
  expect_equal(round(coef(fit), 6), c(age = -0.017184, sexM = -0.261363))
  expect_output(print(fit), "subdistribution\\s+hazard\\s+ratio")
  fit <- dsurv_bp(Surv(time, cause) ~ x, twelve, subdistribution = 1)
  expect_equal(round(unname(coef(fit)), 6), 0.602032)
})

test_that("each fitter equals itself, or coxph, on the rows from finegray()", {
  for (data in list(competing_data(1, 300, 6, 3), competing_data(2, 1500, 500))) {
    rows <- finegray(Surv(time, cause) ~ x + z + g + strata(g), data, etype = "b")
    formula <- Surv(fgstart, fgstop, fgstatus) ~ x + z + strata(g)
    for (method in c("bp", "wmh", "logit", "cloglog")) {
      fit <- fit_causes(method, Surv(time, cause) ~ x + z + strata(g), data, subdistribution = "b")
      plain <- fit_causes(method, formula, rows, weights = rows$fgwt, variance = "model")
      expect_equal(coef(fit), coef(plain), tolerance = 1e-7)
      expect_equal(fit$loglik, plain$loglik)
      expect_equal(
        sandwich::bread(fit), sandwich::bread(plain) * nrow(data) / nrow(rows),
        tolerance = 1e-6
      )
      expect_equal(
        c(predict(fit, data[1:3, ], "cif", times = 4)),
        1 - c(predict(plain, data[1:3, ], "survival", times = 4)),
        tolerance = 1e-7
      )
    }
    fit <- dsurv_bp(Surv(time, cause) ~ x + z + strata(g), data, subdistribution = "b")
    expect_equal(
      coef(fit), coef(coxph(formula, rows, weights = fgwt, ties = "breslow")),
      tolerance = 1e-7
    )
  }
})

test_that("the variance is the jackknife's, censoring weights and all", {
  row <- data.frame(x = 0.4, z = 0, g = "a")
  settings <- list(
    list(Surv(time, cause) ~ x + z + strata(g), competing_data(3, 90, 5)),
    list(Surv(time, cause) ~ x + z, competing_data(4, 90, 60)),
    list(Surv(time, cause) ~ x + z + x:.time + strata(g), competing_data(5, 57, 5))
  )
  for (setting in settings) {
    data <- setting[[2]]
    for (method in c("bp", "wmh", "logit")) {
      refit <- function(weights) {
        fit_causes(
          method, setting[[1]], data,
          weights = weights, cluster = data$family, subdistribution = "a"
        )
      }
      expected <- jackknife_variance(function(weights) {
        fit <- refit(weights)
        c(coef(fit), predict(fit, row, "cif", times = 4))
      }, data)
      fit <- refit(data$w)
      last <- nrow(expected)
      expect_equal(unname(vcov(fit)), unname(expected[-last, -last]), tolerance = 1e-5)
      expect_equal(
        c(predict(fit, row, "cif", TRUE, 4)$se.fit), sqrt(expected[last, last]),
        tolerance = 1e-5
      )
    }
  }
})

test_that("what a subdistribution cannot take is refused", {
  data <- competing_data(6)
  refused <- function(fit, pattern) {
    expect_error(fit, pattern, class = "dsurv_error_subdistribution")
  }
  formula <- Surv(time, cause) ~ x
  refused(dsurv_bp(Surv(start, time, cause) ~ x, data, subdistribution = "a"), "start, stop")
  refused(dsurv_bp(formula, data, subdistribution = "none"), "\"a\" and \"b\"")
  refused(dsurv_bp(Surv(time, k > 0) ~ x, data, subdistribution = "a"), "factor")
  refused(dsurv_pb(formula, data, subdistribution = "a"), "cloglog")
  refused(dsurv(formula, data, ties = "exact", subdistribution = "a"), "cloglog")
  refused(dsurv_bp(formula, data, subdistribution = "a", robust = FALSE), "no model-based")
  refused(dsurv_standardise(dsurv(formula, data, subdistribution = "a"), type = "rmst"), "survival")
})

test_that("small strata share one estimate of the censoring", {
  data <- transform(competing_data(7, 300), site = id %% 30)
  rows <- finegray(Surv(time, cause) ~ x + site, data, etype = "a")
  formula <- Surv(fgstart, fgstop, fgstatus) ~ x + strata(site)
  fit <- dsurv_bp(Surv(time, cause) ~ x + strata(site), data, subdistribution = "a")
  theirs <- coxph(formula, rows, weights = fgwt, ties = "breslow")
  expect_equal(coef(fit), coef(theirs), tolerance = 1e-7)
})
