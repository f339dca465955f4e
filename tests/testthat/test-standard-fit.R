# As the checked values are listed.
checked_figures <- function(fit, ...) {
  at <- function(time, type, variance) {
    suppressWarnings(
      dsurv_standardise(fit, list(treat = 0:1), time, type, variance = variance, ...),
      classes = "dsurv_warning_hazard"
    )
  }
  robust <- at(6, "risk", "robust")
  c(
    line_of(robust, "risk"), line_of(robust, "difference"),
    line_of(at(6, "risk", "model"), "difference")[2], line_of(robust, "ratio")[2],
    line_of(at(12, "rmst", "robust"), "difference")
  )
}

expect_figures <- function(found, wanted) {
  expect_lt(max(abs(found - wanted) / rep(c(1e-6, 1e-5), c(6, 2))), 1)
}

test_that("smooth baselines give the checked values", {
  data <- transform(veteran_months(), w = age / 60, group = seq_along(age) %% 30)
  fit <- dsurv_pooled(Surv(month, status) ~ treat * log(.time) + karno, data, periods = 1:34)
  found <- rbind(
    checked_figures(fit), checked_figures(fit, newdata = data),
    checked_figures(fit, subset = prior == 10),
    checked_figures(update(fit, weights = w, cluster = group)),
    checked_figures(update(fit, link = "cloglog"))
  )
  expect_figures(t(found), c(
    0.745170, 0.038704, 0.047105, 0.051781, 0.049017, 0.067534, -0.56499, 0.52943,
    0.745170, 0.037669, 0.047105, 0.051997, 0.048979, 0.067965, -0.56499, 0.53016,
    0.766685, 0.046584, 0.045672, 0.050399, 0.047655, 0.064158, -0.56191, 0.51898,
    0.749263, 0.031624, 0.047031, 0.047376, 0.049575, 0.061381, -0.54729, 0.50761,
    0.745157, 0.038226, 0.045299, 0.050387, 0.046909, 0.065804, -0.54768, 0.51935
  ))
})

test_that("every fitter gives the checked values", {
  wanted <- list(
    logit = c(0.757367, 0.041231, 0.050519, 0.051498, 0.048177, 0.065719, -0.53388, 0.54499),
    cloglog = c(0.755482, 0.041063, 0.049707, 0.050125, 0.046526, 0.064177, -0.53122, 0.53591),
    bp = c(0.764626, 0.040098, 0.038454, 0.047878, 0.045406, 0.060936, -0.41615, 0.51732),
    wmh = c(0.757306, 0.040919, 0.059522, 0.053110, 0.049584, 0.067447, -0.63141, 0.56445),
    pb = c(0.757094, 0.040645, 0.049447, 0.049038, 0.046459, 0.062662, -0.52828, 0.52411),
    exact = c(0.758650, 0.040996, 0.050675, 0.050523, 0.047780, 0.064374, -0.53524, 0.53438),
    marginal = c(0.755256, 0.041165, 0.051302, 0.049461, 0.046872, 0.063316, -0.54823, 0.52873)
  )
  for (name in names(wanted)) {
    fit <- fitters[[name]](Surv(month, status) ~ treat + karno, veteran_months())
    expect_figures(checked_figures(fit), wanted[[name]])
  }
  fit <- dsurv_pooled(Surv(month, status) ~ treat + karno + treat:log(.time), veteran_months())
  expect_figures(
    checked_figures(fit),
    c(0.758839, 0.043008, 0.047220, 0.052531, 0.048735, 0.067250, -0.60431, 0.54105)
  )
})

test_that("a saturated model gives Kaplan and Meier's curves and means, with Greenwood's errors", {
  data <- grouped_cohort(400, times = 5)
  curves <- survfit(Surv(t, s) ~ z, data)
  means <- summary(curves, rmean = 3.5)$table
  fits <- c(
    lapply(fitters, function(fitter) fitter(Surv(t, s) ~ strata(z), data)),
    list(dsurv_pooled(Surv(t, s) ~ z * factor(.time), data, periods = 1:5))
  )
  for (fit in fits) {
    found <- dsurv_standardise(fit, list(z = 0:1), type = "survival")$table[1:10, ]
    expect_same_numbers(found$estimate, curves$surv)
    expect_same_numbers(found$std.error, summary(curves)$std.err)
    found <- dsurv_standardise(fit, list(z = 0:1), 3.5, "rmst")$table[1:2, ]
    expect_same_numbers(found[c("estimate", "std.error")], means[, c("rmean", "se(rmean)")])
  }
})

test_that("an influence is the slope in its cluster's weight", {
  data <- transform(grouped_cohort(120, times = 5), w = w + 0.5, many = factor(id %% 6))
  models <- list(
    list(Surv(entry, t, s) ~ z * x + many + strata(g) + offset(o)),
    list(Surv(t, s) ~ factor(z) + I(z * x) + x:log(.time)),
    list(Surv(t, s) ~ z * .time + x + many, periods = 1:5)
  )
  for (model in models) {
    for (type in c("risk", "rmst")) {
      averages <- function(factor, ...) {
        weights <- data$w * ifelse(data$family == 7, factor, 1)
        given <- list(data = data, weights = weights, cluster = data$family, id = data$id)
        fit <- small(do.call(dsurv_pooled, c(model, given)))
        small(dsurv_standardise(fit, list(z = 0:1), 2:3, type, subset = x > -1, ...))
      }
      on_scale <- function(factor) {
        with(averages(factor)$table, ifelse(quantity == "ratio", log(abs(estimate)), estimate))
      }
      found <- averages(1, influence = TRUE)
      expect_same_numbers(found$influence["7", ], numerical_derivative(on_scale, 1), 1e-5)
      expect_same_numbers(colSums(found$influence^2), found$table$std.error^2)
    }
  }
})

