averages <- function(fit, ..., set = list(z = 0:1)) dsurv_standardise(fit, set, 3, ...)$table

test_that("split rows count each subject once, and need to say who that is", {
  data <- grouped_cohort(200)
  pieces <- survSplit(Surv(t, s) ~ ., data, cut = 1:8)
  wanted <- averages(dsurv_pooled(Surv(t, s) ~ z + x, data, robust = TRUE))
  model <- Surv(tstart, t, s) ~ z + x
  for (rows in list(pieces, pieces[order(-pieces$t, pieces$x), ])) {
    expect_equal(averages(dsurv_pooled(model, rows, id = id, robust = TRUE)), wanted)
    expect_equal(averages(dsurv_pooled(model, rows, cluster = id)), wanted)
    expect_error(averages(dsurv_pooled(model, rows)), "`id`", class = "dsurv_error_id")
  }
  late <- dsurv_pooled(Surv(entry, t, s) ~ z + x, data)
  expect_equal(averages(late), averages(update(late, id = id)))
})

test_that("a covariate that changes within a subject must be in `set`", {
  fit <- dsurv(Surv(start, stop, event) ~ transplant + age, heart, id = id)
  expect_error(averages(fit, set = list(age = 0)), "transplant", class = "dsurv_error_varying")
  expect_identical(dsurv_standardise(fit, list(transplant = 0:1), 100)$n, 103L)
})

test_that("`subset` and `weights` choose among the subjects, wherever their variables are", {
  data <- grouped_cohort(200)
  data$x[c(2, 9)] <- NA
  fit <- dsurv_pooled(Surv(t, s) ~ z + x, data, o, subset = id > 5)
  used <- na.omit(data[-(1:5), ])
  direct <- function(rows, weights) {
    risks <- 1 - predict(fit, transform(rows, z = 0), "survival", times = 3)
    weighted.mean(risks, weights)
  }
  chosen <- used[used$g == "a", ]
  expect_equal(averages(fit, subset = g == "a")$estimate[1], direct(chosen, chosen$o))
  expect_equal(averages(fit, subset = data$g == "a"), averages(fit, subset = used$g == "a"))
  expect_equal(averages(fit, subset = g == "a", weights = w)$estimate[1], direct(chosen, chosen$w))
  expect_equal(averages(fit, newdata = used, weights = w)$estimate[1], direct(used, used$w))
  evenly <- averages(fit, weights = 1, variance = "model")
  expect_equal(averages(fit, weights = 1000, variance = "model"), evenly)
  data <- data[200:1, ]
  expect_error(averages(fit, subset = g == "a"), "subset", class = "dsurv_error")
  expect_identical(nrow(averages(fit, subset = x > 0)), 4L)
  expect_error(averages(fit, subset = x > 99), class = "dsurv_error_empty")
  expect_error(averages(fit, weights = x), "negative", class = "dsurv_error_weights")
})

test_that("whole weights are repeated people under the model's variance", {
  data <- grouped_cohort(100)
  model <- Surv(t, s) ~ z + x
  repeated <- dsurv(model, data[rep(data$id, data$w), ])
  expect_equal(averages(dsurv(model, data, w)), averages(repeated))
})

test_that("`set` reaches raw variables with the data gone, and refuses what the fit never saw", {
  data <- grouped_cohort(200)
  wanted <- averages(dsurv(Surv(t, s) ~ z * x + g, data))
  fit <- dsurv(Surv(t, s) ~ factor(z) + scale(x) + I(z * x) + g, data)
  rm(data)
  expect_equal(averages(fit), wanted, tolerance = 1e-7)
  both <- averages(fit, set = list(z = 0:1, g = c("b", "a")))
  expect_identical(both$scenario[1:3], c("z=0, g=b", "z=1, g=b", "z=0, g=a"))
  expect_error(averages(fit, set = list(w = 1)), "`w`", class = "dsurv_error_set")
  expect_error(averages(fit, set = list(g = "c")), "\"c\"", class = "dsurv_error_level")
  expect_error(averages(fit, set = list(z = 1:2)), "0 and 1", class = "dsurv_error_level")
  expect_error(averages(fit, set = list(0:1)), "`set`", class = "dsurv_error_argument")
  expect_warning(averages(fit, set = list(x = 4)), class = "dsurv_warning_extrapolation")
})

test_that("a fit of the first format is standardised", {
  fit <- readRDS(test_path("saved", "format-1.rds"))$fits$logit
  data <- grouped_cohort(80, times = 4)
  fresh <- small(dsurv_pooled(formula(fit), data, w))
  expect_equal(small(averages(fit)), small(averages(fresh)))
})
