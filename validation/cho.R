# Table 1 of Cho, Hong and Du, on the Poisson-binomial partial likelihood, which used 10,000
# replicates. "PB" is the paper's estimator and "profile" is dsurv_pb()'s default. "Breslow" has
# the naive variance, as in the paper. The Efron rows are coxph's and are left out.

simulate_cho <- function(replicates) {
  printed <- utils::read.csv("printed/cho-hong-du.csv")
  cells <- unique(printed[c("beta", "sigma", "tau", "n")])
  stack_rows(seq_len(nrow(cells)), function(index) {
    cell <- cells[index, ]
    runs <- run_replicates(replicates, 100 + index, function() cho_estimates(cho_sample(cell)))
    figures <- merge(cell, printed)
    stack_rows(rownames(runs), function(method) {
      own <- figures[figures$method == method, ]
      figure_rows(
        "Cho, Hong and Du, Table 1", paste(names(cell), "=", cell, collapse = "; "), method,
        cho_figures(runs, method, cell$beta), c(coverage = own$coverage[1], "mean SE" = own$se[1])
      )
    })
  })
}

# The paper censors at max(C, 1), but only min(C, 1) gives its figures. Both times are rounded up
# before they are compared.
cho_sample <- function(cell) {
  x <- stats::rnorm(cell$n, sd = cell$sigma)
  event <- ceiling(stats::rweibull(cell$n, 1.5, 1.31 * exp(-x * cell$beta / 1.5)) / cell$tau)
  censoring <- pmin(ceiling(stats::rweibull(cell$n, 1.5, 1.31) / cell$tau), round(1 / cell$tau))
  list2DF(list(time = pmin(event, censoring), status = event <= censoring, x = x))
}

# A matrix of method by (estimate, variance).
cho_estimates <- function(sample) {
  formula <- Surv(time, status) ~ x
  fits <- list(
    Breslow = dsurv::dsurv_bp(formula, sample, variance = "naive"),
    PB = dsurv::dsurv_pb(formula, sample, baseline = "efron"),
    profile = dsurv::dsurv_pb(formula, sample)
  )
  t(vapply(fits, function(fit) c(estimates(fit)), numeric(2)))
}

cho_figures <- function(runs, method, beta) {
  error <- runs[method, 1, ] - beta
  figures <- list(
    coverage = wald_coverage(error, runs[method, 2, ], 0),
    "mean SE" = mc_mean(sqrt(runs[method, 2, ])), bias = mc_mean(error),
    RMSE = mc_root(mc_mean(error^2)), "no estimate" = if (anyNA(error)) mc_mean(is.na(error))
  )
  if (method == "profile") {
    figures[["MSE less the paper's"]] <- mc_mean(error^2 - (runs["PB", 1, ] - beta)^2)
  }
  Filter(Negate(is.null), figures)
}
