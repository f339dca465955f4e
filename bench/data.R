# The benchmark data. Each generator takes the sizes that name a case.

# `n` rows of `p` standard normal covariates and exponential times, rounded up to `times` points
# (Inf for none). With `late`, half the rows enter late.
survival_data <- function(n, p = 10, times = 20, late = FALSE) {
  set.seed(1)
  x <- lapply(setNames(nm = paste0("x", seq_len(p))), function(name) rnorm(n))
  eta <- Reduce(`+`, Map(`*`, x, rep_len(c(0.5, -0.3, 0.2, 0, -0.1), p)))
  to_grid <- function(time, move) if (is.finite(times)) move(time * times / 2) * 2 / times else time
  failure <- to_grid(rexp(n, exp(eta)), ceiling)
  censoring <- to_grid(pmin(runif(n, 0, 4), 2), ceiling)
  data <- data.frame(time = pmin(failure, censoring), status = as.integer(failure <= censoring), x)
  if (late) {
    data$start <- to_grid(data$time * runif(n, 0, 0.9), floor) * (runif(n) < 0.5 & data$time > 0.01)
  }
  data
}

# The earlier failure of each pair is its case.
paired_data <- function(pairs) {
  data <- survival_data(2 * pairs, times = Inf)
  data$set <- rep(seq_len(pairs), each = 2)
  first <- data$time[c(TRUE, FALSE)] <= data$time[c(FALSE, TRUE)]
  data$case <- as.integer(rbind(first, !first))
  data
}

# A binary outcome: failure by the first of the 20 times.
binary_data <- function(n) {
  data <- survival_data(n)
  data$y <- as.integer(data$status == 1 & data$time < 0.15)
  data
}

# A cohort with late entry, of which about 6% fail.
cohort_data <- function(n) {
  data <- survival_data(n, times = Inf, late = TRUE)
  data$status <- data$status * (runif(n) < 0.1)
  data
}

probability_data <- function(n) {
  set.seed(1)
  data.frame(prob = runif(n))
}

# Months to an event or to the end of follow-up, with factors of up to 1,000 levels.
registry_data <- function(n, hospitals = FALSE) {
  set.seed(1)
  levels <- c(age = 15, sex = 2, region = 100, year = 20, hospital = 1000)
  data <- data.frame(lapply(levels, function(count) factor(sample.int(count, n, TRUE))))
  data$bmi <- rnorm(n)
  data$trt <- rbinom(n, 1, 0.3)
  rate <- 0.004 * exp(0.1 * as.integer(data$age) + 0.3 * data$trt + 0.1 * data$bmi)
  data <- data[hospitals | names(data) != "hospital"]
  with_outcome(data, ceiling(rexp(n, rate)), sample.int(60, n, TRUE))
}

# A few rows hold much of the risk, at each of about n / 30 times.
strong_data <- function(n) {
  set.seed(1)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n))
  failure <- ceiling(rexp(n, exp(2.5 * data$x1 + 0.3 * data$x2)) * n / 50)
  with_outcome(data, failure, ceiling(runif(n, 0, n / 25)))
}

with_outcome <- function(data, failure, censoring) {
  cbind(data, time = pmin(failure, censoring), status = as.integer(failure <= censoring))
}

stratified_data <- function(strata) {
  cbind(survival_data(10 * strata, times = 4), set = rep(seq_len(strata), each = 10))
}

# Five rows of enormous risk that never fail, at each of `n / 4` times.
dominated_data <- function(n) {
  data <- survival_data(n, p = 2, times = n / 4)
  data$o <- c(3 * (3:7), numeric(n - 5))
  data[1:5, c("time", "status")] <- list(2, 0)
  data
}

# The first data, timed in whole periods, with a treatment in place of the first covariate.
period_data <- function(n, times = 60) {
  data <- survival_data(n, times = times)
  data$time <- round(data$time * times / 2)
  cbind(data[names(data) != "x1"], trt = as.integer(data$x1 > 0))
}

# The same covariates with two causes, the second with effects half as large and reversed. `status`
# is an event of either, and `cause` says which.
cause_data <- function(n, times = 20) {
  data <- survival_data(n, times = times)
  eta <- c(as.matrix(data[paste0("x", 1:10)]) %*% rep_len(c(0.5, -0.3, 0.2, 0, -0.1), 10))
  to_grid <- function(time) if (is.finite(times)) ceiling(time * times / 2) * 2 / times else time
  first <- rexp(n, exp(eta) / 2)
  second <- rexp(n, exp(-eta / 2) / 2)
  failure <- to_grid(pmin(first, second))
  censoring <- to_grid(pmin(runif(n, 0, 4), 2))
  data$time <- pmin(failure, censoring)
  data$status <- as.integer(failure <= censoring)
  data$cause <- factor(data$status * (1 + (second < first)), 0:2)
  data
}

# survival_data(), with the times drawn under a Gaussian frailty of variance 0.5 in each `group`.
frailty_data <- function(n, groups, times = 20) {
  data <- survival_data(n)
  data$group <- sample.int(groups, n, replace = TRUE)
  eta <- c(as.matrix(data[paste0("x", 1:10)]) %*% rep(c(0.5, -0.3, 0.2, 0, -0.1), 2))
  failure <- ceiling(rexp(n, exp(eta + rnorm(groups, 0, sqrt(0.5))[data$group])) * times / 2)
  censoring <- ceiling(pmin(runif(n, 0, 4), 2) * times / 2)
  data[c("time", "status")] <- list(pmin(failure, censoring), as.integer(failure <= censoring))
  data
}
