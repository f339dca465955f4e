# Unsorted rows with a binary outcome, a cost, four large sets and clusters that cross them.
rr_people <- function(n = 400, seed = 1) {
  withr::local_seed(seed)
  people <- data.frame(
    x = runif(n), f = factor(sample(letters[1:3], n, TRUE)), set = sample(4, n, TRUE),
    family = sample(n / 4, n, TRUE), w = sample(3, n, TRUE), o = runif(n, -0.2, 0.2)
  )
  risk <- 0.08 * exp(people$x + 0.3 * (people$f == "b") + 0.1 * people$set)
  cbind(people, y = rbinom(n, 1, risk), cost = rbinom(n, 1, 0.7) * rexp(n, 0.01 / risk))
}

# Counts of events and non-events, some of them 0, and the same data with a row for each person.
rr_counts <- function(sets, sizes, seed = 2) {
  withr::local_seed(seed)
  groups <- data.frame(set = rep(seq_len(sets), 4), x = runif(4 * sets), f = gl(2, 2 * sets))
  size <- sample(sizes, 4 * sets, TRUE) * ifelse(groups$set == 1, 8, 1)
  groups$yes <- rbinom(4 * sets, size, 0.15 * exp(groups$x))
  groups$no <- size - groups$yes
  groups$family <- sample(15, 4 * sets, TRUE)
  groups$w <- runif(4 * sets, 1, 2)
  people <- groups[rep(seq_along(size), size), ]
  people$y <- as.numeric(sequence(size) <= people$yes)
  list(groups = groups, people = people)
}

rr_poisson <- function(formula, data, prior = NULL) {
  control <- list(epsilon = 1e-13, maxit = 100)
  do.call(glm, list(formula, quasipoisson, data, weights = prior, control = control))
}

rr_errors <- function(fit, types, term = 1) {
  vapply(types, function(type) sqrt(vcov(fit, type)[term, term]), 0, USE.NAMES = FALSE)
}

# A Poisson fit's sandwich, for outcomes whose weighted variance is `spread`.
rr_sandwich <- function(reference, spread) {
  x <- model.matrix(reference)
  bread <- solve(crossprod(x, x * weights(reference) * fitted(reference)))
  bread %*% crossprod(x, x * spread) %*% bread
}

# The weighted estimator as two Poisson fits.
literal_efficient <- function(formula, data, prior = rep(1, nrow(data)), cap = 1) {
  weight <- 1 / (1 - pmin(fitted(rr_poisson(formula, data, prior)), cap))
  second <- rr_poisson(formula, data, prior * weight)
  p <- fitted(second)
  list(
    coefficients = coef(second), fitted = p, x = model.matrix(second),
    model = rr_sandwich(second, prior * weight * p),
    plugin = rr_sandwich(second, prior * weight^2 * p * (1 - p)),
    robust = rr_sandwich(second, (prior * weight * (second$y - p))^2)
  )
}
