# Tables 3, 4, S1 and S2 of Tan (2020), "Consistent and robust inference in hazard probability and
# odds models with discrete-time survival data", which used 2000 replicates. The Efron columns are
# coxph's and are left out. Neither discrete model holds in these data.

tan_tables <- data.frame(
  table = c("3", "4", "S1", "S2"), width = c(0.01, 0.2), is_proportional = rep(1:0, each = 2) == 1
)

simulate_tan <- function(replicates) {
  printed <- utils::read.csv("printed/tan-2020.csv", check.names = FALSE)
  stack_rows(seq_len(nrow(tan_tables)), function(index) {
    plan <- tan_tables[index, ]
    runs <- run_replicates(replicates, 2020 + index, function() tan_estimates(tan_trial(plan)))
    stack_rows(rownames(runs), function(term) {
      figures <- unlist(printed[printed$table == plan$table & printed$term == term, -(1:2)])
      stack_rows(dimnames(runs)[[3]], function(method) {
        tan_rows(runs[term, , method, ], plan, term, method, figures)
      })
    })
  })
}

# The text has Tr as 1 or 2, and n = 200 in the supplement, but the figures are those of Tr as
# 1 (test) or 0 and n = 100.
tan_trial <- function(plan, n = 100) {
  x <- matrix(stats::rnorm(4 * n), n) %*% chol(stats::toeplitz(2^-(0:3)))
  trial <- data.frame(Tr = stats::rbinom(n, 1, 0.5), x)
  scale <- exp(-drop(as.matrix(trial) %*% c(-0.4, 0.6, -0.4, 0.3, 0.1)))
  differs <- trial$Tr == 1 & !plan$is_proportional
  event <- stats::rweibull(n, ifelse(differs, 4, 1), scale)
  censoring <- 4 * scale * ifelse(differs, stats::rbeta(n, 2, 2), stats::runif(n))
  observed <- survival::Surv(pmin(event, censoring), event <= censoring)
  trial$y <- dsurv::dsurv_group(observed, plan$width, censored = "late")
  trial
}

# An array of term by (estimate, model variance, robust variance) by method.
tan_estimates <- function(trial) {
  formula <- y ~ Tr + X1 + X2 + X3 + X4
  both <- c("model", "robust")
  bp <- estimates(dsurv::dsurv_bp(formula, trial), c(both, "naive"))
  simplify2array(list(
    BP = bp[, 1:3], oldBP = bp[, c(1, 4, 3)],
    CML = cbind(estimates(dsurv::dsurv_exact(formula, trial)), NA),
    wMH = estimates(dsurv::dsurv_wmh(formula, trial), both),
    Plogit = estimates(dsurv::dsurv_pooled(formula, trial), both)
  ))
}

tan_rows <- function(runs, plan, term, method, printed) {
  figures <- list(
    mean = mc_mean(runs[1, ]), SD = mc_root(mc_variance(runs[1, ])),
    "model SE" = mc_root(mc_mean(runs[2, ])), "robust SE" = mc_root(mc_mean(runs[3, ]))
  )
  columns <- paste(method, names(figures))
  figure_rows(
    paste("Tan 2020, Table", plan$table), term, method, figures[columns %in% names(printed)],
    stats::setNames(printed[columns], names(figures))
  )
}
