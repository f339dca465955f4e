# Nobody with z = 1 fails.
separated <- data.frame(
  t = c(1, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 1, 2, 3, 3),
  s = c(1, 1, 1, 0, 1, 1, 0, 1, 1, rep(0, 7)), z = rep(0:1, c(12, 4)),
  u = c(2, 1, 0, 1, 2, 0, 1, 1, 0, 0, 1, -1, 1, 0, 2, -1)
)

likelihood_fitters <- c("bp", "exact", "marginal", "pb", "logit", "cloglog")

veteran_quarters <- function() {
  data <- survival::veteran
  data$time <- ceiling(data$time / 90)
  data
}

rats_half_years <- function() {
  data <- survival::rats
  data$time <- ceiling(data$time / 26)
  data
}

# grouped_cohort(), with the times drawn again under a frailty that each `centre` shares.
frail_cohort <- function(n, times = 4, size = 5, sd = 1, seed = 1) {
  data <- grouped_cohort(n, times, seed)
  withr::local_seed(seed + 1)
  data$centre <- (data$id - 1) %/% size + 1
  b <- rnorm(max(data$centre), 0, sd)[data$centre]
  failure <- ceiling(rexp(n, exp(0.5 * data$x - 0.4 * data$z + b)) * times / 2)
  data$s <- as.integer(failure <= times)
  data$t <- pmin(failure, times)
  data$entry <- floor(data$t * data$o * rbinom(n, 1, 0.3))
  data
}

# The rows at risk at each time that has both events and survivors.
informative_periods <- function(data) {
  periods <- person_periods(data)
  periods[ave(periods$y, periods$set) < 1, ]
}

frailty_density <- function(b, theta, law) {
  if (law == "gaussian") {
    return(dnorm(b, 0, sqrt(theta)))
  }
  exp((b - exp(b) - log(theta)) / theta - lgamma(1 / theta))
}

# The log likelihood of person-period rows with the linear predictors `eta`, by integrate().
integrated_loglik <- function(periods, eta, theta, law, link, weights = 1) {
  chances <- if (link == "logit") {
    function(eta, y) plogis((2 * y - 1) * eta, log.p = TRUE)
  } else {
    function(eta, y) y * log(-expm1(-exp(pmax(eta, -700)))) - (1 - y) * exp(eta)
  }
  rows <- data.frame(eta, y = periods$y, weights)
  sum(vapply(split(rows, periods$centre), function(own) {
    given <- function(b) colSums(own$weights * chances(outer(own$eta, b, `+`), own$y))
    top <- max(given(-3:3))
    integrand <- function(b) exp(given(b) - top) * frailty_density(b, theta, law)
    parts <- Map(integrate, list(integrand), c(-Inf, -3), c(-3, 12), rel.tol = 1e-12)
    top + log(parts[[1]]$value + parts[[2]]$value)
  }, 0))
}
