# Coverage with competing risks, each fitter under its own model: 600 subjects, 6 periods and
# independent censoring. x has the coefficients 0.5 and -0.3, and z -0.4 and 0.3.

cause_slopes <- cbind(c(0.5, -0.4), c(-0.3, 0.3))
cause_time <- 4
cause_profile <- data.frame(x = 0.5, z = 1)

# Each subject's chance of each cause in a period. `level` is mu at covariates of 0.
cause_chances <- function(x, z, model, level) {
  mu <- level * exp(cbind(x, z) %*% cause_slopes)
  total <- rowSums(mu)
  switch(model,
    log = mu,
    logit = mu / (1 + mu),
    multinomial = mu / (1 + total),
    cloglog = -expm1(-total) * mu / total
  )
}

# For a subdistribution, the model is that of the first cause alone.
lingering_chance <- function(x, z, model, level) {
  mu <- level * exp(c(cbind(x, z) %*% cause_slopes[, 1]))
  switch(model, log = mu, logit = mu / (1 + mu), cloglog = -expm1(-mu))
}

true_incidence <- function(x, z, setting) {
  if (setting$lingers) {
    return(1 - (1 - lingering_chance(x, z, setting$model, setting$level))^cause_time)
  }
  p <- cause_chances(x, z, setting$model, setting$level)
  p[, 1] / rowSums(p) * (1 - (1 - rowSums(p))^cause_time)
}

cause_cohort <- function(setting, n = 600) {
  x <- stats::runif(n, -1, 1)
  z <- stats::rbinom(n, 1, 0.5)
  if (setting$lingers) {
    first <- 1 + stats::rgeom(n, lingering_chance(x, z, setting$model, setting$level))
    cause <- 2 - (first <= 6)
    event <- ifelse(cause == 1, first, 1 + stats::rgeom(n, 0.15 + 0.1 * z))
  } else {
    p <- cause_chances(x, z, setting$model, setting$level)
    event <- 1 + stats::rgeom(n, rowSums(p))
    cause <- 1 + stats::rbinom(n, 1, p[, 2] / rowSums(p))
  }
  censoring <- pmin(sample(9, n, replace = TRUE), 6)
  data.frame(x, z, time = pmin(event, censoring), cause = factor(cause * (event <= censoring), 0:2))
}

cause_truths <- function(setting) {
  grid <- seq(-1, 1, length.out = 2001)
  average <- function(z) mean(true_incidence(grid[-1] - 5e-4, z, setting))
  c(
    coefficient = cause_slopes[1, 1], `other coefficient` = cause_slopes[1, 2],
    contrast = cause_slopes[1, 1] - cause_slopes[1, 2],
    incidence = unname(true_incidence(cause_profile$x, cause_profile$z, setting)),
    `standardised difference` = average(1) - average(0)
  )
}

# The intervals are those that the package reports; an incidence's is on the log scale.
cause_covers <- function(fit, truths, variance) {
  within <- function(name, limits) limits[1] <= truths[[name]] && truths[[name]] <= limits[2]
  wald <- function(name, contrast) {
    se <- sqrt(c(contrast %*% stats::vcov(fit, variance) %*% contrast))
    within(name, sum(contrast * stats::coef(fit)) + stats::qnorm(c(0.025, 0.975)) * se)
  }
  curve <- survfit(fit, cause_profile, variance = variance)
  at <- cbind(findInterval(cause_time, curve$time), 2)
  table <- dsurv::dsurv_standardise(fit, list(z = 0:1), cause_time, variance = variance)$table
  contrasts <- list(
    coefficient = c(1, 0, 0, 0), `other coefficient` = c(0, 0, 1, 0), contrast = c(1, 0, -1, 0)
  )
  contrasts <- if (is.null(fit$subdistribution)) contrasts else list(coefficient = 1:0)
  covers <- c(
    mapply(wald, names(contrasts), contrasts),
    incidence = within("incidence", c(curve$lower[at], curve$upper[at])),
    `standardised difference` = within("standardised difference", unlist(table[3, 6:7]))
  )
  stats::setNames(covers, paste("coverage", variance, names(covers), sep = ", "))
}

cause_study <- function(replicates, seed, model, level, methods, lingers = FALSE) {
  setting <- list(model = model, level = level, lingers = lingers)
  truths <- cause_truths(setting)
  runs <- run_replicates(replicates, seed, function() {
    cohort <- cause_cohort(setting)
    sapply(methods, function(method) {
      fit <- dsurv::dsurv(
        Surv(time, cause) ~ x + z, cohort,
        ties = method, subdistribution = if (lingers) "1"
      )
      unlist(lapply(c(if (!lingers) "model", "robust"), cause_covers, fit = fit, truths = truths))
    })
  })
  stack_rows(methods, function(method) {
    figures <- apply(runs[, method, ], 1, mc_coverage, simplify = FALSE)
    label <- paste0(if (lingers) "subdistribution, ", model, " model, baseline ", level)
    figure_rows("Coverage, competing risks", label, method, figures)
  })
}

# Half exposure is for up to a quarter failing in a period; the baseline of 0.1 gives a fifth.
simulate_causes <- function(replicates) {
  rbind(
    cause_study(replicates, 701, "log", 0.2, "bp"),
    cause_study(replicates, 702, "logit", 0.25, c("wmh", "exact", "logit")),
    cause_study(replicates, 703, "multinomial", 0.4, "multinomial"),
    cause_study(replicates, 704, "cloglog", 0.4, "cloglog"),
    cause_study(replicates, 705, "cloglog", 0.1, c("cloglog", "marginal", "pb")),
    cause_study(replicates, 706, "log", 0.15, "bp", lingers = TRUE),
    cause_study(replicates, 707, "logit", 0.15, c("wmh", "logit"), lingers = TRUE),
    cause_study(replicates, 708, "cloglog", 0.15, "cloglog", lingers = TRUE)
  )
}
