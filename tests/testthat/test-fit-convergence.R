# Hard numerics: the right answer, or a named warning with its flag set in the fit.

cohort <- transform(grouped_cohort(100), f = letters[id %% 3 + 1])
likelihoods <- fitters[names(fitters) != "wmh"]

separated_fit <- function(fitter, formula, data, infinite) {
  expect_warning(
    fit <- small(fitter(formula, data)), infinite[1], fixed = TRUE, class = "dsurv_warning_infinite"
  )
  expect_equal(names(which(fit$infinite)), infinite)
  expect_false(fit$converged)
  fit
}

# The estimates and variances of `terms` agree.
expect_same_terms <- function(found, wanted, terms, tolerance = 1e-6) {
  part <- function(fit) cbind(coef(fit)[terms], vcov(fit)[terms, terms])
  expect_same_numbers(part(found), part(wanted), tolerance)
}

test_that("a level with no events is infinite, and the rest is the fit without it", {
  data <- transform(cohort, s = s * (f != "c"))
  for (fitter in fitters) {
    fit <- separated_fit(fitter, Surv(t, s) ~ x + f, data, "fc")
    expect_same_terms(fit, small(fitter(Surv(t, s) ~ x + f, data[data$f != "c", ])), c("x", "fb"))
    expect_true(all(is.na(confint(fit)["fc", ])))
    separated_fit(fitter, Surv(t, s) ~ x + relevel(factor(f), "c"), data, paste0(
      "relevel(factor(f), \"c\")", c("a", "b")
    ))
  }
})

test_that("terms that run away at different rates, or together, are all named", {
  data <- transform(
    cohort, a = (1 - s) * (id < 50), b = (1 - s) * (id >= 50) * exp(3 * x), k = x + s
  )
  for (fitter in fitters) {
    fit <- separated_fit(fitter, Surv(t, s) ~ x + a + b, data, c("a", "b"))
    expect_same_terms(fit, small(fitter(Surv(t, s) ~ x, data[data$s == 1, ])), "x")
    separated_fit(fitter, Surv(t, s) ~ z + x + k, data, c("x", "k"))
    separated_fit(fitter, Surv(entry, t, s) ~ x + I(1e9 + a) + strata(g), data, "I(1e+09 + a)")
  }
})

test_that("a level that always fails at once is infinite, except under the log link", {
  data <- transform(cohort, a = as.numeric(t == 1 & s == 1 & id < 30))
  expect_true(dsurv_bp(Surv(t, s) ~ x + a, data)$converged)
  for (name in names(fitters)[-1]) {
    fit <- separated_fit(fitters[[name]], Surv(t, s) ~ x + a, data, "a")
    if (name != "wmh") {
      expect_same_terms(fit, small(fitters[[name]](Surv(t, s) ~ x, data[data$a == 0, ])), "x", 1e-5)
    }
  }
})

test_that("under complete separation no term has an estimate", {
  data <- transform(cohort, k = s / 2 - t)
  for (fitter in fitters[-1]) {
    separated_fit(fitter, Surv(t, s) ~ x + k, data, c("x", "k"))
  }
  fit <- separated_fit(dsurv_exact, Surv(t, s) ~ x + k, data, c("x", "k"))
  expect_equal(
    is.finite(confint(fit, method = "profile")), rbind(c(FALSE, FALSE), c(TRUE, FALSE)),
    ignore_attr = TRUE
  )
})

test_that("empty levels are picked out among many terms, and under tt()", {
  data <- transform(grouped_cohort(600), site = factor(id %% 30))
  data$s[data$site %in% c(7, 19)] <- 0
  for (fitter in fitters) {
    separated_fit(fitter, Surv(t, s) ~ x + site, data, c("site7", "site19"))
  }
  late <- function(...) dsurv_wmh(..., tt = function(x, t, ...) x * (t > 3))
  separated_fit(late, Surv(t, s) ~ z + tt(z), transform(cohort, s = s * (t <= 3 | z == 0)), "tt(z)")
})

test_that("the infinite terms are those that a search of all directions finds", {
  withr::local_seed(1)
  directions <- t(expand.grid(-3:3, -3:3, -3:3))
  counts <- replicate(60, {
    data <- data.frame(
      t = sample(3, 9, TRUE), s = c(1, rbinom(8, 1, 0.5)), matrix(rbinom(27, 1, 0.5), 9)
    )
    eta <- as.matrix(data[3:5]) %*% directions
    pairs <- expand.grid(event = which(data$s == 1), rival = 1:9)
    later <- data$t[pairs$rival] - data$t[pairs$event]
    gaps <- eta[pairs$event, , drop = FALSE] - eta[pairs$rival, , drop = FALSE]
    vapply(names(likelihoods), function(name) {
      fit <- suppressWarnings(likelihoods[[name]](Surv(t, s) ~ ., data))
      competes <- later > 0 | (later == 0 & (name == "bp" | data$s[pairs$rival] == 0))
      is_free <- colSums(directions[is.na(coef(fit)), , drop = FALSE] != 0) == 0
      separates <- is_free & colSums(gaps[competes, , drop = FALSE] < 0) == 0
      wanted <- rowSums(directions[, separates, drop = FALSE] != 0) > 0
      c(
        wrong = any(fit$infinite != wanted) || fit$converged == any(wanted), separated = any(wanted)
      )
    }, logical(2))
  })
  expect_equal(sum(counts["wrong", , ]), 0)
  expect_gt(sum(counts["separated", , ]), 100)
})

