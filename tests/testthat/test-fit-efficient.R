test_that("the birth weight example has its known values", {
  skip_if_not_installed("MASS")
  fit <- dsurv_rr(low ~ smoke + lwt, MASS::birthwt, efficient = TRUE)
  found <- c(coef(fit)[[1]], rr_errors(fit, "model"))
  expect_equal(found, c(0.4009287, 0.2113192), tolerance = 1e-6)
  expect_output(print(summary(fit)), "weights 1/\\(1 - p\\)")
  expect_error(logLik(fit), class = "dsurv_error_no_likelihood")
})

test_that("risk ratios equal two Poisson fits, with and without a cap", {
  people <- rr_people()
  for (cap in list(NULL, 0.2)) {
    fit <- dsurv_rr(
      y ~ x + f + offset(o) + strata(set), people,
      weights = w, efficient = TRUE, cap = cap
    )
    literal <- literal_efficient(y ~ x + f + offset(o) + factor(set), people, people$w, min(cap, 1))
    terms <- names(coef(fit))
    expect_equal(coef(fit), literal$coefficients[terms])
    expect_equal(fitted(fit), literal$fitted)
    for (type in c(if (is.null(cap)) "model", "plugin", "robust")) {
      expect_equal(vcov(fit, type), literal[[type]][terms, terms])
    }
    for (type in c("plugin", "robust")) {
      expected <- sqrt(rowSums((literal$x %*% literal[[type]]) * literal$x))
      expect_equal(predict(fit, se.fit = TRUE, variance = type)$se.fit, expected)
    }
  }
  expect_identical(fit$variance, "plugin")
  expect_error(vcov(fit, "model"), "not inverse variances")
})

test_that("counts give the results of a row for each person", {
  data <- rr_counts(4, 10:40)
  counted <- dsurv_rr(cbind(yes, no) ~ x + strata(set), data$groups, efficient = TRUE)
  single <- dsurv_rr(y ~ x + strata(set), data$people, efficient = TRUE)
  expect_equal(coef(counted), coef(single))
  for (type in c("model", "plugin", "robust")) {
    expect_equal(vcov(counted, type), vcov(single, type))
  }
})

test_that("hazard ratios equal two Poisson fits to person-period rows", {
  people <- rr_people(600)
  withr::local_seed(3)
  people$entry <- rbinom(600, 1, 0.3)
  failure <- people$entry + 1 + rgeom(600, 0.12 * exp(people$x))
  people <- transform(people, exit = pmin(failure, 4), status = failure <= 4, row = 1:600)
  periods <- survival::survSplit(Surv(entry, exit, status) ~ ., people, cut = 1:3)
  literal <- literal_efficient(status ~ x + f + factor(exit), periods, periods$w)
  fit <- dsurv_bp(Surv(entry, exit, status) ~ x + f, people, weights = w, efficient = TRUE)
  terms <- names(coef(fit))
  expect_equal(coef(fit), literal$coefficients[terms])
  expect_equal(vcov(fit), literal$model[terms, terms])
  expect_equal(vcov(fit, "plugin"), literal$plugin[terms, terms])
  expect_equal(predict(fit, type = "expected"), rowsum(literal$fitted, periods$row)[, 1])
  rows <- dsurv_rr(status ~ x + f + strata(exit), periods, weights = w, id = row, efficient = TRUE)
  expect_equal(vcov(update(fit, id = row), "robust"), vcov(rows, "robust"))
  changing <- update(fit, ~ . + tt(x), tt = function(x, t, ...) x * t)
  expect_equal(unname(coef(changing)), unname(coef(update(rows, ~ . + I(x * exit)))))
})

test_that("fitted risks of 1 or more stop the fit unless they are capped", {
  small <- data.frame(x = 1:8, y = c(0, 0, 1, 0, 1, 1, 1, 1))[rep(1:8, 5), ]
  expect_error(dsurv_rr(y ~ x, small, efficient = TRUE), "1.33.*cap = 0.9")
  fit <- suppressWarnings(dsurv_rr(y ~ x, small, efficient = TRUE, cap = 0.9))
  expect_equal(coef(fit), literal_efficient(y ~ x, small, cap = 0.9)$coefficients["x"])
  small$doomed <- small$x > 4
  expect_error(dsurv_rr(y ~ doomed, small, efficient = TRUE), class = "dsurv_error_efficient")
  expect_error(
    dsurv_bp(Surv(ceiling(time / 200), status) ~ karno, survival::veteran, efficient = TRUE),
    "at time", class = "dsurv_error_efficient"
  )
  expect_error(dsurv_rr(y ~ x, small, cap = 0.9), "was not asked for")
  expect_error(dsurv_rr(y ~ x, small, efficient = TRUE, cap = 1), "`cap` must be")
})

test_that("small sets and a failed first step are warned about", {
  people <- transform(rr_people(), spared = y == 0 & x < 0.3)
  expect_warning(
    dsurv_rr(y ~ x + strata(family), people, efficient = TRUE, cap = 0.9),
    class = "dsurv_warning_small_sets"
  )
  expect_warning(
    expect_warning(
      fit <- dsurv_rr(y ~ x + spared, people, efficient = TRUE),
      class = "dsurv_warning_pilot"
    ),
    class = "dsurv_warning_infinite"
  )
  expect_equal(coef(fit)[["x"]], coef(dsurv_rr(y ~ x, people, subset = !spared))[["x"]])
})
