# What is compared with what. A case is the call, as text, that makes its data.

# Each of `ours` should be `speedup` times as fast as `peer`. Its answer must be within `within`
# of that of `like`: close where both are one estimator, looser where they share only an estimand.
target <- function(case, ours, peer, speedup, like = peer, within = 1e-6, peer_case = case,
                   like_case = case) {
  data.frame(case, ours, peer, speedup, like, within, peer_case, like_case, row.names = NULL)
}

grouped <- "survival_data(1e6)"
untied <- "survival_data(1e6, times = Inf)"
daily <- "survival_data(1e5, times = 365)"
registries <- c("registry_data(1e6)", "registry_data(1e6, hospitals = TRUE)")
likelihoods <- c("marginal", "exact", "pb")
fitters <- c("bp", "wmh", "logit", "cloglog", likelihoods)

# Another estimator of the same ratio, and how near it comes with a million rows.
relatives <- c(
  bp = "coxph", wmh = "exact", logit = "exact", cloglog = "marginal", marginal = "cloglog",
  exact = "logit", pb = "cloglog"
)
nearness <- replace(setNames(rep(1e-4, 7), fitters), c("bp", "wmh"), c(1e-6, 0.02))

# The cases of the picture, named by their rows.
scaling <- setNames(sprintf("survival_data(1e%d, times = 365)", 3:6), 10^(3:6))

# Two estimators of one ratio may differ by a sixth of a standard error.
usual_study <- function(power, speedup) {
  cases <- rep(sprintf("survival_data(1e%d, times = %d)", power, c(60, 365, 3650)), each = 3)
  target(cases, likelihoods, "coxph, Efron", speedup, relatives[likelihoods], 0.2 / 10^(power / 2))
}

against_own <- function(case, slowdown) {
  like <- replace(relatives, "bp", "Breslow's score")
  target(case, fitters, fitters, 1 / slowdown, like, nearness, grouped)
}

# For each fitter's call of one `kind`, the same call of its relative, or coxph's `own`.
related_calls <- function(kind, own) replace(paste0(relatives, kind), 1, own)

# Without ties wmh is coxph. With them it is near exact, but the odds model does not hold for these
# data, so the two have slightly different limits.
sums_against <- function(case, peer, speedup, suffix = "") {
  is_tied <- !grepl("Inf", case)
  own <- paste0("coxph", suffix)
  target(
    case, paste0(c("bp", "wmh"), suffix), peer, speedup,
    c(own, if (is_tied) "exact" else own), c(1e-6, if (is_tied) 0.02 else 1e-5)
  )
}

