with_surrogate <- function(design, m, ratio, exposure = 0.2, ...) {
  dsurv_efficiency(design, m, ratio, exposure, sensitivity = 0.8, specificity = 0.9, ...)
}

test_that("variances and efficiencies are the reference values", {
  expect_equal(dsurv_efficiency("full", ratio = 2, exposure = 0.2)$variance, 3.75)
  expect_equal(dsurv_efficiency("simple", c(2, 4), 2, 0.2)$variance, c(9.375, 5.625))
  expect_equal(round(with_surrogate("matched", 4, 2)$variance, 5), 10.63856)
  expect_equal(round(with_surrogate("counter", c(1, 1), 2)$variance, 6), 5.295836)
  simple <- dsurv_efficiency("simple", 5, c(2, 4, 8), 0.2)
  expect_equal(round(simple$efficiency, 4), c(0.9898, 0.9605, 0.9239))
  counter <- with_surrogate("counter", 1, c(2, 4, 8))
  expect_equal(round(counter$efficiency, 4), c(0.9968, 0.9888, 0.9798))
})

test_that("simple sampling follows the paper's closed form", {
  m <- c(2, 7, 1000)
  expected <- 3 * (1 + 3 + (0.7 + 3 * 0.3) * (m - 2)) / ((m - 1) * 0.7 * 0.3) / 3^2
  expect_equal(dsurv_efficiency("simple", m, 3, 0.3)$variance, expected)
})

test_that("nothing is lost at a ratio of 1, or with pairs", {
  shares <- c(0.5, 0.3, 0.2)
  plans <- rbind(
    dsurv_efficiency("simple", 2, c(0.1, 7), 0.2), with_surrogate("matched", c(2, 3), 1),
    with_surrogate("counter", list(1, c(2, 1)), 1, shares, scores = c(0, 5, 1))
  )
  expect_equal(plans$efficiency, rep(1, 5))
  expect_equal(dsurv_efficiency("simple", 2:4, 1, shares)$efficiency.cohort, (1:3) / (2:4))
})

test_that("a plan predicts the standard errors of a large study", {
  withr::local_seed(1)
  shares <- c(0.5, 0.3, 0.2)
  z <- sample(0:2, 1e5, TRUE, shares)
  failure <- rexp(1e5, 0.02 * 2^z)
  cohort <- data.frame(
    t = pmin(failure, 1), s = failure < 1, z = z, g = rbinom(1e5, 1, ifelse(z > 0, 0.8, 0.1))
  )
  sets <- dsurv_sample(Surv(t, s) ~ z + strata(g), cohort, "counter", c(1, 2))
  for (method in c("symmetric", "equal", "optimal")) {
    plan <- with_surrogate("counter", 1:2, 2, shares, method = method, cases = sum(cohort$s))
    fit <- dsurv_ncc(case ~ z + strata(set), sets, method = method)
    expect_equal(plan$std.error / sqrt(fit$var[1]), 1, tolerance = 0.04)
  }
})

test_that("power is the size of the test at a ratio of 1", {
  plan <- dsurv_efficiency("simple", 2, c(1, 2), 0.2, cases = 100, level = 0.9)
  expect_equal(plan$std.error, sqrt(c(12.5, 9.375 * 1.2) / 100))
  expect_equal(plan$power[1], 0.1)
  expect_output(print(plan), "efficiency.cohort against")
  expect_equal(tidy(plan)$power, plan$power)
  withr::local_pdf(NULL)
  plot(plan, "power")
  expect_true(graphics::par("xlog"))
})

test_that("bad plans are refused by name", {
  refuses <- function(pattern, ...) {
    expect_error(dsurv_efficiency(...), pattern, class = "dsurv_error")
  }
  refuses("`exposure`")
  refuses("`exposure`", exposure = c(0.5, 0.6))
  refuses("`m`", m = list(), exposure = 0.2)
  refuses("`ratio`", ratio = 0, exposure = 0.2)
  refuses("`scores`", exposure = 0.2, scores = c(1, 1))
  refuses("`sensitivity`", "counter", exposure = 0.2)
  refuses("`sensitivity`", "counter", exposure = 0.2, sensitivity = 0.5)
  refuses("`strata`", "counter", exposure = 0.2, strata = matrix(1, 2, 2))
  refuses("two exposure levels", "matched", exposure = 0.2, strata = diag(2))
  refuses("too many", "simple", 100, exposure = rep(0.1, 10))
  refuses("cannot be computed", ratio = 2, exposure = 0.2, scores = c(0, 1e6))
})
