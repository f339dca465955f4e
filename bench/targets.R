# What is compared with what. A case is the call, as text, that makes its data.

# Each of `ours` should be `speedup` times as fast as `peer`. Its answer must be within `within`
# of that of `like`: close where both are one estimator, looser where they share only an estimand.
target <- function(case, ours, peer, speedup, like = peer, within = 1e-6, peer_case = case) {
  data.frame(case, ours, peer, speedup, like, within, peer_case)
}

grouped <- "survival_data(1e6)"
untied <- "survival_data(1e6, times = Inf)"
likelihoods <- c("exact", "marginal", "pb")
relatives <- c("logit", "cloglog", "cloglog")
fitters <- c("bp", "wmh", "logit", "cloglog", likelihoods)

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
  sums_against(grouped, "coxph", 20),
  sums_against(grouped, "coxph.fit", 1),
  sums_against(untied, "coxph", 20),
  sums_against(untied, "coxph.fit", 1),
  sums_against(grouped, "coxph, robust", 15, ", robust"),
  # coxph's own robust fit of these data does not end in minutes, so its plain fit stands in.
  target(untied, c("bp, robust", "wmh, robust"), "coxph", 15, within = 1e-5),
  sums_against("survival_data(1e6, late = TRUE)", "coxph", 15),
  sums_against("survival_data(1e6, times = Inf, late = TRUE)", "coxph", 15),
  target(
    "survival_data(1e5, p = 100)", c("bp", "wmh"), "coxph.fit", 5, c("coxph.fit", "exact"),
    c(1e-6, 0.05)
  ),
  sums_against("survival_data(200, p = 5)", "coxph", 1.5),
  target(grouped, likelihoods, "coxph, Efron", 2, relatives, 1e-4),
  target("survival_data(1e5)", "pb", "coxph, Efron", 1 / 3, "cloglog", 1e-3),
  target("survival_data(1e5, times = 1000)", likelihoods, "coxph, Efron", 1 / 3, within = 5e-3),
  target("survival_data(1e5, times = Inf)", likelihoods, "coxph, Efron", 1 / 3, within = 1e-3),
  target("survival_data(1000)", "exact", "coxph, exact", 50),
  target("survival_data(1e5)", "cloglog", "expansion and glm", 30, within = 1e-5),
  target("paired_data(50000)", "exact, sets", "clogit", 5),
  target(
    grouped, c("exact, 2 threads", "pb, 2 threads"), c("exact, 1 thread", "pb, 1 thread"), 1.6,
    within = 0
  ),
  target("survival_data(1e7)", fitters, fitters, 1 / 13, within = 0.01, peer_case = grouped),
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

# Peak memory above the data, as a multiple of the model matrix.
memory_targets <- data.frame(
  case = "survival_data(1e7)", call = fitters, matrix_mb = 8e8 / 2^20, most = 4
)
