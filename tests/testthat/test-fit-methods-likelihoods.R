test_that("the tiny data have their known estimates", {
  estimates <- vapply(fitters[c("bp", "exact", "marginal", "logit")], function(fitter) {
    coef(small(fitter(Surv(t, s) ~ x, tiny)))
  }, 0)
  expect_lt(max(abs(estimates - c(0.315034, 0.399377, 0.364572, 0.487465))), 1e-6)
  logrank <- survival::survdiff(Surv(t, s) ~ x, tiny)$chisq
  expect_equal(summary(dsurv_exact(Surv(t, s) ~ x, tiny))$sctest[["test"]], logrank)
})

test_that("exact equals coxph's exact method and clogit", {
  strata <- survival::strata
  coxph <- survival::coxph
  fields <- function(fit) c(coef(fit), vcov(fit), fit$loglik, summary(fit)$sctest[["test"]])
  for (times in c(6, 60, 600)) {
    data <- grouped_cohort(400, times)
    formula <- Surv(t, s) ~ x + z + strata(g) + offset(o)
    expect_same_numbers(
      fields(dsurv_exact(formula, data)), fields(coxph(formula, data, ties = "exact", eps = 1e-11)),
      1e-9
    )
  }
  formula <- case ~ spontaneous + induced + strata(education)
  expect_same_numbers(
    fields(dsurv_exact(formula, infert)), fields(survival::clogit(formula, infert, eps = 1e-11)),
    1e-9
  )
})

test_that("exact takes counter-matched sets with their weights as an offset", {
  sets <- draw_quietly(Surv(t, s) ~ x + strata(z), grouped_cohort(300, 1e6), "counter")
  ours <- dsurv_exact(case ~ x + offset(log(weight)) + strata(set), sets)
  theirs <- survival::coxph(Surv(time, case) ~ x + offset(log(weight)) + strata(set), sets)
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-7)
  expect_warning(dsurv_exact(case ~ x + strata(set), sets), class = "dsurv_warning_sample")
})

test_that("exact with late entry equals clogit on person-periods", {
  coxph <- survival::coxph
  data <- grouped_cohort(150)
  ours <- dsurv_exact(Surv(entry, t, s) ~ x + z + strata(g), data)
  theirs <- survival::clogit(y ~ x + z + strata(set), person_periods(data), eps = 1e-11)
  expect_same_numbers(c(coef(ours), vcov(ours)), c(coef(theirs), vcov(theirs)), 1e-8)
})

test_that("exact fits one table of any size", {
  estimate <- function(n) coef(dsurv_exact(Surv(0 * t, t, s) ~ x, two_groups(n)))[[1]]
  expect_lt(max(abs(c(estimate(30), estimate(1000)) - c(0.783150, 0.810097))), 1e-6)
  # The conditional mean of the exposed events equals their number.
  counts <- 0:50000
  log_weights <- dhyper(counts, 50000, 50000, 50000, log = TRUE) + counts * estimate(1e5)
  expect_equal(weighted.mean(counts, exp(log_weights - max(log_weights))), 30000, tolerance = 1e-9)
})

test_that("pooled equals glm, in its sandwich too", {
  skip_if_not_installed("sandwich")
  for (link in c("logit", "cloglog")) {
    for (times in c(5, 60)) {
      data <- grouped_cohort(if (times == 5) 200 else 300, times)
      data$g <- if (times == 5) data$g else "a"
      periods <- person_periods(data)
      periods <- periods[ave(periods$y, periods$set) < 1, ]
      theirs <- suppressWarnings(
        glm(
          y ~ 0 + x + z + set + offset(o), binomial(link), periods, weights = w, epsilon = 1e-17,
          maxit = 15
        )
      )
      ours <- small(
        dsurv_pooled(
          Surv(entry, t, s) ~ x + z + strata(g) + offset(o), data, w, id = id, link = link,
          variance = "model"
        )
      )
      expect_same_numbers(coef(ours), coef(theirs)[1:2])
      expect_same_numbers(vcov(ours), vcov(theirs)[1:2, 1:2])
      expect_equal(c(logLik(ours)), c(logLik(theirs)))
      robust <- sandwich::vcovCL(theirs, periods$id, type = "HC0", cadjust = FALSE)
      expect_same_numbers(vcov(ours, "robust"), robust[1:2, 1:2], 1e-6)
    }
  }
})

