profiles <- data.frame(x = c(-1, 0.4), z = c(1, 0))

test_that("with no covariates every curve is Kaplan-Meier's, with Greenwood's errors", {
  data <- grouped_cohort(200)
  wanted <- survfit(Surv(entry, t, s) ~ g, data, weights = w)
  for (fitter in fitters) {
    found <- survfit(fitter(Surv(entry, t, s) ~ strata(g), data, weights = w))
    for (field in c("time", "n.risk", "n.event", "surv", "std.err", "lower", "upper")) {
      expect_same_numbers(found[[field]], wanted[[field]], label = field)
    }
    expect_equal(quantile(found)$quantile, quantile(wanted)$quantile, ignore_attr = TRUE)
  }
})

test_that("each scale of interval is survival's", {
  data <- grouped_cohort(100)
  for (type in c("plain", "log-log", "logit", "arcsin")) {
    found <- survfit(dsurv_wmh(Surv(t, s) ~ 1, data), conf.type = type, conf.int = 0.9)
    wanted <- survfit(Surv(t, s) ~ 1, data, conf.type = type, conf.int = 0.9)
    expect_same_numbers(c(found$lower, found$upper), c(wanted$lower, wanted$upper), label = type)
  }
})

test_that("pooled curves and errors are the delta method on glm", {
  skip_if_not_installed("sandwich")
  data <- transform(grouped_cohort(300), g = "a")
  periods <- person_periods(data)
  for (link in c("logit", "cloglog")) {
    theirs <- glm(y ~ 0 + x + z + factor(time), binomial(link), periods, epsilon = 1e-14)
    log_survival <- function(beta) {
      cumsum(log1p(-binomial(link)$linkinv(beta[-(1:2)] - beta[1] + beta[2])))
    }
    gradient <- numerical_derivative(log_survival, coef(theirs))
    variances <- list(
      model = vcov(theirs),
      robust = sandwich::vcovCL(theirs, periods$family, type = "HC0", cadjust = FALSE)
    )
    fit <- dsurv_pooled(Surv(entry, t, s) ~ x + z, data, cluster = family, link = link)
    for (type in names(variances)) {
      curve <- survfit(fit, profiles[1, ], variance = type)
      expect_same_numbers(log(curve$surv), log_survival(coef(theirs)), 1e-6)
      expect_same_numbers(
        curve$std.err^2, diag(gradient %*% variances[[type]] %*% t(gradient)), 1e-6
      )
    }
  }
})

test_that("bp's and wmh's robust errors are the infinitesimal jackknife", {
  data <- grouped_cohort(60, times = 4)
  for (fitter in fitters[c("bp", "wmh")]) {
    log_survival <- function(weights) {
      fit <- fitter(Surv(t, s) ~ x + z, data, weights = weights, eps = 1e-12)
      log(predict(fit, profiles[1, ], "survival", times = 1:3)[1, ])
    }
    influence <- numerical_derivative(log_survival, rep(1, 60))
    curve <- survfit(fitter(Surv(t, s) ~ x + z, data, robust = TRUE), profiles[1, ])
    expect_same_numbers(curve$std.err[1:3]^2, rowSums(influence^2), 1e-6)
  }
})

test_that("bp's and wmh's model errors have the covariance term", {
  data <- transform(grouped_cohort(300, times = 6), g = "a", x = x + 1)
  periods <- person_periods(data)
  parts <- list(
    bp = function(x, w, y, d = sum(y), h = d / sum(w), m = colSums(x * w) / sum(w)) {
      c(d - h^2 * sum(w^2), h * m * sum(w), -h^2 * colSums(sweep(x, 2, m) * w^2)) /
        (sum(w) * (1 - h))^c(2, 1, 1, 1, 1)
    },
    wmh = function(x, w, y, d = sum(y), n0 = sum(w[!y]), mean = colSums(x * w * !y) / n0) {
      d * c(sum(w) / (n0 * (d + n0)), mean, colSums(x * w) / sum(w) - mean) / (d + n0)
    }
  )
  for (method in names(parts)) {
    fit <- fitters[[method]](Surv(entry, t, s) ~ x + z, data)
    sums <- over_sets(periods[periods$time <= 3, ], coef(fit), parts[[method]])
    wanted <- sums[1] + sums[2:3] %*% vcov(fit) %*% sums[2:3] - 2 * sums[2:3] %*%
      call_model(core_bread, fit) %*% sums[4:5]
    expect_same_numbers(survfit(fit, data.frame(x = 0, z = 0))$std.err[3]^2, wanted)
  }
})

