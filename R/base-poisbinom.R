#' The Poisson-binomial distribution
#'
#' The distribution of the number of successes in independent trials with unequal probabilities.
#'
#' Each call builds the whole distribution, so ask for all the values you need at once. The trials
#' are multiplied together in a tree of fast Fourier transforms, each exponentially tilted towards
#' the values it computes. With up to a million trials, probabilities keep a relative accuracy of
#' 1e-9 down to the smallest normal double, and logs stay accurate beyond that, over the whole
#' support. For \eqn{n} trials, time grows as \eqn{n \log^2 n} and memory as \eqn{n}.
#'
#' @param x,q Numeric vectors of counts. As in [dbinom()], a fractional `x` has probability 0, with
#'   a warning, and a missing value gives a missing value.
#' @param prob A numeric vector with the success probability of each trial, from 0 to 1. It defines
#'   one distribution and is not recycled along `x`.
#' @param log,log.p `TRUE` or `FALSE`: return logs of probabilities?
#' @param lower.tail `TRUE` for \eqn{P(X \le q)}, `FALSE` for \eqn{P(X > q)}.
#' @return A numeric vector with the length, names and dimensions of `x` or `q`.
#' @examples
#' dpoisbinom(0:3, c(0.1, 0.5, 0.8))
#'
#' # The chance of more than 9,000 events where 5,000 are expected, as a log
#' risks <- seq(0.01, 0.99, length.out = 10000)
#' ppoisbinom(9000, risks, lower.tail = FALSE, log.p = TRUE)
#' @export
dpoisbinom <- function(x, prob, log = FALSE) {
  counts <- check_quantiles(x, "x")
  whole <- round(counts)
  fractional <- which(abs(counts - whole) > count_fuzz)
  if (length(fractional) > 0) {
    warn(
      "fractional", "`x` is not a whole number at ", name_rows(fractional, "position"),
      ", so the probability there is 0."
    )
    whole[fractional] <- -1
  }
  shaped_like(x, call_core(core_dpoisbinom, whole, check_trials(prob), check_flag(log, "log")))
}

#' @rdname dpoisbinom
#' @export
ppoisbinom <- function(q, prob, lower.tail = TRUE, log.p = FALSE) {
  whole <- floor(check_quantiles(q, "q") + count_fuzz)
  shaped_like(q, call_core(
    core_ppoisbinom, whole, check_trials(prob), check_flag(lower.tail, "lower.tail"),
    check_flag(log.p, "log.p")
  ))
}

# How far rounding error may have moved a count from a whole number, as in pbinom().
count_fuzz <- 1e-7

check_quantiles <- function(value, name) {
  if (!is.numeric(value) && !is.logical(value)) {
    abort("argument", "`", name, "` must be numeric, not ", describe(value), ".")
  }
  as.double(value)
}

check_trials <- function(prob) {
  prob <- check_quantiles(prob, "prob")
  if (anyNA(prob) || min(prob, 0) < 0 || max(prob, 1) > 1) {
    bad <- which(is.na(prob) | prob < 0 | prob > 1)
    abort(
      "argument", "`prob` must lie between 0 and 1, but has ", enumerate(prob[bad]), " at ",
      name_rows(bad, "position"), "."
    )
  }
  prob
}

shaped_like <- function(template, values) {
  kept <- attributes(template)
  attributes(values) <- kept[intersect(c("dim", "dimnames", "names"), names(kept))]
  values
}