test_that("pooled warns of its bias and names the better fitter", {
  in_pairs <- Surv(t, s) ~ x + strata(family)
  untied <- grouped_cohort(100, 1e6)
  expect_warning(dsurv_pooled(in_pairs, untied), "dsurv_exact", class = "dsurv_warning_small_sets")
  expect_warning(dsurv_pooled(in_pairs, untied, link = "cloglog"), "dsurv_marginal")
  expect_no_warning(dsurv_pooled(Surv(t, s) ~ x, grouped_cohort(500)))
})

test_that("marginal equals the sum over orderings", {
  data <- grouped_cohort(36, times = 10)
  for (beta in list(c(0, 0), c(0.5, -0.4), c(6, 3), c(-15, 2))) {
    found <- loglik_at(dsurv_marginal, Surv(entry, t, s) ~ x + z + strata(g), data, beta)
    expect_equal(found, literal_marginal(person_periods(data), beta), tolerance = 1e-11)
  }
})

test_that("marginal at 0 is one over the number of subsets, however many are tied", {
  for (n in c(10, 1000, 1e5)) {
    expect_equal(
      dsurv_marginal(Surv(t, s) ~ x, two_groups(n))$loglik[1], -lchoose(n, n / 2), tolerance = 1e-12
    )
  }
})

test_that("pb equals direct convolution on both of its routes", {
  for (times in c(4, 300)) {
    data <- grouped_cohort(300, times)
    for (beta in list(c(0.5, -0.4), c(-1, 1))) {
      found <- loglik_at(dsurv_pb, Surv(entry, t, s) ~ x + z + strata(g), data, beta)
      expect_equal(found, literal_pb(person_periods(data), beta), tolerance = 1e-11)
    }
  }
})

test_that("each plug-in baseline maximises the likelihood with its hazards at x = 0", {
  data <- transform(grouped_cohort(120), x = x + 1)
  formula <- Surv(entry, t, s) ~ x + z + strata(g)
  for (baseline in c("efron", "breslow", "nelson-aalen")) {
    pilot <- if (baseline == "nelson-aalen") {
      c(0, 0)
    } else {
      coef(survival::coxph(formula, data, ties = baseline, eps = 1e-11))
    }
    objective <- function(beta) {
      over_sets(person_periods(data), beta, function(x, risk, y) {
        first <- exp(drop(x %*% pilot))
        shares <- if (baseline == "efron") seq_len(sum(y)) / sum(y) else rep(1, sum(y))
        pb_term(risk, y, sum(1 / (sum(first[!y]) + shares * sum(first[y]))))
      })
    }
    fit <- dsurv_pb(formula, data, baseline = baseline)
    expect_equal(fit$loglik, c(objective(c(0, 0)), objective(coef(fit))), tolerance = 1e-9)
    expect_lt(max(abs(numerical_derivative(objective, coef(fit)))), 1e-6)
    expect_same_numbers(
      vcov(fit),
      vcov(survival::coxph(formula, data, ties = "breslow", init = coef(fit), iter.max = 0))
    )
  }
})

test_that("pb warns of tiny strata, and the counting likelihoods refuse fractions", {
  data <- grouped_cohort(1000, 1e6)
  expect_warning(
    dsurv_pb(Surv(t, s) ~ x + strata(family), data), class = "dsurv_warning_small_sets"
  )
  for (fitter in fitters[c("pb", "exact", "marginal")]) {
    expect_error(
      fitter(Surv(t, s) ~ x, data, weights = o), "dsurv_wmh", class = "dsurv_error_weights"
    )
  }
})

test_that("robust errors are within 10% of the jackknife's", {
  data <- grouped_cohort(500, times = 6)
  # A shared covariate and outcome make the pairs truly dependent.
  data[c(FALSE, TRUE), c("t", "s", "z", "entry")] <- data[c(TRUE, FALSE), c("t", "s", "z", "entry")]
  data$x <- data$x + 1
  plug_ins <- lapply(c(efron = "efron", aalen = "nelson-aalen"), function(baseline) {
    function(...) dsurv_pb(..., baseline = baseline)
  })
  for (fitter in c(fitters, plug_ins)) {
    fit <- fitter(Surv(entry, t, s) ~ x + z + cluster(family), data)
    ratio <- sqrt(diag(vcov(fit))) /
      jackknife_se(fitter, Surv(entry, t, s) ~ x + z, data, data$family)
    expect_lt(max(abs(ratio - 1)), 0.1, label = fit$method)
  }
})

