# Everyone with `prior` therapy is censored at day 60, ten days after the last such death.
cut_short <- within(survival::veteran, {
  status[prior == 10 & time > 50] <- 0
  time[prior == 10] <- pmin(time[prior == 10], 60)
})

test_that("curves from a cohort or its sets warn past each stratum's follow-up", {
  formula <- Surv(time, status) ~ trt + strata(prior)
  sets <- draw_quietly(formula, cut_short, m = 3)
  fits <- list(dsurv_ncc(formula, cut_short), dsurv_ncc(case ~ trt + strata(set), sets))
  for (fit in fits) {
    expect_silent(predict(fit, type = "survival", times = c(0, 60)))
    expect_silent(predict(fit, type = "survival"))
    expect_warning(
      predict(fit, type = "cumhaz", times = c(30, 61)), "at time 60 in stratum \"prior=10\", and",
      class = "dsurv_warning_follow_up"
    )
    common <- update(fit, baseline = "common")
    expect_silent(predict(common, type = "probability", times = 587))
    expect_warning(predict(common, type = "probability", times = Inf), "ends at time 587,")
  }
})

test_that("sets that do not know the cohort's follow-up end at their last case", {
  sets <- draw_quietly(Surv(time, status) ~ trt, cut_short[cut_short$prior == 10, ])
  sets$time <- sets$time / 10
  fit <- dsurv_ncc(case ~ trt + strata(set), sets)
  expect_silent(predict(fit, type = "cumhaz", times = max(sets$time)))
  expect_warning(predict(fit, type = "cumhaz", times = 7), paste("case is at time", max(sets$time)))
  skip_if_not_installed("Epi")
  withr::local_seed(1)
  cut_short$status[cut_short$time > 400] <- 0
  sets <- suppressWarnings(
    Epi::ccwc(0, time, status, match = prior, include = trt, data = cut_short, silent = TRUE)
  )
  cohort <- with(cut_short, Surv(time, status) ~ strata(prior))
  fit <- dsurv_ncc(Fail ~ trt + strata(Set), sets, cohort = cohort)
  expect_silent(predict(fit, type = "cumhaz", times = 60))
  expect_warning(predict(fit, type = "cumhaz", times = 61), "ends at time 60 in")
})

test_that("a ratio that changes with time warns past the follow-up of either group", {
  cut_short$day <- cut_short$time
  fit <- dsurv_tables(Surv(day, status) ~ prior, ~ log(day), cut_short)
  expect_silent(predict(fit))
  expect_silent(predict(fit, data.frame(day = c(1, 60, NA))))
  expect_warning(
    predict(fit, data.frame(day = c(60, 61))), "time 60 for prior = 10.* row 2 ",
    class = "dsurv_warning_follow_up"
  )
  fit <- dsurv_tables(Surv(day, status) ~ trt + strata(prior), ~ time + stratum, cut_short)
  expect_silent(predict(fit, data.frame(time = c(400, 60), stratum = c("prior=0", "prior=10"))))
  expect_warning(predict(fit, data.frame(time = 61, stratum = "prior=10")), "60 .*\"prior=10\"")
  expect_silent(predict(update(fit, effect = ~time), data.frame(time = 400)))
})
