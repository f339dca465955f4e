cohort <- sampling_test_cohort()

test_that("curves are survfit's when the ratio and variance are the same", {
  formula <- Surv(entry, exit, status) ~ z + strata(sex)
  fit <- dsurv_ncc(formula, cohort)
  cox <- survival::coxph(formula, cohort, init = coef(fit), iter.max = 0)
  cox$var <- vcov(fit)
  for (z in c(0, 1.5)) {
    expected <- survfit(cox, data.frame(z = z), censor = FALSE)
    curves <- predict(fit, data.frame(z = z), "cumhaz")
    expect_equal(curves$time, expected$time)
    expect_equal(curves$stratum, rep(names(expected$strata), expected$strata))
    expect_equal(curves$estimate, expected$cumhaz)
    expect_equal(curves$std.error, expected$std.err)
  }
})

test_that("sampled sets give the sums that define the baseline", {
  sets <- draw_quietly(Surv(entry, exit, status) ~ z + strata(surrogate), cohort, "counter", 1)
  fit <- dsurv_ncc(case ~ z + strata(set), sets)
  risk <- sets$weight * exp(coef(fit) * sets$z)
  s0 <- as.vector(rowsum(risk, sets$set))
  s1 <- as.vector(rowsum(risk * sets$z, sets$set))
  curve <- predict(fit, data.frame(z = 0), "cumhaz")
  expect_equal(curve$estimate, cumsum(1 / s0))
  expect_equal(curve$std.error^2, cumsum(1 / s0^2) + cumsum(s1 / s0^2)^2 * drop(vcov(fit)))
  absolute <- predict(fit, data.frame(z = 0), "probability")
  expect_equal(absolute$conf.high, 1 - exp(-curve$conf.high))
  expect_equal(predict(fit, data.frame(z = 0), "survival")$conf.low, exp(-curve$conf.high))
  ends <- predict(fit, data.frame(z = c(0, NA)), "cumhaz", times = c(0, max(cohort$exit)))
  expect_equal(ends$estimate, c(0, sum(1 / s0), NA, NA))
  expect_equal(ends$std.error[1], 0)
})

test_that("sets made elsewhere give the same curves from their times and weights", {
  sets <- draw_quietly(Surv(entry, exit, status) ~ z + strata(sex), cohort, m = 3)
  bare <- with(sets, data.frame(case, z, sex, s = set, t = time, w = weight))
  bare$within <- bare$w * sets$stratum_at_risk / sets$at_risk
  curves <- function(fit) predict(fit, type = "cumhaz")
  expect_equal(
    curves(dsurv_ncc(case ~ z + strata(s), bare, within, time = t, stratum = sex)),
    curves(dsurv_ncc(case ~ z + strata(set), sets))
  )
  expect_equal(
    curves(dsurv_ncc(case ~ z + strata(s), bare, w, time = t)),
    curves(dsurv_ncc(case ~ z + strata(set), sets, baseline = "common"))
  )
  expect_error(curves(dsurv_ncc(case ~ z + strata(s), bare)), class = "dsurv_error_prediction")
  expect_error(dsurv_ncc(case ~ z + strata(s), bare, time = t), "needs `time`, and `weights`")
  expect_error(dsurv_ncc(case ~ z + strata(s), bare, w, time = t + z), "same throughout a set")
})

test_that("a baseline that misses cases is warned about", {
  sets <- draw_quietly(Surv(entry, exit, status) ~ z, cohort, m = 3)
  fits <- list(
    dsurv_ncc(case ~ replace(z, 1, NA) + strata(set), sets),
    dsurv_ncc(case ~ z + strata(set), sets, subset = set > 5),
    dsurv_ncc(case ~ z + strata(set), sets[sets$set > 5, ])
  )
  for (fit in fits) {
    expect_warning(predict(fit, type = "cumhaz"), class = "dsurv_warning_baseline")
  }
})

