veteran <- monthly_veteran()

test_that("a prediction past a stratum's own follow-up warns, and one within it does not", {
  cut <- transform(veteran, status = status * (trt == 1 | month <= 2))
  cut$month[cut$trt == 2] <- pmin(cut$month[cut$trt == 2], 2)
  rows <- data.frame(karno = 60, trt = 1:2)
  for (fit in fit_all_six(Surv(month, status) ~ karno + strata(trt), cut)) {
    for (type in c("survival", "hazard", "expected")) {
      expect_warning(
        predict(fit, rows, type, times = 12), "ends at time 2 in stratum \"trt=2\"",
        class = "dsurv_warning_follow_up"
      )
      expect_silent(predict(fit, rows[1, ], type, times = 5))
      expect_silent(predict(fit, rows, type, times = 2))
    }
    later <- cbind(rows, month = 5, status = 0)
    expect_warning(predict(fit, later, "survival"), class = "dsurv_warning_follow_up")
  }
  whole <- small(dsurv_pooled(Surv(month, status) ~ karno + strata(trt), veteran))
  found <- expect_silent(predict(whole, rows[2, ], "survival", times = 12))
  expect_same_numbers(found, 0.045180, 1e-4)
})

test_that("rows of no weight do not lengthen follow-up, and survival of 0 needs none", {
  fit <- dsurv_wmh(Surv(t, s) ~ x, tiny, weights = as.integer(t < 4))
  expect_warning(predict(fit, tiny, "survival", times = 4), class = "dsurv_warning_follow_up")
  ended <- dsurv_wmh(Surv(month, status) ~ karno, veteran)
  expect_equal(c(expect_silent(predict(ended, veteran[1, ], "survival", times = 50))), 0)
})

test_that("a curve that ends before most people enter names `start.time`", {
  skip_if_not_installed("KMsurv")
  data("channing", package = "KMsurv", envir = environment())
  men <- subset(channing, gender == 1 & age > ageentry)
  for (fit in fit_all_six(Surv(ageentry, age, death) ~ 1, men)) {
    expect_warning(survfit(fit), "time 781.*start.time = 782", class = "dsurv_warning_early_end")
    expect_warning(dsurv_basehaz(fit), class = "dsurv_warning_early_end")
    expect_warning(
      predict(fit, men[1, ], "survival", times = 900), class = "dsurv_warning_early_end"
    )
    expect_silent(predict(fit, men[1, ], "survival", times = 780))
    expect_silent(survfit(fit, start.time = 782))
    curve <- expect_silent(survfit(fit, start.time = 816))
    expect_equal(summary(curve, times = 900)$surv, 0.805, tolerance = 1e-3)
  }
})

test_that("a hazard above 1 is no news where all fail, or once survival has vanished", {
  fit <- dsurv_bp(Surv(time, status) ~ trt + karno, veteran)
  expect_silent(survfit(fit))
  expect_silent(survfit(fit, data.frame(trt = 1, karno = c(30, 60, 90))))
  expect_silent(dsurv_basehaz(fit))
  row <- data.frame(trt = 2, karno = 60)
  expect_warning(predict(fit, row, "hazard", times = 999), class = "dsurv_warning_hazard")
  coarse <- dsurv_bp(Surv(ceiling(time / 90), status) ~ karno, veteran)
  expect_warning(survfit(coarse, data.frame(karno = 10)), class = "dsurv_warning_hazard")
})

test_that("case-control sets give no survival without a warning", {
  fits <- list(
    dsurv_exact(case ~ spontaneous + strata(stratum), infert),
    dsurv_exact(Surv(rep(1, 248), case) ~ spontaneous + strata(stratum), infert)
  )
  for (fit in fits) {
    expect_warning(
      predict(fit, infert[1, ], "survival", times = 1), "dsurv_ncc", class = "dsurv_warning_no_time"
    )
    expect_warning(survfit(fit), class = "dsurv_warning_no_time")
    expect_warning(dsurv_basehaz(fit), class = "dsurv_warning_no_time")
  }
})

test_that("a path's rows that join end to end are put in order", {
  split <- survival::survSplit(Surv(month, status) ~ karno + trt, veteran, cut = 1:40)
  fit <- small(dsurv_pooled(Surv(tstart, month, status) ~ karno, split))
  path <- data.frame(tstart = c(2, 0, 4), month = c(4, 2, 6), status = 0, karno = c(60, 80, 30))
  curve <- expect_silent(survfit(fit, path, id = rep(1, 3)))
  expect_equal(curve$time, 1:6)
  expect_equal(curve$surv[4], 0.425705, tolerance = 1e-5)
  both <- survfit(fit, rbind(path, path[c(2, 1, 3), ])[c(1, 4, 2, 5, 3, 6), ], id = rep(1:2, 3))
  expect_equal(both$surv, rep(curve$surv, 2))
  expect_warning(survfit(fit, path[3:2, ], id = c(1, 1)), class = "dsurv_warning_path")
  again <- expect_silent(survfit(fit, path[c(2, 2), ], id = c(1, 1)))
  expect_equal(again$surv[4], again$surv[2]^2)
})
