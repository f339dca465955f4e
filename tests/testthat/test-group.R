test_that("events move up, and censored times late or early", {
  y <- Surv(c(3, 20, 20, 41, 0.6 / 0.03), c(1, 1, 0, 0, 1))
  expect_equal(dsurv_group(y, 20)[, "time"], c(20, 20, 40, 60, 20))
  expect_equal(dsurv_group(y, 20, censored = "early")[, "time"], c(20, 20, 20, 40, 20))
  expect_equal(dsurv_group(y, breaks = c(10, 20, 45))[, "time"], c(10, 20, 45, 45, 20))
})

test_that("a time on the grid stays there despite rounding error", {
  expect_equal(
    dsurv_group(Surv(c(0.6, 0.6, 0.1 + 0.2), c(1, 0, 1)), 0.2)[, "time"], c(0.6, 0.8, 0.4)
  )
  expect_equal(dsurv_group(Surv(0.1 + 0.2, 1), breaks = c(0.3, 1))[[1, "time"]], 0.3)
})

test_that("start times move down, and bad grids are refused", {
  y <- Surv(c(5, 25), c(30, 28), c(1, 0))
  expect_equal(unclass(dsurv_group(y, 20))[, 1:2], cbind(start = c(0, 20), stop = 40))
  expect_warning(dsurv_group(y, 20, censored = "early"), "row 2", class = "dsurv_warning_group")
  expect_error(dsurv_group(y, breaks = c(0, 29)), "row 1", class = "dsurv_error_argument")
  expect_error(dsurv_group(y, width = 0), "width", class = "dsurv_error_argument")
})
