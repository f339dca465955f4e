by_log_time <- function(x, t, ...) x * log(t + 1)

test_that("tt() equals splitting at each event time, in every fitter", {
  data <- grouped_cohort(150, times = 12)
  periods <- transform(person_periods(data), changing = x * log(time + 1))
  efron <- function(...) dsurv_pb(..., baseline = "efron")
  for (fitter in c(fitters, efron)) {
    fit <- small(
      fitter(
        Surv(entry, t, s) ~ z + tt(x) + strata(g) + offset(o), data, w, id = id, tt = by_log_time
      )
    )
    split <- small(
      fitter(Surv(time - 0.5, time, y) ~ z + changing + strata(g) + offset(o), periods, w, id = id)
    )
    expect_same_numbers(
      c(coef(fit), vcov(fit), fit$loglik), c(coef(split), vcov(split), split$loglik)
    )
    expect_same_numbers(vcov(fit, "robust"), vcov(split, "robust"))
    at_risk <- sort(unique(periods$id))
    for (type in c("martingale", "dfbeta")) {
      expect_same_numbers(
        as.matrix(residuals(fit, type))[at_risk, ], residuals(split, type, collapse = TRUE)
      )
    }
    expect_same_numbers(dsurv_zph(fit, "identity")$table, dsurv_zph(split, "identity")$table)
  }
})

test_that("tt() takes what coxph's does", {
  veteran <- survival::veteran
  by_cell <- function(x, t, ...) model.matrix(~x)[, -1] * (t > 50)
  cases <- list(list(~ celltype + tt(celltype), by_cell), list(~ tt(age) + tt(karno), by_log_time))
  for (case in cases) {
    formula <- update(Surv(time, status) ~ 1, case[[1]])
    theirs <- survival::coxph(formula, veteran, tt = case[[2]], ties = "breslow")
    expect_equal(coef(dsurv_bp(formula, veteran, tt = case[[2]])), coef(theirs), tolerance = 1e-6)
  }
  formula <- Surv(time, status) ~ trt + tt(karno)
  theirs <- survival::coxph(formula, veteran, ties = "breslow")
  expect_equal(coef(dsurv_bp(formula, veteran)), coef(theirs), tolerance = 1e-6)
})

test_that("data that come in batches give the fit of the whole", {
  data <- grouped_cohort(1500, times = 1e6)
  sizes <- NULL
  late <- function(x, t, ...) {
    sizes <<- c(sizes, length(x))
    x * (t > 2e5)
  }
  fit <- dsurv_wmh(Surv(t, s) ~ x + tt(x), data, tt = late, robust = TRUE)
  expect_lt(max(sizes), fit$ties$exposure * 0.75)
  pieces <- survival::survSplit(Surv(t, s) ~ ., data, cut = 2e5)
  split <- dsurv_wmh(Surv(tstart, t, s) ~ x + I(x * (t > 2e5)), pieces, cluster = id)
  expect_same_numbers(c(coef(fit), vcov(fit)), c(coef(split), vcov(split)))
  expect_error(
    dsurv_bp(Surv(t, s) ~ x + tt(x), data, tt = function(x, t, ...) x * (t - mean(t))),
    "fixed numbers",
    class = "dsurv_error_tt"
  )
})

test_that("a function of all the times is refused in batches, even when each holds one time", {
  withr::local_seed(1)
  data <- data.frame(x = rbinom(3e5, 1, 0.5), t = sample(10, 3e5, TRUE))
  data$s <- rbinom(3e5, 1, 0.2 * exp(data$x * (data$t > 4)))
  fit <- function(tt, rows = TRUE) coef(dsurv_bp(Surv(t, s) ~ x + tt(x), data[rows, ], tt = tt))
  global <- list(
    function(x, t, ...) x * (t > median(t)), function(x, t, ...) x * (t >= quantile(t, 0.9)),
    function(x, t, ...) x * t / max(t), function(x, t, ...) x * rank(t) / length(t)
  )
  for (tt in global) {
    expect_error(fit(tt), "fixed numbers", class = "dsurv_error_tt")
  }
  rare <- transform(data, x = as.numeric(seq_along(x) %in% c(7:20)))
  expect_error(dsurv_bp(Surv(t, s) ~ tt(x), rare, tt = global[[1]]), class = "dsurv_error_tt")
  expect_equal(fit(function(x, t, ...) x * (t > 4))[[2]], 1, tolerance = 0.05)
  expect_length(fit(function(x, t, riskset, ...) t * (x - ave(x, riskset)), 1:1e5), 2)
  middle <- median(sequence(data$t[1:3000]))
  expect_equal(fit(global[[1]], 1:3000), fit(function(x, t, ...) x * (t > middle), 1:3000))
})
