vet <- monthly_veteran()
model <- Surv(month, status) ~ karno + age + strata(trt)
patients <- data.frame(karno = c(40, 80), age = 60)
withr::local_pdf(NULL)

# The fitted hazard of each row at each month at which it is at risk.
hazards_by_month <- function(fit, months) {
  hazards <- suppressWarnings(predict(fit, vet, type = "hazard", times = months))
  lapply(seq_along(months), function(j) rep(hazards[, j], vet$count * (vet$month >= months[j])))
}

test_that("the band has the quantiles of the fitted hazards' distribution", {
  for (fit in fit_all_six(model, vet, weights = count)) {
    band <- plot(fit, "events", level = 0.9)
    hazards <- hazards_by_month(fit, band$time)
    expect_equal(band$observed, with(vet[vet$status == 1, ], c(rowsum(count, month))))
    expect_equal(band$expected, vapply(hazards, sum, 0))
    limits <- vapply(hazards, function(p) {
      mass <- Reduce(function(mass, p) c(mass * (1 - p), 0) + c(0, mass * p), pmin(p, 1), 1)
      findInterval(c(0.05, 0.95), cumsum(mass))
    }, numeric(2))
    expect_equal(rbind(band$low, band$high), limits)
    squares <- rowsum(call_model(core_hazard_sums, fit)[, 2], event_times(fit)$time)
    expect_equal(c(squares), vapply(hazards, function(p) sum(p^2), 0))
  }
})

test_that("on many times the band from sums is within one of the exact band", {
  withr::local_seed(1)
  x <- rnorm(1600)
  for (fit in fit_all_six(Surv(rexp(1600, exp(x / 2)), rep(1, 1600)) ~ x)[c(1, 2, 3)]) {
    band <- plot(fit, "events")
    expect_lte(nrow(band), 50)
    expect_equal(sum(band$observed), 1600)
    bins <- bin_times(event_times(fit)$time)$code
    exact <- call_model(core_event_quantiles, fit, bins, c(0.025, 0.975))
    expect_lte(max(abs(cbind(band$low, band$high) - exact)), 1)
  }
})

test_that("each curve is labelled with its own row and stratum", {
  fit <- dsurv_wmh(model, vet)
  third <- function(points, curve) points$estimate[points$curve == curve & points$time == 3]
  expected <- c(predict(fit, data.frame(karno = 80, age = 60, trt = 1), "survival", times = 3))
  expect_equal(third(plot(fit, newdata = patients), "karno=80, trt=1"), expected)
  expect_equal(third(plot(fit, newdata = cbind(patients, trt = 2:1)), "karno=80, trt=1"), expected)
  expect_equal(third(plot(fit, newdata = patients[2, ], conf.int = FALSE), "trt=1"), expected)
  expect_equal(nlevels(plot(dsurv_wmh(Surv(month, status) ~ 1, vet))$curve), 1)
  expect_error(plot(fit, newdata = vet), "137 curves", class = "dsurv_error_limit")
  expect_error(plot(dsurv_exact(case ~ induced + strata(stratum), infert)), class = "dsurv_error")
})

results <- list(
  dsurv_compare(model, vet, weights = count / 2), dsurv_zph(dsurv_wmh(model, vet)),
  dsurv_ties(Surv(time, status) ~ karno + age, vet, c(30, 90))
)

test_that("the panels show the results' own numbers", {
  expect_equal(plot(results[[1]])$low, exp(results[[1]]$table$conf.low))
  test <- results[[2]]
  points <- plot(test, "age")
  line <- lm(y ~ x, list(y = test$y[, "age"], x = test$x), weights = test$n.event)
  expect_equal(points$trend, unname(predict(line, points)))
  expect_equal(weighted.mean(points$estimate, points$events), points$constant[1], tolerance = 1e-6)
  expect_equal(subset(plot(results[[3]]), panel == "SSH")$value, results[[3]]$table$ssh)
  expect_error(plot(test, "prior"), "parm", class = "dsurv_error_argument")
})

test_that("graphical parameters are restored", {
  withr::local_par(mfrow = c(1, 2), mar = c(4, 4, 1, 1), oma = c(1, 0, 0, 0))
  settings <- function() par("mfrow", "mar", "oma", "mgp", "cex")
  before <- settings()
  for (result in results) {
    plot(result, xlab = quote(alpha))
    plot(result, parm = 1)
    expect_equal(settings(), before)
  }
})

test_that("autoplot draws the same data", {
  skip_if_not_installed("ggplot2")
  fit <- dsurv_wmh(model, vet)
  for (result in results) {
    picture <- ggplot2::autoplot(result)
    expect_silent(print(picture))
    expect_equal(Filter(is.numeric, picture$data), Filter(is.numeric, plot(result)))
  }
  events <- ggplot2::layer_data(ggplot2::autoplot(fit, "events"), 3)
  expect_equal(events$y, plot(fit, "events")$observed)
  risks <- dsurv_rr(case ~ induced + spontaneous, infert)
  expect_equal(10^ggplot2::layer_data(ggplot2::autoplot(risks), 2)$x, plot(risks)$estimate)
  expect_equal(ggplot2::autoplot(risks, "calibration")$data, plot(risks, "calibration"))
  drawn <- ggplot2::layer_data(ggplot2::autoplot(fit, newdata = patients), 2)
  expect_setequal(drawn$y, c(1, plot(fit, newdata = patients)$estimate))
})