test_that("score and likelihood ratio tests and profile intervals survive separation", {
  data <- transform(tiny, z = 1 - s)
  reference <- suppressWarnings(survival::coxph(Surv(t, s) ~ x + z, data, ties = "exact"))
  fit <- separated_fit(dsurv_exact, Surv(t, s) ~ x + z, data, "z")
  expect_equal(summary(fit)$sctest[[1]], reference$score)
  expect_equal(fit$loglik, reference$loglik, tolerance = 1e-7)
  for (fitter in likelihoods) {
    fit <- separated_fit(fitter, Surv(t, s) ~ x + z, data, "z")
    limits <- suppressWarnings(confint(fit, "z", method = "profile"))
    at_limit <- small(fitter(Surv(t, s) ~ x + offset(limits[2] * z), data))
    expect_equal(limits[1], -Inf)
    expect_equal(2 * (fit$loglik[2] - at_limit$loglik[2]), qchisq(0.95, 1), tolerance = 1e-6)
  }
})

test_that("a large finite coefficient is not called infinite", {
  table <- data.frame(t = 1, s = c(1, 0, 1, 0), x = c(1, 1, 0, 0), w = c(1e6, 1, 1, 1e6))
  wanted <- c(
    bp = log(1e6), wmh = log(1e12), logit = log(1e12), cloglog = log(log1p(1e6) / log1p(1e-6))
  )
  for (name in names(fitters)) {
    expect_silent(fit <- small(fitters[[name]](Surv(t, s) ~ x, table, weights = w)))
    expect_true(fit$converged)
    if (name %in% names(wanted)) expect_equal(coef(fit)[[1]], wanted[[name]])
  }
  # One pair is out of order, by a millionth.
  nearly <- data.frame(t = 1:20, s = 1, x = c(20:3, 2, 2 + 1e-6))
  for (fitter in fitters) {
    expect_true(small(fitter(Surv(t, s) ~ x, nearly))$converged)
  }
})

test_that("nearly collinear terms are right, then flagged, then aliased", {
  for (fitter in fitters) {
    near <- function(gap) small(fitter(Surv(t, s) ~ x + k, transform(cohort, k = x + gap * z)))
    wanted <- coef(small(fitter(Surv(t, s) ~ x + z, cohort)))[["z"]]
    expect_equal(coef(expect_silent(near(1e-3)))[["k"]] * 1e-3, wanted, tolerance = 1e-6)
    expect_warning(fit <- near(1e-5), "`k`", class = "dsurv_warning_precision")
    expect_equal(unname(c(fit$imprecise, fit$infinite)), c(FALSE, TRUE, FALSE, FALSE))
    expect_equal(coef(fit)[["k"]] * 1e-5, wanted, tolerance = 1e-4)
    expect_warning(fit <- near(1e-8), "`k`", class = "dsurv_warning_aliased")
    expect_same_terms(fit, small(fitter(Surv(t, s) ~ x, cohort)), "x")
  }
})

test_that("a term that is constant within strata is NA, with that reason", {
  for (fitter in fitters) {
    expect_warning(
      fit <- small(fitter(Surv(t, s) ~ x + g + strata(g), tiny)), "constant within strata"
    )
    expect_equal(is.na(coef(fit)), c(x = FALSE, g = TRUE))
  }
})

test_that("a term that a second step drops is not in the first, with or without a warm start", {
  for (data in lapply(c(100, 80000), cohort_with_idle_term)) {
    for (baseline in c("efron", "breslow")) {
      fit_of <- function(model) small(dsurv_pb(model, data, baseline = baseline))
      expect_warning(
        fit <- fit_of(Surv(t, s) ~ x + idle + strata(g)), "`idle`", class = "dsurv_warning_aliased"
      )
      without <- fit_of(Surv(t, s) ~ x + strata(g))
      expect_same_terms(fit, without, "x")
      expect_equal(fit$loglik, without$loglik)
    }
  }
})

test_that("an outlier that the model can explain leaves the fit of the other rows", {
  row <- which(cohort$s == 0)[1]
  for (fitter in fitters) {
    wanted <- small(fitter(Surv(t, s) ~ x + z, cohort[-row, ]))
    for (value in c(-1e3, -1e9)) {
      data <- transform(cohort, x = replace(x, row, value))
      expect_same_terms(expect_silent(small(fitter(Surv(t, s) ~ x + z, data))), wanted, c("x", "z"))
      expect_true(small(fitter(Surv(t, s) ~ x + z, transform(data, x = abs(x))))$converged)
    }
  }
})

