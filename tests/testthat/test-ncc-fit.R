cohort <- sampling_test_cohort()
counter <- draw_quietly(
  Surv(entry, exit, status) ~ z + exposed + strata(surrogate), cohort, "counter", 2
)

ncc_numbers <- function(fit) unname(c(coef(fit), fit$variances, fit$score))

test_that("infert gives the reference values", {
  fit <- dsurv_ncc(case ~ I(spontaneous > 0) + strata(stratum), infert)
  expect_equal(c(fit$table[2, 1], fit$table[1, 2]), c(25, 6))
  expect_equal(exp(coef(fit)), c("I(spontaneous > 0)TRUE" = 25 / 6))
  expect_equal(unname(round(fit$variances, 7)), c(0.0814815, 0.1173037, 0.0993926))
  expected <- list(
    equal = c(2.761004, 0.0520727, 0.0414327), optimal = c(2.813224, 0.0553430, 0.0402883),
    symmetric = c(2.842832, 0.0559768, 0.0409610)
  )
  for (method in names(expected)) {
    fit <- dsurv_ncc(case ~ spontaneous + strata(stratum), infert, method = method)
    found <- unname(c(exp(coef(fit)), vcov(fit, "optional"), vcov(fit)))
    expect_equal(round(found, c(6, 7, 7)), expected[[method]])
  }
})

test_that("pairs give the conditional logistic estimate and variance", {
  pairs <- draw_quietly(Surv(entry, exit, status) ~ exposed, cohort, m = 2)
  expected <- clogit_estimate(case ~ exposed + strata(set), pairs)
  fit <- dsurv_ncc(case ~ exposed + strata(set), pairs)
  expect_equal(ncc_numbers(fit)[1:4], expected[c(1, 2, 2, 2)], tolerance = 1e-7)
})

test_that("equal weights give mantelhaen.test, with one case in a set or several", {
  sets <- subset(infert, ave(case, stratum, FUN = length) == 3)
  for (together in c(1, 2, 41)) {
    sets$set <- (as.integer(factor(sets$stratum)) - 1) %/% together
    fit <- dsurv_ncc(case ~ I(spontaneous > 0) + strata(set), sets, variance = "balanced")
    test <- with(sets, mantelhaen.test(spontaneous > 0, case, set, correct = FALSE))
    expect_equal(
      unname(c(exp(c(coef(fit), confint(fit))), fit$score)),
      unname(c(test$estimate, test$conf.int, test$statistic))
    )
  }
  expect_output(print(fit), "hazard odds ratio")
  expect_warning(vcov(fit, "optional"), "too small", class = "dsurv_warning_variance")
})

test_that("a full cohort gives the log-rank test and the reference values", {
  fit <- dsurv_ncc(Surv(futime, fustat) ~ I(rx - 1), survival::ovarian)
  logrank <- survival::survdiff(Surv(futime, fustat) ~ rx, survival::ovarian)
  expect_equal(fit$table[2, 1] - fit$table[1, 2], (logrank$obs - logrank$exp)[2])
  expect_equal(fit$score, logrank$chisq)
  found <- unname(c(exp(coef(fit)), fit$variances[2:1]))
  expect_equal(round(found, 7), c(0.53424, 0.3435505, 0.3820858))
  hazard <- predict(fit, data.frame(rx = 1), "cumhaz", times = 638)
  expect_equal(round(c(hazard$estimate, hazard$std.error^2), 7), c(0.9209025, 0.1321791))
})

test_that("a cohort equals its whole risk sets, however its follow-up is split", {
  tied <- sampling_test_cohort(digits = 1)
  formula <- Surv(entry, exit, status) ~ z + strata(sex)
  sets <- dsurv_sample(formula, tied, "full")
  pieces <- survival::survSplit(Surv(entry, exit, status) ~ ., tied, cut = c(0.55, 2.05))
  for (baseline in c("stratum", "common")) {
    whole <- dsurv_ncc(formula, tied, method = "optimal", baseline = baseline)
    others <- list(
      dsurv_ncc(case ~ z + strata(set), sets, method = "optimal", baseline = baseline),
      dsurv_ncc(formula, pieces, method = "optimal", baseline = baseline)
    )
    for (other in others) {
      expect_equal(ncc_numbers(other), ncc_numbers(whole))
      expect_equal(predict(other, type = "cumhaz"), predict(whole, type = "cumhaz"))
    }
  }
  expect_output(print(dsurv_ncc(Surv(ceiling(exit), status) ~ z, tied)), "Ties are heavy")
})

test_that("rescoring rescales the estimate, and reversal inverts the symmetric one", {
  for (method in c("equal", "optimal", "symmetric")) {
    fit <- dsurv_ncc(case ~ z + strata(set), counter, method = method)
    for (unit in c(10, 1e-9, 1e9)) {
      moved <- dsurv_ncc(case ~ I(unit * (z + 1e6)) + strata(set), counter, method = method)
      expect_equal(ncc_numbers(moved) * unit^c(1, 2, 2, 2, 0), ncc_numbers(fit), tolerance = 1e-7)
    }
  }
  scores <- c("2" = 0, "1" = 1, "0" = 2)
  reversed <- dsurv_ncc(case ~ factor(z) + strata(set), counter, scores = scores)
  expect_equal(ncc_numbers(reversed), ncc_numbers(fit) * c(-1, 1, 1, 1, 1))
})

