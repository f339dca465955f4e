test_that("a status of text or codes shows the factor() call to write", {
  data <- transform(competing_data(1), text = c("censored", "ill", "buried")[k + 1])
  expect_error(
    dsurv(Surv(time, k) ~ x, data), "factor(k, levels = c(0, 1, 2))",
    fixed = TRUE, class = "dsurv_error_status"
  )
  call <- "factor(text, levels = c(\"censored\", \"buried\", \"ill\"))"
  expect_error(dsurv(Surv(time, text) ~ x, data), call, fixed = TRUE, class = "dsurv_error_status")
  expect_error(
    dsurv(Surv(time, factor(text)) ~ x, data), call,
    fixed = TRUE, class = "dsurv_error_status"
  )
})

test_that("a first level that looks like an event is named", {
  data <- subset(competing_data(2), k > 0)
  data$way <- factor(c("death", "discharge")[data$k])
  expect_warning(
    dsurv_bp(Surv(time, way) ~ x, data), "\"death\".*looks like",
    class = "dsurv_warning_status"
  )
  expect_warning(dsurv_bp(Surv(time, factor(k)) ~ x, data), "\"1\"", class = "dsurv_warning_status")
})

test_that("the other designs check a factor's first level too", {
  data <- transform(competing_data(2), state = factor(ifelse(k > 0, "dead", "living")))
  expect_error(dsurv_tables(Surv(time, state) ~ z, data = data), class = "dsurv_error_status")
  expect_error(dsurv_sample(Surv(time, state) ~ 1, data), class = "dsurv_error_status")
})

test_that("each way to write causes gives one fit, and two levels give the plain one", {
  data <- competing_data(3)
  data$y <- Surv(data$time, data$cause)
  expected <- coef(dsurv_bp(Surv(time, cause) ~ x, data))
  expect_equal(coef(dsurv_bp(y ~ x, data)), expected)
  expect_equal(coef(dsurv_bp(Surv(time, k, type = "mstate") ~ x, data)), expected)
  expect_equal(coef(dsurv_bp(survival::Surv(time, factor(k)) ~ x, data)), expected)
  data$y <- Surv(data$time, factor(data$k == 1))
  for (formula in c(y ~ x, Surv(time, factor(k == 1)) ~ x)) {
    fit <- dsurv_bp(formula, data)
    expect_equal(coef(fit), c(x = expected[[1]]))
    expect_output(print(fit), "first level, \"FALSE\"")
  }
})

test_that("a cause with no events is left out, and the others keep their names", {
  data <- competing_data(4, 300, causes = 3)
  expect_warning(
    fit <- dsurv_wmh(Surv(time, cause) ~ x, data, subset = k != 2), "cause \"b\"",
    class = "dsurv_warning_no_events"
  )
  kept <- dsurv_wmh(Surv(time, droplevels(cause)) ~ x, data[data$k != 2, ])
  fields <- c("n.event", "pstate", "states")
  expect_named(coef(fit), c("x_1:2", "x_1:4"))
  expect_equal(unname(vcov(fit)), unname(vcov(kept)))
  expect_equal(unclass(survfit(fit))[fields], unclass(survfit(kept))[fields])
})

test_that("follow-up after an event is refused as a multi-state model", {
  long <- cause_periods(competing_data(5))
  row <- which(duplicated(long$id, fromLast = TRUE))[1]
  long$cause[row] <- "a"
  expect_error(
    dsurv(Surv(period - 1, period, cause) ~ x, long, id = id),
    paste0("`id` ", long$id[row], ", at row ", row.names(long)[row + 1], ".*multi-state"),
    class = "dsurv_error_response"
  )
})

test_that("what knows one cause only refuses several", {
  data <- competing_data(6)
  formula <- Surv(time, cause) ~ x
  refused <- function(call) expect_error(call, "dsurv-causes", class = "dsurv_error_causes")
  refused(dsurv_pooled(formula, data, periods = 1:6))
  refused(dsurv_bp(formula, data, efficient = TRUE))
  for (fit in list(dsurv_bp(formula, data), dsurv(formula, data, subdistribution = "a"))) {
    refused(dsurv_basehaz(fit))
    refused(basehaz(fit))
    refused(concordance(fit))
    refused(survfit(fit, data[1:2, ], id = id))
    refused(plot(fit, "events"))
  }
  expect_error(
    dsurv_tables(Surv(time, cause) ~ z, data = data), "several causes",
    class = "dsurv_error_response"
  )
})
