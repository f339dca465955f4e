# Bias, and coverage of the profile intervals, under Firth's penalty in small trials. Each fitter
# has data from its own model, with a constant hazard among the controls.

firth_design <- function(beta, treated, controls, strata = 1, hazard = 0.3, periods = 4) {
  as.list(environment())
}

firth_designs <- list(
  `beta -1.5, 10 v 30` = firth_design(-1.5, 10, 30), `beta 1, 8 v 24` = firth_design(1, 8, 24),
  `beta 1, 12 strata of 2 v 2` = firth_design(1, 2, 2, strata = 12, hazard = 0.2, periods = 3),
  `beta 2, 6 v 24` = firth_design(2, 6, 24)
)

firth_links <- c(
  bp = "log", exact = "logit", marginal = "cloglog", pb = "cloglog", logit = "logit",
  cloglog = "cloglog"
)

firth_hazards <- function(design, link) {
  link <- stats::make.link(link)
  link$linkinv(link$linkfun(design$hazard) + design$beta * 0:1)
}

firth_trial <- function(design, link) {
  x <- rep(rep(1:0, c(design$treated, design$controls)), design$strata)
  event <- 1 + stats::rgeom(length(x), firth_hazards(design, link)[x + 1])
  data.frame(
    x, time = pmin(event, design$periods), status = event <= design$periods,
    set = rep(seq_len(design$strata), each = design$treated + design$controls)
  )
}

firth_study <- function(replicates, setting, method) {
  design <- firth_designs[[setting]]
  runs <- run_replicates(replicates, 1600 + match(setting, names(firth_designs)), function() {
    trial <- firth_trial(design, firth_links[[method]])
    fit <- dsurv::dsurv(Surv(time, status) ~ x + strata(set), trial, ties = method, firth = TRUE)
    c(stats::coef(fit), if (fit$converged) stats::confint(fit) else c(NA, NA)) - design$beta
  })
  figures <- list(
    bias = mc_mean(runs[1, ]), `coverage, profile` = mc_coverage(runs[2, ] <= 0 & runs[3, ] >= 0)
  )
  figure_rows("firth", setting, method, figures)
}

simulate_firth <- function(replicates) {
  stack_rows(names(firth_designs), function(setting) {
    is_possible <- function(link) firth_hazards(firth_designs[[setting]], link)[2] <= 1
    stack_rows(names(Filter(is_possible, firth_links)), function(method) {
      firth_study(replicates, setting, method)
    })
  })
}