targets <- rbind(
  usual_study(3, 2), usual_study(4, 4), usual_study(5, 5),
  sums_against(grouped, "coxph", 40),
  target(grouped, likelihoods, "coxph, Efron", 10, relatives[likelihoods], 1e-4),
  against_own(registries[1], 2), against_own(registries[2], 6),
  target(
    "survival_data(2e4, times = 365)", paste0(fitters, ", tt"), "coxph, Efron, tt", 15,
    related_calls(", tt", "coxph, tt"), pmax(nearness, c(0, 0, rep(0.2 / sqrt(2e4), 5)))
  ),
  target(
    "survival_data(2e4, times = 365)", paste0(fitters, ", .time"), "coxph, Efron, tt", 50,
    paste0(fitters, ", tt"), 1e-8
  ),
  target(
    daily, paste0(fitters, ", 100 robust curves"), "coxph, Efron", 1 / 3,
    related_calls(", 100 robust curves", "coxph, curves"), nearness
  ),
  target(daily, "pb, profile", "pb", 1 / 15, "pb, Wald", 1e-4),
  # The answers are p-values.
  target(
    daily, paste0(fitters, ", zph"), "cox.zph", 1, related_calls(", zph", "cox.zph, Breslow"), 0.03
  ),
  target(
    "stratified_data(1e5)", c("exact, strata", "marginal, strata"), "coxph, Efron, strata", 5,
    c("coxph, exact, strata", "the integral")
  ),
  target("strong_data(2e5)", c("pb", "exact"), "coxph, Efron", 3, c("marginal", "logit"), 5e-3),
  target(
    "dominated_data(2e5)", fitters[-(1:2)], fitters[-(1:2)], 1 / 13, NA,
    peer_case = "dominated_data(2e4)"
  ),
  sums_against(grouped, "coxph.fit", 1),
  sums_against(untied, "coxph", 20),
  sums_against(untied, "coxph.fit", 1),
  sums_against(grouped, "coxph, robust", 15, ", robust"),
  # coxph's own robust fit of these data does not end in minutes, so its plain fit stands in.
  target(untied, c("bp, robust", "wmh, robust"), "coxph", 15, within = 1e-5),
  sums_against("survival_data(1e6, late = TRUE)", "coxph", 15),
  sums_against("survival_data(1e6, times = Inf, late = TRUE)", "coxph", 20),
  target(
    "survival_data(1e5, p = 100)", c("bp", "wmh"), "coxph.fit", 5, c("coxph.fit", "exact"),
    c(1e-6, 0.05)
  ),
  sums_against("survival_data(200, p = 5)", "coxph", 1.5),
  target("survival_data(1e5)", "pb", "coxph, Efron", 1 / 3, "cloglog", 1e-3),
  target("survival_data(1e5, times = 1000)", likelihoods, "coxph, Efron", 1 / 3, within = 5e-3),
  target("survival_data(1e5, times = Inf)", likelihoods, "coxph, Efron", 8, within = 1e-3),
  target("survival_data(1000)", "exact", "coxph, exact", 50),
  target("survival_data(1e5)", "cloglog", "expansion and glm", 30, within = 1e-5),
  target("period_data(1e5)", "smooth, two curves", "glm alone", 20),
  target(
    c("period_data(1e6)", "period_data(1e5, times = 600)"), "smooth, two curves",
    "smooth, two curves", 1 / 12, NA, peer_case = "period_data(1e5)"
  ),
  target("paired_data(50000)", "exact, sets", "clogit", 5),
  target(
    grouped, c("exact, 2 threads", "pb, 2 threads"), c("exact, 1 thread", "pb, 1 thread"), 1.6,
    within = 0
  ),
  target("survival_data(1e7)", fitters, fitters, 1 / 13, fitters, 0.01, grouped, grouped),
  target(
    grouped, c("bp, residuals", "bp, dfbeta", "bp, predict", "wmh, survival"), "coxph", 20, NA
  ),
  target(untied, c("bp, residuals", "bp, dfbeta", "bp, predict", "wmh, survival"), "coxph", 20, NA),
  target(grouped, c("pb, residuals", "pb, dfbeta"), "coxph, Efron", 2, NA),
  target("binary_data(1e6)", "rr", "Poisson glm and vcovHC", 10),
  target("cohort_data(50000)", "sample", "ccwc", 20, within = 0),
  target(
    "probability_data(1e5)", "dpoisbinom", paste("PoissonBinomial,", c("DivideFFT", "Convolve")), 1,
    within = 1e-12
  )
)

# Peak megabytes above the data. For the largest data, that is four times the model matrix.
memory_targets <- data.frame(
  case = rep(c(registries, "survival_data(1e7)"), each = 7), call = fitters,
  most = rep(c(400, 600, round(4 * 8e8 / 2^20)), each = 7)
)

# Ten times the periods must need no more room.
memory_targets <- rbind(memory_targets, data.frame(
  case = c("period_data(1e5)", "period_data(1e5, times = 600)"), call = "smooth, two curves",
  most = 150
))

# Competing risks, which `Rscript bench/run.R causes` measures.
cause_targets <- local({
  ours <- c("marginal, causes", "bp, causes", "multinomial, causes", "bp, subdistribution")
  peers <- c("multi-state coxph", "multi-state coxph, Breslow", "expansion and multinom", "crr")
  all <- c(fitters, "multinomial")
  most <- ifelse(all %in% c("cloglog", "multinomial"), 6, 3)
  lingering <- paste0(c("bp", "cloglog"), ", subdistribution")
  rbind(
    # crr counts a time's events among those who could be censored there, so it differs under ties.
    target(
      "cause_data(2e4)", ours, peers, 100, replace(peers, 1, "cloglog, causes"),
      c(0.01, 1e-6, 1e-3, 0.01)
    ),
    target("cause_data(1e6)", paste0(all, ", causes"), all, 1 / most, NA),
    target("cause_data(1e6)", lingering, lingering, 1 / 13, NA, peer_case = "cause_data(1e5)")
  )
})

penalty_targets <- local({
  methods <- setdiff(fitters, "wmh")
  firth <- function(case) {
    target(
      case, paste0(methods, ", Firth"), methods, 1 / ifelse(methods == "bp", 4, 30),
      within = 1e-3
    )
  }
  rbind(
    target("survival_data(1e5)", "bp, pspline", "coxph, pspline", 5),
    firth("survival_data(1e5)"), firth(daily),
    target("frailty_data(2e4, 500)", "Gaussian frailty", "glmer", 50, within = 1e-3),
    target(
      "frailty_data(2e5, 5000)", "Gaussian frailty", "Gaussian frailty", 1 / 13, NA,
      peer_case = "frailty_data(2e4, 500)"
    ),
    target(
      sprintf("frailty_data(2e4, 500, times = %d)", c(365, 3650)), "gamma frailty",
      "coxph, gamma frailty", 1,
      within = 2e-3
    )
  )
})

# Those that have a file of their own.
suites <- list(causes = cause_targets, penalties = penalty_targets)
