# Our own study: do 95% intervals cover when the fitter's model holds?
#
# Survival: 300 subjects are followed over 6 times and censored uniformly on 2 to 9. The linear
# predictor is 0.5 x + 0.4 z, with x uniform on (-1, 1) and z a fair 0/1. The baseline hazard
# rises from 0.12 to 0.22, so ties are heavy. Each link has its own data, which its fitters share.
#
# Ratios: 1000 rows, with the same predictor, in sets whose baselines are uniform on (0.1, 0.4).

coverage_beta <- c(x = 0.5, z = 0.4)
coverage_hazards <- seq(0.12, 0.22, length.out = 6)
coverage_profiles <- data.frame(x = c(-0.8, 0.8), z = 0:1, row.names = c("low risk", "high risk"))
coverage_times <- c(2, 5)

simulate_coverage <- function(replicates) {
  rbind(coverage_of_survival(replicates), coverage_of_ratios(replicates))
}

coverage_fitters <- function() {
  cloglog <- function(...) dsurv::dsurv_pooled(..., link = "cloglog")
  list(
    log = list(bp = dsurv::dsurv_bp),
    logit = list(wmh = dsurv::dsurv_wmh, exact = dsurv::dsurv_exact, pooled = dsurv::dsurv_pooled),
    cloglog = list(pb = dsurv::dsurv_pb, marginal = dsurv::dsurv_marginal, pooled = cloglog)
  )
}

coverage_of_survival <- function(replicates) {
  fitters <- coverage_fitters()
  stack_rows(names(fitters), function(link) {
    hazards <- true_hazards(coverage_profiles, link)
    truth <- apply(1 - hazards, 1, cumprod)[coverage_times, ]
    runs <- run_replicates(replicates, 400 + match(link, names(fitters)), function() {
      cohort <- coverage_cohort(link)
      sapply(fitters[[link]], function(fitter) {
        survival_covers(fitter(Surv(time, status) ~ x + z, cohort), truth)
      })
    })
    stack_rows(colnames(runs), function(method) {
      figures <- apply(runs[, method, ], 1, mc_coverage, simplify = FALSE)
      figure_rows("Coverage, survival", paste(link, "link"), method, figures)
    })
  })
}

# A matrix of subject by time.
true_hazards <- function(subjects, link) {
  link <- stats::make.link(link)
  predictor <- drop(as.matrix(subjects) %*% coverage_beta)
  link$linkinv(outer(predictor, link$linkfun(coverage_hazards), `+`))
}

coverage_subjects <- function(n) {
  data.frame(x = stats::runif(n, -1, 1), z = stats::rbinom(n, 1, 0.5))
}

coverage_cohort <- function(link, n = 300) {
  subjects <- coverage_subjects(n)
  hazards <- true_hazards(subjects, link)
  event <- max.col(cbind(stats::runif(length(hazards)) < hazards, TRUE), "first")
  censoring <- pmin(sample(2:9, n, replace = TRUE), 6)
  cbind(subjects, time = pmin(event, censoring), status = event <= censoring)
}

coefficient_covers <- function(fit) {
  limits <- stats::confint(fit)
  covers <- limits[, 1] <= coverage_beta & coverage_beta <= limits[, 2]
  stats::setNames(covers, paste("coverage, coefficient of", names(coverage_beta)))
}

survival_covers <- function(fit, truth) {
  curve_covers <- function(variance) {
    curves <- survival::survfit(fit, coverage_profiles, variance = variance)
    at <- findInterval(coverage_times, curves$time)
    labels <- outer(paste0("S(", coverage_times, "),"), rownames(coverage_profiles), paste)
    covers <- curves$lower[at, ] <= truth & truth <= curves$upper[at, ]
    stats::setNames(c(covers), paste0("coverage, ", variance, ", ", labels))
  }
  c(coefficient_covers(fit), curve_covers("model"), curve_covers("robust"))
}

coverage_of_ratios <- function(replicates) {
  grid <- expand.grid(size = c(2, 10, 1000), outcome = c("binary", "cost"))
  stack_rows(seq_len(nrow(grid)), function(index) {
    plan <- grid[index, ]
    runs <- run_replicates(replicates, 500 + index, function() {
      coefficient_covers(dsurv::dsurv_rr(y ~ x + z + strata(set), coverage_sets(plan)))
    })
    setting <- paste0(plan$outcome, "; sets of ", plan$size)
    figure_rows("Coverage, ratios", setting, "rr", apply(runs, 1, mc_coverage, simplify = FALSE))
  })
}

# A cost is 0 for three in ten, and otherwise exponential.
coverage_sets <- function(plan, n = 1000) {
  rows <- coverage_subjects(n)
  set <- rep(seq_len(n / plan$size), each = plan$size)
  means <- stats::runif(max(set), 0.1, 0.4)[set] * exp(drop(as.matrix(rows) %*% coverage_beta))
  y <- if (plan$outcome == "binary") {
    stats::rbinom(n, 1, means)
  } else {
    stats::rbinom(n, 1, 0.7) * stats::rexp(n, 0.001 / means)
  }
  cbind(rows, set, y)
}
