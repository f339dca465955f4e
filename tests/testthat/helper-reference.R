# Slow, literal versions of the estimators. Each takes person_periods() rows and the covariates
# x and z.

over_sets <- function(periods, beta, term) {
  Reduce(`+`, lapply(split(periods, periods$set), function(set) {
    x <- cbind(set$x, set$z)
    term(x, exp(drop(x %*% beta)), set$y == 1)
  }))
}

# The probability of each number of failures, by direct convolution.
count_probabilities <- function(p) {
  Reduce(function(counts, p) c(counts * (1 - p), 0) + c(0, counts * p), p, 1)
}

best_hazard <- function(risk, y) {
  score <- function(a) sum(exp(a) * risk[y] / expm1(exp(a) * risk[y])) - exp(a) * sum(risk[!y])
  exp(uniroot(score, c(-30, 10), tol = 1e-15)$root)
}

pb_term <- function(risk, y, hazard) {
  p <- -expm1(-hazard * risk)
  sum(dbinom(y, 1, p, log = TRUE)) - log(count_probabilities(p)[sum(y) + 1])
}

literal_pb <- function(periods, beta) {
  over_sets(periods, beta, function(x, risk, y) {
    if (all(y)) 0 else pb_term(risk, y, best_hazard(risk, y))
  })
}

# The sum of Cox's likelihood over every order of the tied events.
literal_marginal <- function(periods, beta) {
  orderings <- function(events, others) {
    if (length(events) == 0) {
      return(1)
    }
    first <- function(k) events[k] / (sum(events) + others) * orderings(events[-k], others)
    sum(vapply(seq_along(events), first, 0))
  }
  over_sets(periods, beta, function(x, risk, y) log(orderings(risk[y], sum(risk[!y]))))
}

# The weighted Mantel-Haenszel score, as a sum over pairs of an event and a survivor.
wmh_score <- function(x, risk, y) {
  pairs <- expand.grid(event = which(y), survivor = which(!y))
  gaps <- x[pairs$event, , drop = FALSE] - x[pairs$survivor, , drop = FALSE]
  colSums(gaps * risk[pairs$survivor]) / sum(risk)
}

# The sum of weight * (x - centre)(x - centre)'.
scatter <- function(x, weight, centre) {
  crossprod(sweep(x, 2, centre) * weight, sweep(x, 2, centre))
}

# The log likelihood that `fitter` reports at `beta`.
loglik_at <- function(fitter, formula, data, beta) {
  small(fitter(formula, data, init = beta, iter.max = 0))$loglik[2]
}

# The delete-one-cluster jackknife's standard errors.
jackknife_se <- function(fitter, formula, data, cluster) {
  start <- coef(small(fitter(formula, data)))
  refit <- function(left_out) coef(small(fitter(formula, data[cluster != left_out, ])))
  estimates <- vapply(unique(cluster), refit, start)
  count <- ncol(estimates)
  sqrt(rowSums((estimates - rowMeans(estimates))^2) * (count - 1) / count)
}

# The Breslow-Peto hazard often passes 1 somewhere in small data.
despite_overflow <- function(expr) {
  suppressWarnings(expr, classes = "dsurv_warning_hazard")
}
