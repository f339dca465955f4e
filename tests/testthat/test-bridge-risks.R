test_that("riskRegression and pec score a fit as they do coxph's", {
  skip_if_not_installed("pec")
  skip_if_not_installed("riskRegression")
  fits <- both_fits(Surv(t, s) ~ x + z + strata(g), x = TRUE, data = untied_cohort(400))
  rows <- untied_cohort(100, seed = 2)
  times <- c(0, 0.3, 1, 100)
  risks <- lapply(fits, riskRegression::predictRisk, data.table::as.data.table(rows), times)
  expect_lt(max(abs(risks$ours - risks$theirs)[, 1:3]), 0.01)
  expect_identical(is.na(risks$ours[, 4]), is.na(risks$theirs[, 4]))
  expect_equal(pec::predictSurvProb(fits$ours, rows, times), 1 - risks$ours)
  scores <- riskRegression::Score(fits, Surv(t, s) ~ 1, rows, times = 1, null.model = FALSE)
  expect_equal(scores$AUC$score$AUC[1], scores$AUC$score$AUC[2], tolerance = 0.005)
  expect_equal(scores$Brier$score$Brier[1], scores$Brier$score$Brier[2], tolerance = 0.005)
  withr::local_package("pec")
  index <- pec::cindex(fits, Surv(t, s) ~ 1, rows, eval.times = 1, verbose = FALSE)$AppCindex
  expect_equal(index$ours, index$theirs, tolerance = 0.005)
})

test_that("marginaleffects gets no probabilities, whose errors it would understate", {
  fit <- dsurv(Surv(t, s) ~ x, untied_cohort())
  rows <- data.frame(x = 1:2)
  expect_same_numbers(get_predict.dsurv(fit, rows, "risk")$estimate, predict(fit, rows, "risk"))
  expect_error(get_predict.dsurv(fit, rows, "survival"), "baseline", class = "dsurv_error_argument")
})