test_that("predictions at given times are points of the curves, over thousands of times too", {
  data <- grouped_cohort(4000, times = 1e6)
  times <- c(0, 3e4, 2e5, 7e5)
  for (fitter in fitters) {
    fit <- small(fitter(Surv(t, s) ~ x + z + strata(g), data))
    rows <- cbind(profiles, g = "b")
    curves <- summary(survfit(fit, profiles)[2, ], times = times)
    found <- predict(fit, rows, "survival", times = times, se.fit = TRUE)
    expect_same_numbers(t(found$fit), curves$surv, 1e-11)
    expect_same_numbers(t(found$se.fit), curves$std.err, 1e-9)
    expect_same_numbers(t(predict(fit, rows, "expected", times = times)), curves$cumhaz, 1e-11)
    expect_same_numbers(predict(fit, data, "expected"), predict(fit, type = "expected"), 1e-11)
  }
})

test_that("a covariate path follows coxph's hazards, and a constant one the plain curve", {
  heart <- survival::heart
  formula <- Surv(start, stop, event) ~ age + transplant
  rows <- heart[3:6, ]
  found <- survfit(dsurv_bp(formula, heart), rows, id = id)
  wanted <- survfit(survival::coxph(formula, heart, ties = "breslow"), rows, id = id)
  expect_same_numbers(c(found$time, found$cumhaz), c(wanted$time, wanted$cumhaz), 1e-6)
  fit <- dsurv_wmh(formula, heart, cluster = id)
  constant <- data.frame(
    start = c(0, 40), stop = c(40, 2000), event = 0, age = 1, transplant = "1", id = 1
  )
  expect_same_numbers(survfit(fit, constant, id = id)$std.err, survfit(fit, constant[1, ])$std.err)
})

test_that("a hazard above 1 is announced with its times", {
  fit <- dsurv_bp(Surv(t, s) ~ x, tiny)
  expect_warning(curve <- survfit(fit, data.frame(x = 3)), "times 3 and 4.*dsurv_wmh")
  expect_equal(curve$surv[3:4], c(0, 0))
  expect_warning(
    predict(fit, data.frame(x = 3), "hazard", times = 3), class = "dsurv_warning_hazard"
  )
})

test_that("the baseline hazard is Breslow's for bp, and an unseen level is named", {
  formula <- Surv(time, status) ~ celltype + strata(trt)
  fit <- dsurv_bp(formula, survival::veteran)
  wanted <- survival::basehaz(
    survival::coxph(formula, survival::veteran, ties = "breslow"), centered = FALSE
  )
  found <- merge(
    despite_overflow(dsurv_basehaz(fit, centered = FALSE)), wanted, by = c("strata", "time")
  )
  expect_equal(nrow(found), fit$ties$times)
  expect_equal(found$cumhaz, found$hazard.y, tolerance = 1e-6)
  expect_error(
    predict(fit, data.frame(celltype = "giant", trt = 1)), "giant", class = "dsurv_error_level"
  )
})

test_that("every method gives the same answer in a new process, without the data", {
  skip_if_not_installed("callr")
  answers <- function(fit) {
    rows <- data.frame(x = 0:1, z = 1, g = "a", o = 0)
    suppressWarnings(list(
      vcov(fit, "model"), summary(fit), confint(fit),
      predict(fit, rows, "survival", times = 2, se.fit = TRUE),
      survival::survfit(fit, rows)$lower, dsurv::dsurv_zph(fit)$table,
      utils::capture.output(print(fit)),
      lapply(c("deviance", "schoenfeld", "dfbetas"), residuals, object = fit)
    ))
  }
  environment(answers) <- globalenv()
  formula <- as.formula(
    "Surv(t, s) ~ splines::ns(x, 2) + z + strata(g) + offset(o)", env = baseenv()
  )
  fits <- lapply(fitters, function(fitter) fitter(formula, grouped_cohort(400), cluster = family))
  path <- withr::local_tempfile()
  saveRDS(fits, path)
  elsewhere <- callr::r(function(path, answers) {
    loadNamespace("dsurv")
    lapply(readRDS(path), answers)
  }, list(path, answers))
  expect_equal(elsewhere, lapply(fits, answers))
})

test_that("curves keep the rows that they are for", {
  rows <- data.frame(x = c(0, NA, 1), note = c("a", "b", "c"))
  curves <- survfit(dsurv_wmh(Surv(t, s) ~ x, tiny), rows, na.action = na.omit)
  expect_equal(curves$newdata, rows[-2, ])
  skip_if_not_installed("survival", "3.8")
  expect_equal(summary(curves, times = 2, data.frame = TRUE)$note, c("a", "c"))
})