test_that("weights are found, named or given as an offset, in any row order", {
  expected <- ncc_numbers(dsurv_ncc(case ~ z + strata(set), counter))
  bare <- data.frame(case = counter$case, z = counter$z, s = counter$set, w = counter$weight)
  padded <- rbind(bare, data.frame(case = 0, z = 9, s = 1:3, w = 0))
  fits <- list(
    dsurv_ncc(case ~ z + strata(s), bare[rev(seq_len(nrow(bare))), ], weights = w * 1e300),
    dsurv_ncc(case + 1 ~ z + offset(log(w)) + survival::strata(s), bare),
    dsurv_ncc(case == 1 ~ z + strata(s), padded, weights = w),
    with(bare, dsurv_ncc(case ~ z + strata(s), weights = w)),
    dsurv_ncc(case ~ z + strata(set), merge(counter, data.frame(row = 1:300, extra = 1)))
  )
  for (fit in fits) {
    expect_equal(ncc_numbers(fit), expected)
  }
  expect_warning(fit <- dsurv_ncc(case ~ z + strata(s), bare), class = "dsurv_warning_sample")
  expect_gt(abs(coef(fit) - expected[1]), 0.1)
})

test_that("exposures of every type agree", {
  expected <- ncc_numbers(dsurv_ncc(case ~ exposed + strata(set), counter))
  counter$`é %` <- ifelse(counter$exposed, "yes", "no")
  counter$unused <- ordered(counter$`é %`, c("never", "no", "yes"))
  fit <- dsurv_ncc(case ~ `é %` + strata(set), counter)
  expect_equal(ncc_numbers(fit), expected)
  expect_named(coef(fit), "`é %`yes")
  expect_equal(ncc_numbers(dsurv_ncc(case ~ unused + strata(set), counter)), expected)
  merged <- dsurv_ncc(case ~ z + strata(set), counter, scores = c(0, 1, 1))
  expect_equal(ncc_numbers(merged), expected)
})

test_that("one-sided comparisons are flagged infinite, and keep their score test", {
  pairs <- data.frame(case = 1:0, z = c(1, 0, 2, 1, 2, 0, 1, 1), set = rep(1:4, each = 2))
  for (sign in c(1, -1)) {
    expect_warning(
      fit <- dsurv_ncc(case ~ I(sign * z) + strata(set), pairs, method = "equal"),
      class = "dsurv_warning_infinite"
    )
    expect_equal(unname(c(coef(fit), fit$infinite, fit$converged)), c(sign * Inf, 1, 0))
    expect_equal(summary(fit)$sctest[["test"]], 4^2 / 6)
    expect_true(all(is.na(confint(fit))))
    expect_output(print(summary(fit)), "infinite")
    expect_error(predict(fit), class = "dsurv_error_prediction")
  }
})

test_that("the methods agree with each other", {
  fit <- dsurv_ncc(case ~ z + strata(set), counter)
  tidied <- tidy(fit, exponentiate = TRUE, conf.int = TRUE, conf.level = 0.9, variance = "optional")
  limits <- exp(coef(fit) + qnorm(c(0.05, 0.95)) * sqrt(fit$variances[["optional"]]))
  expect_equal(c(tidied$conf.low, tidied$conf.high), limits)
  expect_equal(as.vector(exp(confint(fit, "z", 0.9, "optional"))), limits)
  expect_equal(unname(summary(fit, 0.9, "optional")$conf.int[, 3:4]), limits)
  expect_equal(nobs(fit), sum(cohort$status))
  expect_output(print(fit), "one trend over 3 levels.*this package's own")
})

test_that("bad input is refused by name", {
  refuses <- function(pattern, formula = case ~ z + strata(set), ..., data = counter) {
    expect_error(dsurv_ncc(formula, data, ...), pattern, class = "dsurv_error")
  }
  refuses("exactly one exposure", case ~ z + exposed + strata(set))
  refuses("exactly one exposure", case ~ z:strata(set))
  refuses("exactly one exposure", case ~ strata(set))
  refuses("name the sets", case ~ z)
  refuses("cluster", case ~ z + cluster(row) + strata(set))
  refuses("Give `scores`", case ~ factor(z) + strata(set))
  refuses("`scores` must", scores = 1:2)
  refuses("must be 0/1", replace(case, 1, 2) ~ z + strata(set))
  refuses("no cases", 0 * case ~ z + strata(set))
  refuses("row 3", case ~ replace(z, 3, Inf) + strata(set))
  refuses("one column", case ~ poly(z, 2) + strata(set))
  refuses("limit is 200", case ~ seq_along(z) + strata(set))
  refuses("matched on the exposure", case ~ I(set %% 2) + strata(set))
  refuses("whole cohort", Surv(time, case) ~ z + strata(set))
  refuses("Did you mean `method`", metod = "equal")
  refuses("the sets decide", ties = "exact")
  refuses("`control`", control = list(1))
  refuses("rows", data = counter[0, ])
  expect_error(
    dsurv_ncc(case ~ z + strata(set), counter, weights = replace(weight, 2, -1)), "row 2",
    class = "dsurv_error"
  )
  expect_error(
    dsurv_ncc(case ~ z + offset(log(weight)) + strata(set), counter, weights = weight), "not both",
    class = "dsurv_error"
  )
})
