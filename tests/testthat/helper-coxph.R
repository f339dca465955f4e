untied_cohort <- function(n = 150, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    x = rnorm(n, 3), z = rbinom(n, 1, 0.4), f = factor(sample(c("a", "b", "c"), n, TRUE)),
    g = sample(c("p", "q"), n, TRUE), o = runif(n), w = runif(n, 0.5, 2),
    id = (seq_len(n) + 2) %/% 3
  )
  failure <- rexp(n, exp(0.5 * (data$x - 3) - 0.4 * data$z + 0.5 * (data$f == "b")))
  data$t <- pmin(failure, runif(n, 0, 4))
  cbind(data, s = as.integer(data$t == failure), entry = data$t * runif(n) * rbinom(n, 1, 0.5))
}

# One call, by `ours` and by `theirs`. Other packages look for the data through the call.
both_fits <- function(..., data = untied_cohort()) {
  call <- match.call()
  call$data <- quote(cohort)
  home <- list2env(list(cohort = data), parent = parent.frame())
  by <- function(fitter) eval(replace(call, 1, list(fitter)), home)
  list(ours = by(quote(dsurv)), theirs = by(quote(coxph)))
}

# survival 3.8 adds the mean offset back to `linear.predictors`, and then stores no `offset`.
with_centred_offset <- function(peer) {
  offset <- model.offset(model.frame(peer))
  if (!is.null(offset) && is.null(peer$offset)) {
    peer$offset <- offset - mean(offset)
    peer$linear.predictors <- peer$linear.predictors - mean(offset)
  }
  peer
}

expect_as_coxph <- function(fits, answer, tolerance = 1e-6) {
  expect_equal(
    answer(fits$ours), answer(fits$theirs),
    tolerance = tolerance, ignore_attr = TRUE,
    label = paste(deparse1(substitute(answer)), "of", deparse1(formula(fits$ours)))
  )
}

# A model of each kind that coxph treats in its own way.
untied_fits <- function() {
  list(
    plain = both_fits(Surv(t, s) ~ x + z + f),
    strata = both_fits(Surv(t, s) ~ x * z + strata(g) + offset(o)),
    late = both_fits(Surv(entry, t, s) ~ x + f),
    robust = both_fits(Surv(t, s) ~ x + z + cluster(id)),
    weighted = both_fits(Surv(t, s) ~ x + f, weights = untied_cohort()$w),
    breslow = both_fits(Surv(entry, t, s) ~ x + z + strata(g), ties = "breslow"),
    started = both_fits(Surv(t, s) ~ x + z, init = c(0.2, -0.1))
  )
}
