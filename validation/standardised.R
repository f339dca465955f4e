# Our own study: do the 95% intervals of dsurv_standardise() cover?
#
# 400 subjects are followed over 6 periods and censored uniformly on 2 to 9. x is uniform on
# (-1, 1), and treatment z has log odds x, so x confounds it. The linear predictor is
# 0.6 x - 0.4 z + 0.3 x z, on a baseline that is linear in the period. Each fitter gets data from
# its own link. A pair shares its x, its draws of chance and a sampling weight.

standard_time <- 4

standard_hazards <- function(x, z, link) {
  link <- stats::make.link(link)
  baseline <- seq(link$linkfun(0.1), link$linkfun(0.18), length.out = 6)
  link$linkinv(outer(0.6 * x - 0.4 * z + 0.3 * x * z, baseline, `+`))
}

# In the order of the result's table, by the midpoint rule over x.
standard_truth <- function(link, type) {
  x <- (seq_len(2000) - 0.5) / 1000 - 1
  arms <- vapply(0:1, function(z) {
    survival <- rowMeans(apply(1 - standard_hazards(x, z, link), 1, cumprod))
    if (type == "risk") 1 - survival[standard_time] else 1 + sum(survival[1:(standard_time - 1)])
  }, 0)
  c(arms, diff(arms), arms[2] / arms[1])
}

standard_cohort <- function(link, size, n = 400) {
  unit <- rep(seq_len(n / size), each = size)
  x <- stats::runif(max(unit), -1, 1)[unit]
  z <- stats::rbinom(n, 1, stats::plogis(x))
  chance <- matrix(stats::runif(6 * max(unit)), ncol = 6)[unit, ]
  event <- max.col(cbind(chance < standard_hazards(x, z, link), TRUE), "first")
  censoring <- pmin(sample(2:9, n, replace = TRUE), 6)
  w <- stats::runif(max(unit), 0.5, 1.5)[unit]
  data.frame(x, z, unit, w, time = pmin(event, censoring), status = event <= censoring)
}

standard_covers <- function(fit, truths, variances) {
  grid <- expand.grid(type = names(truths), variance = variances, stringsAsFactors = FALSE)
  unlist(unname(Map(function(type, variance) {
    found <- dsurv::dsurv_standardise(fit, list(z = 0:1), standard_time, type, variance = variance)
    covers <- found$table$conf.low <= truths[[type]] & truths[[type]] <= found$table$conf.high
    lines <- c("untreated", "treated", "difference", "ratio")
    stats::setNames(covers, paste("coverage", variance, type, lines, sep = ", "))
  }, grid$type, grid$variance)))
}

standard_study <- function(replicates, seed, link, fitters, size = 1) {
  truths <- lapply(c(risk = "risk", rmst = "rmst"), standard_truth, link = link)
  variances <- c(if (size == 1) "model", "robust")
  runs <- run_replicates(replicates, seed, function() {
    cohort <- standard_cohort(link, size)
    sapply(fitters, function(fitter) standard_covers(fitter(cohort), truths, variances))
  })
  stack_rows(colnames(runs), function(method) {
    figures <- apply(runs[, method, ], 1, mc_coverage, simplify = FALSE)
    setting <- paste0(link, " link", if (size > 1) ", weighted pairs")
    figure_rows("Coverage, standardised", setting, method, figures)
  })
}

simulate_standardised <- function(replicates) {
  free <- function(fitter, ...) function(data) fitter(Surv(time, status) ~ x * z, data, ...)
  sloped <- Surv(time, status) ~ x * z + .time
  smooth <- function(link) {
    function(data) dsurv::dsurv_pooled(sloped, data, link = link, periods = 1:6)
  }
  paired <- function(data) {
    do.call(dsurv::dsurv_pooled, list(sloped, data, data$w, cluster = data$unit, periods = 1:6))
  }
  rbind(
    standard_study(replicates, 601, "log", list(bp = free(dsurv::dsurv_bp))),
    standard_study(replicates, 602, "logit", list(
      wmh = free(dsurv::dsurv_wmh), exact = free(dsurv::dsurv_exact),
      pooled = free(dsurv::dsurv_pooled), smooth = smooth("logit")
    )),
    standard_study(replicates, 603, "cloglog", list(
      pb = free(dsurv::dsurv_pb), marginal = free(dsurv::dsurv_marginal),
      pooled = free(dsurv::dsurv_pooled, link = "cloglog"), smooth = smooth("cloglog")
    )),
    standard_study(replicates, 604, "logit", list(smooth = paired), size = 2)
  )
}
