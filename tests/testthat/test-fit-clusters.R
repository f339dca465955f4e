lung <- transform(subset(survival::lung, !is.na(inst)), quarter = ceiling(time / 90))

test_that("the model supplies the baseline's variance where a stratum is one cluster", {
  row <- data.frame(age = 60, sex = 1, inst = 1)
  for (fit in fit_all_six(Surv(quarter, status) ~ age + sex + strata(inst), lung, cluster = inst)) {
    model <- predict(fit, row, "survival", times = 2, se.fit = TRUE, variance = "model")
    expect_warning(
      robust <- predict(fit, row, "survival", times = 2, se.fit = TRUE), "inst=1",
      class = "dsurv_warning_cluster"
    )
    expect_equal(c(model$se.fit), 0.09, tolerance = 0.06)
    expect_equal(robust$se.fit, model$se.fit, tolerance = 0.05)
    curve <- suppressWarnings(summary(survfit(fit, row), times = 2))
    expect_equal(curve$std.err, c(robust$se.fit))
  }
})

test_that("with no covariates that is Greenwood's variance, at any scale of the weights", {
  wanted <- survival::survfit(Surv(quarter, status) ~ 1, lung, subset = inst == 1)
  for (scale in c(1, 0.01, 50)) {
    weights <- rep(scale, nrow(lung))
    fit <- dsurv_wmh(Surv(quarter, status) ~ strata(inst), lung, weights, cluster = inst)
    curve <- small(survfit(fit, data.frame(inst = 1)))
    expect_equal(curve$std.err[1:5], wanted$std.err[1:5])
  }
})

test_that("two clusters in a stratum give the baseline's variance on average", {
  withr::local_seed(1)
  data <- data.frame(g = rep(1:300, each = 40), cluster = rep(1:600, each = 20), t = 1)
  data$s <- rbinom(nrow(data), 1, 0.4)
  data$t[data$s == 0] <- 2
  fit <- dsurv_bp(Surv(t, s) ~ strata(g), data, cluster = cluster)
  found <- small(predict(fit, data.frame(g = 1:300), "hazard", times = 1, se.fit = TRUE))
  expect_equal(mean(found$se.fit^2) / (0.4 * 0.6 / 40), 1, tolerance = 0.1)
})

test_that("fitted risks and means keep their baseline's variance too", {
  lung$died <- lung$status - 1
  row <- data.frame(sex = 1, inst = 1)
  error <- function(fit, ...) predict(fit, row, se.fit = TRUE, ...)$se.fit
  risk <- suppressWarnings(dsurv_rr(died ~ sex + strata(inst), lung, cluster = inst))
  expect_warning(robust <- error(risk), class = "dsurv_warning_cluster")
  expect_equal(robust / error(risk, variance = "model"), c(`1` = 1), tolerance = 0.1)
  counts <- aggregate(cbind(died, lived = 1 - died) ~ sex + inst, lung, sum)
  grouped <- suppressWarnings(
    dsurv_rr(cbind(died, lived) ~ sex + strata(inst), counts, cluster = inst)
  )
  expect_equal(small(error(grouped)), robust)
  mean <- dsurv_rr(time ~ strata(inst), lung, cluster = inst)
  times <- lung$time[lung$inst == 1]
  expect_equal(unname(small(error(mean))), sqrt(sum((times - mean(times))^2)) / sum(times))
})

test_that("many clusters in each stratum give curves in silence", {
  fit <- dsurv_wmh(Surv(quarter, status) ~ age + strata(sex), lung, cluster = seq_along(age) %/% 2)
  expect_silent(survfit(fit))
})

test_that("a level that few clusters have is named", {
  lung$treated <- as.integer(lung$inst %in% c(1, 12))
  expect_warning(
    dsurv_bp(Surv(quarter, status) ~ age + treated, lung, cluster = inst),
    "`treated` is 1 in only 2 clusters", class = "dsurv_warning_cluster"
  )
  fit <- expect_silent(dsurv_bp(Surv(quarter, status) ~ factor(ph.ecog), lung))
  expect_warning(vcov(fit, "robust"), "is 3 in only 1 row", class = "dsurv_warning_cluster")
  expect_silent(dsurv_bp(Surv(quarter, status) ~ age + factor(sex), lung, cluster = inst))
})

test_that("whole weights that change within a subject are sampling weights", {
  veteran <- cbind(monthly_veteran(), id = 1:137)
  split <- survival::survSplit(Surv(month, status) ~ karno + id, veteran, cut = 1:40)
  kept <- split[split$status == 1 | seq_len(nrow(split)) %% 5 == 0, ]
  kept$w <- ifelse(kept$status == 1, 1, 5)
  fit <- small(dsurv_pooled(Surv(tstart, month, status) ~ karno, kept, w, id = id))
  expect_equal(sqrt(c(vcov(fit))), 0.009650, tolerance = 1e-4)
  expect_output(print(fit), "sampling\\s+weights")
  for (fit in fit_all_six(Surv(tstart, month, status) ~ karno, kept, w, id = id)) {
    expect_identical(fit$variance, "robust")
  }
  counted <- dsurv_bp(Surv(tstart, month, status) ~ karno, split, 1 + id %% 3, id = id)
  expect_identical(counted$variance, "model")
  expect_output(print(counted), "counts\\s+of\\s+repeated\\s+rows")
})
