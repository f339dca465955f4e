# What must hold for every fitter, on heavy ties (a pass over each set) and light ones (power sums).

full_formula <- Surv(entry, t, s) ~ x + z + strata(g) + offset(o)

results <- function(fit) c(coef(fit), vcov(fit, "model"), fit$loglik)

for_each_case <- function(check) {
  for (times in c(5, 400)) {
    data <- grouped_cohort(600, times, seed = times)
    for (fitter in fitters) {
      check(function(data, ..., formula = full_formula) small(fitter(formula, data, ...)), data)
    }
  }
}

test_that("row order does not matter", {
  for_each_case(function(fit, data) {
    shuffled <- data[withr::with_seed(1, sample(nrow(data))), ]
    expect_same_numbers(results(fit(shuffled)), results(fit(data)), 1e-10)
    expect_same_numbers(
      vcov(fit(shuffled, cluster = family)), vcov(fit(data, cluster = family)), 1e-9
    )
  })
})

test_that("shifting and scaling a covariate only rescales its coefficient", {
  for_each_case(function(fit, data) {
    plain <- fit(data)
    for (unit in c(1e-9, 1e9)) {
      moved <- fit(transform(data, x = x * unit, z = z + 1e9, o = o - 500))
      expect_same_numbers(coef(moved) * c(unit, 1), coef(plain), 1e-9)
      expect_same_numbers(vcov(moved) * tcrossprod(c(unit, 1)), vcov(plain), 1e-9)
    }
  })
})

test_that("whole-number weights are repeated rows", {
  for_each_case(function(fit, data) {
    data$w <- data$w - 1
    weighted <- fit(data, weights = w, cluster = id)
    repeated <- fit(data[rep(data$id, data$w), ], cluster = id)
    expect_same_numbers(
      c(results(weighted), vcov(weighted)), c(results(repeated), vcov(repeated)), 1e-9
    )
  })
})

test_that("splitting follow-up changes nothing", {
  for_each_case(function(fit, data) {
    cuts <- quantile(data$t, c(0.2, 0.5, 0.6)) + c(0, 0.5, 0)
    pieces <- survival::survSplit(Surv(entry, t, s) ~ ., data, cut = cuts)
    split <- fit(pieces, cluster = id)
    whole <- fit(data, cluster = id)
    expect_same_numbers(c(results(split), vcov(split)), c(results(whole), vcov(whole)), 1e-9)
  })
})

test_that("a second copy in strata of its own halves the variance", {
  for_each_case(function(fit, data) {
    twice <- fit(rbind(data, transform(data, g = paste(g, "again"))))
    expect_same_numbers(c(coef(twice), 2 * vcov(twice)), c(coef(fit(data)), vcov(fit(data))), 1e-9)
  })
})

test_that("score residuals add up to the score, which is 0 at the estimate", {
  for_each_case(function(fit, data) {
    expect_lt(max(abs(colSums(residuals(fit(data, weights = w), "score", weighted = TRUE)))), 1e-5)
    expect_lt(
      max(abs(colSums(residuals(fit(data, weights = w), "schoenfeld", weighted = TRUE)))), 1e-5
    )
  })
})

test_that("analytic derivatives equal numerical ones", {
  for_each_case(function(fit, data) {
    at <- function(beta) fit(data, weights = w, init = beta, iter.max = 0)
    score <- function(beta) colSums(residuals(at(beta), "schoenfeld", weighted = TRUE))
    beta <- c(0.2, 0.3)
    expect_same_numbers(colSums(residuals(at(beta), "score", weighted = TRUE)), score(beta), 1e-9)
    if (has_likelihood(at(beta))) {
      expect_same_numbers(
        numerical_derivative(function(beta) at(beta)$loglik[2], beta), score(beta), 1e-6
      )
    }
    # The complementary log-log fit reports the expected information, which glm checks.
    if (at(beta)$method != "cloglog") {
      expect_same_numbers(
        solve(call_model(core_bread, at(beta))), -numerical_derivative(score, beta), 1e-6
      )
    }
  })
})

test_that("1, 2 and 8 threads give the same bits", {
  for (times in c(6, 5000)) {
    data <- grouped_cohort(20000, times)
    formula <- if (times == 6) Surv(t, s) ~ x + z else full_formula
    for (fitter in fitters) {
      bits <- lapply(c(1, 2, 8), function(threads) {
        fit <- small(fitter(formula, data, cluster = family, threads = threads))
        c(results(fit), vcov(fit), residuals(fit))
      })
      expect_identical(bits[[2]], bits[[1]])
      expect_identical(bits[[3]], bits[[1]])
    }
  }
})

test_that("starting a large fit from a sample changes nothing but the steps", {
  data <- grouped_cohort(70000, times = 6)
  formulas <- c(Surv(entry, t, s) ~ x + z + strata(g), Surv(t, s) ~ x + z + strata(id %/% 500))
  for (formula in formulas) {
    for (fitter in fitters) {
      warm <- fitter(formula, data, weights = w)
      expect_same_numbers(
        results(warm)[1:6], results(fitter(formula, data, w, init = c(0, 0)))[1:6], 1e-8
      )
      expect_equal(
        warm$loglik[1], fitter(formula, data, w, iter.max = 0)$loglik[1], tolerance = 1e-12
      )
    }
  }
})