test_that("one outside row gives that row's curve, and the times and threads change nothing", {
  data <- grouped_cohort(3000, times = 40)
  row <- data.frame(x = 0.3, z = 1, g = "b")
  for (variance in c("model", "robust")) {
    fit <- dsurv_wmh(Surv(t, s) ~ x + z + strata(g), data, cluster = family, variance = variance)
    found <- dsurv_standardise(fit, times = 1:40, type = "survival", newdata = row)$table
    wanted <- predict(fit, row, "survival", se.fit = TRUE, times = 1:40)
    expect_same_numbers(found[c("estimate", "std.error")], cbind(c(wanted$fit), c(wanted$se.fit)))
    all <- lapply(1:2, function(threads) {
      dsurv_standardise(update(fit, threads = threads), list(x = -1:5 / 2))$table
    })
    expect_identical(all[[1]], all[[2]])
    last <- dsurv_standardise(fit, list(x = -1:5 / 2), 40)$table
    expect_equal(all[[1]][all[[1]]$time == 40, ], last, ignore_attr = TRUE)
  }
})

test_that("the three published results of NHEFS are reproduced", {
  path <- file.path(Sys.getenv("DSURV_DATA_DIR"), "nhefs.csv")
  skip_if_not(file.exists(path), "DSURV_DATA_DIR has no nhefs.csv")
  data <- read.csv(path)
  confounders <- c(
    "sex", "race", sprintf("factor(%s)", c("education", "exercise", "active")),
    sprintf("%1$s + I(%1$s^2)", c("age", "smokeintensity", "smokeyrs", "wt71"))
  )
  quitting <- fitted(glm(reformulate(confounders, "qsmk"), binomial, data))
  data$w <- ifelse(data$qsmk == 1, mean(data$qsmk) / quitting, mean(1 - data$qsmk) / (1 - quitting))
  plain <- dsurv_pooled(Surv(month, death) ~ qsmk * (.time + I(.time^2)), data, periods = 1:120)
  adjusted <- update(plain, reformulate(c(".", confounders, "smkintensity82_71"), "."))
  found <- vapply(list(plain, update(plain, weights = w), adjusted), function(fit) {
    table <- dsurv_standardise(fit, list(qsmk = 0:1), 120, "survival", variance = "robust")$table
    c(round(-2 * fit$loglik[2], 3), round(c(table$estimate[1:2], table$std.error[3]), 6))
  }, numeric(4))
  expect_equal(c(found), c(
    4631.263, 0.820106, 0.761787, 0.023370, 4626.201, 0.804652, 0.806667, 0.023314,
    4185.734, 0.806479, 0.803946, 0.024349
  ))
})

test_that("times that the fit cannot serve are refused, and doubtful values are explained", {
  data <- grouped_cohort(200)
  fit <- dsurv_pooled(Surv(t, s) ~ z + .time, data, periods = 1:8)
  at <- function(times, model = fit, ...) dsurv_standardise(model, list(z = 0:1), times, ...)
  expect_error(at(2.5), "2.5", class = "dsurv_error_periods")
  expect_error(at(9), "last period", class = "dsurv_error_follow_up")
  expect_error(at(9, dsurv(Surv(t, s) ~ z, data)), "ends at 8", class = "dsurv_error_follow_up")
  expect_error(at(NA), "times", class = "dsurv_error_argument")
  expect_error(at(1, dsurv(Surv(t, s) ~ z + tt(x), data)), class = "dsurv_error_tt")
  expect_identical(at(0)$table$estimate, c(0, 0, 0, NA))
  expect_output(print(at(0)), "no ratio")
  data[1, c("x", "t")] <- c(6, 1)
  risky <- dsurv_bp(Surv(t, s) ~ z + x, data)
  expect_warning(found <- at(3, risky), "% of subjects", class = "dsurv_warning_hazard")
  expect_gt(found$overflow[[1]], 0)
})

test_that("the result prints, tidies and draws", {
  fit <- dsurv(Surv(t, s) ~ z + x, grouped_cohort(200))
  found <- dsurv_standardise(fit, list(z = 0:1), conf.int = 0.9)
  expect_snapshot(print(dsurv_standardise(fit, list(z = 0:1), c(2, 4))))
  expect_equal(as.data.frame(tidy(found)), as.data.frame(found))
  ratios <- found$table[found$table$quantity == "ratio", ]
  expect_equal(ratios$conf.high, ratios$estimate * exp(qnorm(0.95) * ratios$std.error))
  withr::local_pdf(NULL)
  skip_if_not_installed("ggplot2")
  for (type in c("curves", "difference", "ratio")) {
    wanted <- found$table[found$table$quantity == sub("curves", "risk", type), ]
    expect_identical(plot(found, type)$estimate, wanted$estimate)
    expect_true(all(wanted$conf.low %in% ggplot2::autoplot(found, type)$data$conf.low))
  }
  expect_error(plot(dsurv_standardise(fit), "difference"), "two scenarios", class = "dsurv_error")
})

test_that("one scenario at one time prints", {
  expect_output(print(dsurv_standardise(dsurv(Surv(t, s) ~ x, tiny), times = 2)), "as observed")
})