test_that("ccwc's sets are read with their ties, origins and strata", {
  skip_if_not_installed("Epi")
  withr::local_seed(1)
  cohort$born <- sample(1900:1950, nrow(cohort), TRUE)
  everyone <- suppressWarnings(Epi::ccwc(
    born + entry, born + exit, status, born,
    controls = 300, match = sex, include = z, data = cohort, silent = TRUE
  ))
  follow_up <- with(cohort, Surv(entry, exit, status) ~ strata(sex))
  fit <- dsurv_ncc(Fail ~ z + strata(Set), everyone, cohort = follow_up)
  whole <- dsurv_ncc(Surv(entry, exit, status) ~ z + strata(sex), cohort)
  expect_equal(predict(fit, type = "cumhaz", times = 2), predict(whole, type = "cumhaz", times = 2))
  expect_error(
    dsurv_ncc(Fail ~ z + strata(Set), everyone, cohort = with(cohort[300:1, ], Surv(exit, status))),
    "does not agree"
  )

  tied <- sampling_test_cohort(digits = 1)
  tied[c("entry", "exit")] <- round(10 * tied[c("entry", "exit")]) - rep(c(0, 9), each = 300)
  sets <- suppressWarnings(
    Epi::ccwc(entry, exit, status, controls = 2, include = exposed, data = tied, silent = TRUE)
  )
  expect_equal(
    unname(exp(coef(dsurv_ncc(Fail ~ exposed + strata(Set), sets)))),
    unname(with(sets, mantelhaen.test(exposed, Fail, Set))$estimate)
  )
  follow_up <- with(tied, Surv(entry, exit, status))
  expect_warning(
    fit <- dsurv_ncc(Fail ~ exposed + strata(Set), sets, cohort = follow_up),
    class = "dsurv_warning_not_at_risk"
  )
  expect_equal(fit$n, sum(tied$entry[sets$Map] < sets$Time))
  table <- summary(survfit(Surv(entry, exit, status) ~ 1, tied), times = fit$baseline$time)
  expect_equal(fit$baseline$at_risk, table$n.risk)
  expect_equal(fit$baseline$cases, table$n.event)
  years <- ceiling(cohort$exit)
  sets <- suppressWarnings(
    Epi::ccwc(0, years, status, include = z, data = cbind(cohort, years), silent = TRUE)
  )
  fit <- dsurv_ncc(Fail ~ z + strata(Set), sets, cohort = Surv(years, cohort$status))
  expect_warning(predict(fit, type = "cumhaz"), "approximate", class = "dsurv_warning_baseline")
})

test_that("relative predictions follow the scores", {
  cohort$grade <- factor(cohort$z, labels = c("low", "mid", "high"))
  cohort$grade[2] <- NA
  fit <- dsurv_ncc(Surv(exit, status) ~ grade, cohort, scores = c(0, 1, 3), na.action = na.exclude)
  beta <- unname(coef(fit))
  expect_equal(predict(fit), beta * c(0, 1, 3)[cohort$grade])
  expect_equal(
    predict(fit, data.frame(grade = "high"), "risk", se.fit = TRUE),
    list(fit = exp(3 * beta), se.fit = 3 * exp(3 * beta) * sqrt(fit$var[1]))
  )
  expect_error(predict(fit, data.frame(grade = "top")), "\"top\"", class = "dsurv_error")
  expect_error(predict(fit, data.frame(z = 1)), "`grade`", class = "dsurv_error")
})

test_that("the plot covers its curves", {
  withr::local_pdf(NULL)
  fit <- dsurv_ncc(Surv(entry, exit, status) ~ exposed + strata(sex), cohort)
  points <- plot(fit, type = "probability")
  expect_equal(points, predict(fit, type = "probability"))
  expect_gte(graphics::par("usr")[4], max(points$conf.high))
})

test_that("a saved fit works in another process without its data", {
  skip_if_not_installed("callr")
  fit <- dsurv_ncc(Surv(exit, status) ~ I(2 * z), cohort)
  environment(fit$formula) <- globalenv()
  elsewhere <- callr::r(function(fit) {
    loadNamespace("dsurv")
    predict(fit, data.frame(z = 1), "survival", times = 2)
  }, list(fit))
  expect_equal(elsewhere, predict(fit, data.frame(z = 1), "survival", times = 2))
})
