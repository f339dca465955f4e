# A cohort with delayed entry, a three-level exposure, a surrogate for it and a matching variable.
sampling_test_cohort <- function(n = 300, seed = 1, digits = 8) {
  withr::local_seed(seed)
  z <- sample(0:2, n, replace = TRUE, prob = c(0.5, 0.3, 0.2))
  entry <- round(runif(n), digits)
  failure <- rexp(n, 0.3 * 2^z)
  data.frame(
    entry = entry, exit = round(entry + pmin(failure, 2), digits) + 1,
    status = as.integer(failure < 2), z = z, exposed = z > 0,
    surrogate = rbinom(n, 1, ifelse(z > 0, 0.8, 0.2)), sex = sample(c("f", "m"), n, TRUE)
  )
}

# Draws sets, some of which may be short.
draw_quietly <- function(..., seed = 1) {
  withr::local_seed(seed)
  suppressWarnings(dsurv_sample(...), classes = "dsurv_warning_incomplete")
}

# The slope and variance of a conditional logistic fit.
clogit_estimate <- function(formula, data) {
  formula[[2]] <- call("Surv", call("rep", 1, nrow(data)), formula[[2]])
  fit <- survival::coxph(formula, data, ties = "exact", eps = 1e-11)
  unname(c(coef(fit), vcov(fit)))
}
