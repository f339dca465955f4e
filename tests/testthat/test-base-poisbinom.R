# One trial at a time, in logs.
literal_log_pmf <- function(prob) {
  logs <- 0
  for (p in prob) {
    failure <- c(logs + log1p(-p), -Inf)
    success <- c(-Inf, logs + log(p))
    logs <- pmax(failure, success) + log1p(exp(-abs(failure - success)))
  }
  logs
}

largest_ratio_error <- function(found, expected) {
  normal <- abs(expected) > 1e-300
  max(abs(found[normal] / expected[normal] - 1))
}

test_that("three trials match the sums worked by hand", {
  prob <- c(0.1, 0.5, 0.8)
  expect_equal(dpoisbinom(0:3, prob), c(0.09, 0.46, 0.41, 0.04))
  expect_equal(ppoisbinom(0:3, prob), c(0.09, 0.55, 0.96, 1))
  expect_equal(ppoisbinom(0:3, prob, lower.tail = FALSE), c(0.91, 0.45, 0.04, 0))
})

test_that("equal probabilities give the binomial, in the far tails too", {
  n <- 1e5
  for (p in c(1e-6, 0.3, 0.999)) {
    prob <- rep(p, n)
    expect_lt(largest_ratio_error(dpoisbinom(0:n, prob), dbinom(0:n, n, p)), 1e-9)
    logs <- dpoisbinom(0:n, prob, log = TRUE)
    expect_lt(largest_ratio_error(logs, dbinom(0:n, n, p, log = TRUE)), 1e-9)
    for (lower in c(TRUE, FALSE)) {
      expect_lt(largest_ratio_error(ppoisbinom(0:n, prob, lower), pbinom(0:n, n, p, lower)), 1e-9)
    }
  }
})

test_that("awkward probabilities match the literal recursion", {
  withr::local_seed(1)
  draws <- list(
    runif, function(n) rbeta(n, 0.2, 0.2) * (1 - 1e-15), function(n) 10^-runif(n, 0, 300),
    function(n) sample(c(5e-324, 1e-12, 0.5, 1 - 1e-15), n, TRUE), function(n) sort(runif(n)^8)
  )
  for (draw in draws) {
    for (n in c(1, 2, 256, 257, 1300)) {
      prob <- draw(n)
      expected <- literal_log_pmf(prob)
      errors <- abs(dpoisbinom(0:n, prob, log = TRUE) - expected)
      expect_lt(max(errors - 1e-13 * abs(expected)), 1e-10)
      expect_lt(largest_ratio_error(dpoisbinom(0:n, prob), exp(expected)), 1e-10)
    }
  }
})

test_that("log tails are right beyond underflow and next to 1", {
  prob <- seq(0.01, 0.6, length.out = 2000)
  logs <- literal_log_pmf(prob)
  log_sum <- function(logs) max(logs) + log(sum(exp(logs - max(logs))))
  expect_equal(ppoisbinom(5, prob, log.p = TRUE), log_sum(logs[1:6]), tolerance = 1e-12)
  expect_equal(ppoisbinom(1899, prob, FALSE, TRUE), log_sum(logs[1901:2001]), tolerance = 1e-12)
  expect_equal(ppoisbinom(999, prob, log.p = TRUE) / sum(exp(logs[1001:2001])), -1)
  expect_equal(dpoisbinom(0, rep(1e-30, 50), log = TRUE) / 5e-29, -1)
})

test_that("certain trials shift the distribution and no trials leave it at zero", {
  expect_equal(dpoisbinom(0:5, c(1, 0, 0.25, 1, 0)), c(0, 0, 0.75, 0.25, 0, 0))
  expect_identical(ppoisbinom(0:3, c(1, 1, 0)), c(0, 0, 1, 1))
  expect_identical(dpoisbinom(0:1, numeric()), c(1, 0))
})

test_that("odd counts are treated as dbinom and pbinom treat them", {
  x <- c(a = -Inf, b = -1, c = NA, d = NaN, e = 0.1 * 3 / 0.3, f = 3, g = 1e300, h = Inf)
  expect_equal(dpoisbinom(x, c(0.2, 0.2)), dbinom(x, 2, 0.2))
  q <- matrix(c(x, 0.7, 1.5), 2)
  expect_equal(ppoisbinom(q, c(0.2, 0.2), FALSE, TRUE), pbinom(q, 2, 0.2, FALSE, TRUE))
  expect_identical(dpoisbinom(integer(), 0.5), numeric())
  expect_warning(density <- dpoisbinom(c(1, 0.5), 0.5), "position 2", class = "dsurv_warning")
  expect_equal(density, c(0.5, 0))
})

test_that("bad arguments are named", {
  expect_error(dpoisbinom(1, c(0.5, NA, 2)), "`prob`.*positions 2 and 3", class = "dsurv_error")
  expect_error(ppoisbinom("1", 0.5), "`q` must be numeric", class = "dsurv_error")
  expect_error(dpoisbinom(factor(1), 0.5), "`x` must be numeric", class = "dsurv_error")
  expect_error(ppoisbinom(1, 0.5, log.p = NA), "`log.p`", class = "dsurv_error")
})