test_that("linear predictors may span hundreds", {
  for (fitter in fitters) {
    wanted <- small(fitter(Surv(entry, t, s) ~ x + z, cohort))
    fit <- small(fitter(Surv(entry, t, s) ~ x + z + offset(200 * x + 900), cohort))
    expect_equal(coef(fit), coef(wanted) - c(200, 0), tolerance = 1e-9)
    expect_equal(vcov(fit), vcov(wanted), tolerance = 1e-6)
    # A covariate that rises with time moves every risk set, but not the rows within one.
    periods <- transform(person_periods(cohort), drift = x + 500 * time)
    fits <- lapply(c("x", "drift"), function(term) {
      small(fitter(reformulate(c(term, "strata(g)"), quote(Surv(time - 0.5, time, y))), periods))
    })
    expect_same_terms(fits[[2]], fits[[1]], 1)
    expect_equal(residuals(fits[[2]]), residuals(fits[[1]]), tolerance = 1e-6)
  }
})

test_that("an event that the fit rules out has an infinite deviance residual, with a warning", {
  fit <- dsurv_bp(Surv(t, s) ~ offset(o), transform(tiny, o = c(-900, numeric(11))))
  expect_warning(found <- residuals(fit, "deviance"), class = "dsurv_warning_precision")
  expect_equal(unname(which(found == Inf)), 1)
})

test_that("a huge weight or risk leaves no trace once it has left the risk set", {
  # Alike at their one time, these rows carry no information.
  for (times in list(c(-1, -0.5), c(20, 21))) {
    heavy <- transform(
      cohort[c(1, 1), ], entry = times[1], t = times[2], s = 0:1, w = c(1e14, 1), o = 50
    )
    for (fitter in fitters) {
      formula <- Surv(entry, t, s) ~ x + z + offset(o)
      wanted <- small(fitter(formula, cohort, weights = w))
      found <- suppressWarnings(
        small(fitter(formula, rbind(cohort, heavy), weights = w)),
        classes = "dsurv_warning_negative_time"
      )
      expect_same_terms(found, wanted, c("x", "z"))
    }
  }
})

test_that("Efron's baseline takes billions of tied events", {
  table <- data.frame(t = 1, s = c(1, 0, 1, 0), x = c(1, 1, 0, 0), w = c(3, 2, 2, 3))
  pilot <- function(size) {
    dsurv_pb(Surv(t, s) ~ x, table, weights = w * size, baseline = "efron")$pilot
  }
  repeated <- table[rep(1:4, table$w * 2000), ]
  expect_equal(
    pilot(2000), unname(coef(survival::coxph(Surv(t, s) ~ x, repeated))), tolerance = 1e-8
  )
  expect_equal(pilot(1e12), pilot(1e6), tolerance = 1e-6)
})

test_that("running out of iterations is flagged, and is not separation", {
  for (fitter in fitters) {
    expect_warning(
      fit <- small(fitter(Surv(t, s) ~ x + z, cohort, iter.max = 1)),
      class = "dsurv_warning_convergence"
    )
    expect_false(fit$converged || any(fit$infinite))
    wild <- small(fitter(Surv(t, s) ~ x + z, cohort, init = c(30, -40)))
    expect_same_terms(wild, small(fitter(Surv(t, s) ~ x + z, cohort)), c("x", "z"))
  }
})

test_that("random awkward data give no unclassed condition or unannounced missing value", {
  faults <- lapply(
    setNames(nm = 1:300), function(seed) fuzz_faults(seed, thorough = seed %% 10 == 0)
  )
  expect_null(unlist(faults))
})

test_that("all failing at once, unestimable rows and negative variances are each announced", {
  expect_null(unlist(lapply(c(430, 1220, 1480, 2640, 2860, 2970), fuzz_faults)))
})

test_that("a robust variance keeps its digits where the bread is nearly singular", {
  expect_null(unlist(lapply(c(5810, 7040, 13600, 13710, 18770), fuzz_faults)))
})

test_that("averages with no error, and trends with a singular variance, are announced", {
  expect_null(unlist(lapply(c(3720, 12710), fuzz_faults)))
})

test_that("a variance that is 0 but for rounding is announced, and tiny weights give none", {
  case <- penalised_case(awkward_case(10847), 10847)
  expect_warning(
    expect_warning(eval(case$call, case["data"]), class = "dsurv_warning_variance"),
    class = "dsurv_warning_peaks"
  )
  expect_null(count_faults(awkward_case(6909), 6909))
  data <- transform(survival::veteran, w = 1e-30 * age)
  expect_length(dsurv_bp(Surv(time, status) ~ karno, data, w)$cautions, 0)
})
