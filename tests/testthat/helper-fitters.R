# Every estimator, as a function of the fitters' shared arguments.
fitters <- list(
  bp = dsurv_bp, wmh = dsurv_wmh, pb = dsurv_pb, exact = dsurv_exact, marginal = dsurv_marginal,
  logit = dsurv_pooled,
  cloglog = function(...) dsurv_pooled(..., link = "cloglog")
)

# Small test data are meant to be small, so warnings of that are no news.
small <- function(expr) {
  suppressWarnings(expr, classes = c("dsurv_warning_small_sets", "dsurv_warning_cluster"))
}

tiny <- data.frame(
  t = c(1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4), s = c(1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0),
  x = c(1, 0, 1, 1, 1, 0, 0, 1, 0, 0, 0, 1), g = 1:2
)

# One time, at which 40% of the unexposed half fail and 60% of the exposed half.
two_groups <- function(n) {
  counts <- round(n * c(0.2, 0.3, 0.3, 0.2))
  data.frame(t = 1, x = rep(c(0, 0, 1, 1), counts), s = rep(c(1, 0, 1, 0), counts))
}

# Proportional hazards on a grid of `times` points, with columns for every kind of special.
grouped_cohort <- function(n, times = 8, seed = 1) {
  withr::local_seed(seed)
  x <- rnorm(n)
  z <- rbinom(n, 1, 0.4)
  failure <- ceiling(rexp(n, exp(0.5 * x - 0.4 * z)) * times / 2)
  censoring <- ceiling(pmin(runif(n, 0, 4), 2) * times / 2)
  t <- pmin(failure, censoring)
  data.frame(
    entry = floor(runif(n) * t * rbinom(n, 1, 0.5)), t = t, s = as.integer(failure <= censoring),
    x = x, z = z, g = sample(c("a", "b"), n, TRUE), w = sample(3, n, TRUE), o = runif(n),
    family = (seq_len(n) + 1) %/% 2, id = seq_len(n)
  )
}

# A cohort with a stratum in which all fail at once. `idle` varies only there, which tells Breslow's
# and Efron's fits something, and a conditional likelihood nothing.
cohort_with_idle_term <- function(n) {
  data <- grouped_cohort(n)
  is_doomed <- data$id %% 5 == 0
  data[is_doomed, c("t", "s", "g")] <- list(1, 1, "doomed")
  data$idle <- ifelse(is_doomed, data$x + data$o, 3)
  data
}

# A row for each subject at each event time of its stratum `g`, with the outcome `y`.
person_periods <- function(data) {
  sets <- unique(data[data$s == 1, c("g", "t")])
  do.call(rbind, Map(function(g, time) {
    rows <- data[data$g == g & data$entry < time & data$t >= time, ]
    cbind(rows, time = time, set = paste(g, time), y = rows$s * (rows$t == time))
  }, sets$g, sets$t))
}

expect_same_numbers <- function(found, wanted, tolerance = 1e-7, ...) {
  expect_equal(unname(as.matrix(found)), unname(as.matrix(wanted)), tolerance = tolerance,
    ignore_attr = TRUE, ...
  )
}

# The central difference of `f`, with a column for each element of `at`.
numerical_derivative <- function(f, at, step = 1e-5) {
  sapply(seq_along(at), function(k) {
    change <- replace(0 * at, k, step)
    (f(at + change) - f(at - change)) / (2 * step)
  })
}

expect_refusal <- function(expr, kind, words) {
  expect_error(
    expr, words, class = paste0("dsurv_error_", kind), label = deparse1(substitute(expr))
  )
}
