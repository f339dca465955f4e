periods <- survival::survSplit(Surv(t, s) ~ x + id, cbind(tiny, id = 1:12), cut = 1:3)

test_that("person-period rows with no start time are recognised", {
  for (fitter in fitters) {
    expect_warning(
      fit <- small(fitter(Surv(t, s) ~ x, periods, id = id)), "Surv(t - 1, t, s)", fixed = TRUE,
      class = "dsurv_warning_periods"
    )
    expect_output(print(summary(fit)), "Warning: The data seem")
  }
  fit <- expect_silent(small(dsurv_pooled(Surv(t - 1, t, s) ~ x, periods, id = id)))
  expect_equal(coef(fit), c(x = 0.487465), tolerance = 1e-5)
  shuffled <- periods[order(-periods$t), ]
  expect_warning(
    small(dsurv_bp(Surv(t, s) ~ x + cluster(id), shuffled)), class = "dsurv_warning_periods"
  )
  expect_warning(dsurv_bp(Surv(t, s) ~ x, periods), class = "dsurv_warning_periods")
  days <- survival::survSplit(
    Surv(time, status) ~ karno, survival::veteran, cut = c(30, 90), id = "id"
  )
  expect_warning(
    dsurv_bp(Surv(time, status) ~ karno, days, id = id), class = "dsurv_warning_periods"
  )
})

test_that("repeated events, paired organs and litters are not taken for periods", {
  expect_silent(dsurv_bp(Surv(stop, event) ~ rx, survival::bladder, id = id))
  expect_silent(dsurv_bp(Surv(stop, event) ~ rx + strata(enum), survival::bladder, id = id))
  expect_silent(dsurv_bp(Surv(stop - start, event) ~ rx, survival::bladder2, id = id))
  expect_silent(dsurv_bp(Surv(ceiling(time / 12), status) ~ trt, survival::diabetic, id = id))
  expect_silent(dsurv_bp(Surv(time, status) ~ rx, survival::rats, cluster = litter))
  expect_silent(dsurv_bp(Surv(time, status) ~ age, survival::kidney, id = id))
  expect_silent(dsurv_bp(Surv(time, status) ~ rx, survival::colon, id = id))
})

test_that("a weight that is common to each set is questioned, and the advice works", {
  d <- data.frame(set = rep(1:2, each = 2), case = 1:0, x = c(1, 0, 0, 1), w = c(30, 30, 10, 10))
  expect_warning(
    fit <- dsurv_exact(case ~ x + strata(set), d, w), class = "dsurv_warning_set_weights"
  )
  for (fitter in fitters[c("bp", "wmh", "pb", "exact", "marginal")]) {
    expect_warning(
      small(fitter(Surv(rep(1, 4), case) ~ x + strata(set), d, w)),
      class = "dsurv_warning_set_weights"
    )
  }
  eval(str2lang(sub(".*`(d <- [^`]*)`.*", "\\1", fit$cautions[["set_weights"]])))
  expect_equal(exp(coef(dsurv_exact(case ~ x + strata(set, copy), d))), c(x = 3))
  cells <- as.data.frame(UCBAdmissions)
  expect_silent(dsurv_exact(Admit ~ Gender + strata(Dept), cells, Freq))
  expect_silent(dsurv_exact(case ~ spontaneous + strata(stratum), infert, rep(1, 248)))
})

test_that("the other functions that read cohorts ask the same questions", {
  is_periods <- function(expr) expect_warning(small(expr), class = "dsurv_warning_periods")
  is_periods(dsurv_tables(Surv(t, s) ~ x, data = periods, id = id))
  is_periods(dsurv_ties(Surv(t, s) ~ x, periods, widths = numeric(), id = id))
  is_periods(dsurv_ncc(Surv(t, s) ~ x, periods))
  d <- data.frame(set = rep(1:2, each = 2), case = 1:0, x = c(1, 0, 0, 1), w = c(30, 30, 10, 10))
  expect_warning(
    dsurv_tables(Surv(rep(1, 4), case) ~ x + strata(set), data = d, weights = w),
    class = "dsurv_warning_set_weights"
  )
  sampled <- dsurv_tables(Surv(t - 1, t, s) ~ x, data = periods, weights = 2 - s, id = id)
  expect_identical(sampled$variance, "robust")
})