test_that("exact's score residuals are (y - pi)(x - c)", {
  for (times in c(3, 200)) {
    data <- grouped_cohort(90, times)
    fit <- dsurv_exact(Surv(entry, t, s) ~ x + strata(g), data)
    periods <- do.call(rbind, lapply(split(person_periods(data), ~set), function(set) {
      p <- plogis(set$x * coef(fit))
      others <- vapply(seq_along(p), function(i) count_probabilities(p[-i])[sum(set$y)], 0)
      chance <- p * others / count_probabilities(p)[sum(set$y) + 1]
      centre <- if (all(set$y == 1)) 0 else weighted.mean(set$x, chance * (1 - chance))
      data.frame(id = set$id, residual = (set$y - chance) * (set$x - centre))
    }))
    expect_same_numbers(
      residuals(fit, "score"), c(xtabs(residual ~ factor(id, data$id), periods)), 1e-9
    )
  }
})

test_that("the likelihood has fallen by the chi-squared quantile at profile limits", {
  data <- grouped_cohort(100)
  for (fitter in fitters[names(fitters) != "wmh"]) {
    fit <- small(fitter(Surv(t, s) ~ x + z, data))
    limits <- suppressWarnings(
      confint(fit, "z", 0.9, "profile"), classes = "dsurv_warning_likelihood"
    )
    expect_true(limits[1] < coef(fit)[["z"]] && coef(fit)[["z"]] < limits[2])
    for (limit in limits) {
      held <- small(fitter(Surv(t, s) ~ x + offset(limit * z), data))
      expect_equal(2 * (fit$loglik[2] - held$loglik[2]), qchisq(0.9, 1), tolerance = 1e-7)
    }
  }
})

test_that("a few rows of enormous risk leave the likelihoods as they are", {
  data <- transform(grouped_cohort(900, times = 90), g = "a", o = 0)
  data <- transform(data, s = s * (t <= 30), t = pmin(t, 30), entry = pmin(entry, 29))
  data[1:3, c("entry", "t", "s", "o")] <- list(c(0, 5, 0), c(30, 30, 12), c(0, 0, 1), c(6, 9, 14))
  periods <- person_periods(data)
  formula <- Surv(entry, t, s) ~ x + z + offset(o)
  pooled <- dsurv_pooled(formula, data)
  theirs <- glm(y ~ x + z + factor(time) + offset(o), binomial, periods, epsilon = 1e-12)
  expect_equal(coef(pooled), coef(theirs)[2:3], tolerance = 1e-7)
  expect_equal(vcov(pooled), vcov(theirs)[2:3, 2:3], tolerance = 1e-5)
  expected <- rowsum(fitted(theirs), periods$id)
  expect_same_numbers(predict(pooled, type = "expected")[sort(unique(periods$id))], expected, 1e-6)
  exact <- dsurv_exact(formula, data)
  theirs <- survival::coxph(
    Surv(time, y) ~ x + z + offset(o) + strata(set), periods, ties = "exact", eps = 1e-11
  )
  expect_equal(exact[c("coefficients", "loglik")], theirs[c("coefficients", "loglik")])
  expect_same_numbers(vcov(exact), vcov(theirs))
})

test_that("pb's lone events take a short cut with the same derivatives", {
  data <- transform(grouped_cohort(300), t = t + (id * 0.618) %% 1)
  at <- function(beta) dsurv_pb(Surv(t, s) ~ x + z, data, init = beta, iter.max = 0)
  fit <- dsurv_pb(Surv(t, s) ~ x + z, data)
  slope <- function(beta) numerical_derivative(function(b) at(b)$loglik[2], beta, 1e-3)
  expect_lt(max(abs(slope(coef(fit)))), 1e-4)
  expect_same_numbers(solve(-numerical_derivative(slope, coef(fit), 1e-3)), vcov(fit), 1e-5)
})
