test_that("the larynx and lung values are reproduced", {
  skip_if_not_installed("KMsurv")
  utils::data("larynx", package = "KMsurv", envir = environment())
  larynx$time <- larynx$time / max(larynx$time)
  ties <- dsurv_ties(Surv(time, delta) ~ age + I(stage == 3) + I(stage == 4), larynx, 0.2)
  found <- unlist(ties$table[2, c("ssh", "ed.breslow", "ed.efron")])
  expect_lt(max(abs(found - c(0.060500, 0.348021, 0.038311))), 1e-5)
  pb <- subset(ties$estimates, width > 0 & method == "pb")$estimate
  expect_lt(max(abs(pb * c(sd(larynx$age), 1, 1) - c(0.255150, 0.638918, 1.525230))), 1e-5)

  terms <- c("sex", "ph.ecog", "pat.karno", "ph.karno", "wt.loss")
  lung <- na.omit(survival::lung[c("time", "status", terms)])
  ties <- dsurv_ties(Surv(time, status) ~ ., lung, 0.2 * max(lung$time))
  expect_lt(abs(ties$table$ssh[2] - 0.180), 5e-4)
  pb <- subset(ties$estimates, width > 0 & method == "pb")$estimate * c(1, sapply(lung[4:7], sd))
  expect_lt(max(abs(pb - c(-0.671694, 0.507090, -0.199855, 0.207065, -0.189642))), 1e-5)
})

# SSH and the APL of each column of `beta`, one risk set at a time. The last column is the fit.
literal_measures <- function(time, status, x, beta, strata) {
  sets <- unique(data.frame(time, strata)[status == 1, ])
  each <- mapply(function(now, stratum) {
    at_risk <- time >= now & strata == stratum
    fails <- (time == now & status == 1)[at_risk]
    if (all(fails)) {
      return(c(1, 0, 0, 0))
    }
    risk <- exp(x[at_risk, , drop = FALSE] %*% beta)
    own <- risk[, 3]
    slope <- function(level) sum((own / expm1(exp(level) * own))[fails]) - sum(own[!fails])
    p <- -expm1(-exp(uniroot(slope, c(-20, 5), tol = 1e-13)$root) * risk)
    c(mean(p[, 3]^2), apply(p, 2, function(p) {
      counts <- Reduce(function(mass, p) c(mass * (1 - p), 0) + c(0, mass * p), p, 1)
      sum(log(ifelse(fails, p, 1 - p))) - log(counts[sum(fails) + 1])
    }))
  }, sets$time, sets$strata)
  c(mean(each[1, ]), rowSums(each[-1, ]))
}

test_that("SSH and APL equal their definitions, with light and heavy ties", {
  vet <- monthly_veteran()
  model <- Surv(time, status) ~ karno + prior + strata(trt)
  ties <- dsurv_ties(model, vet, 30)
  for (width in c(0, 30)) {
    y <- with(vet, if (width == 0) Surv(time, status) else dsurv_group(Surv(time, status), width))
    beta <- matrix(ties$estimates$estimate[ties$estimates$width == width], 2)
    x <- cbind(vet$karno - mean(vet$karno), vet$prior)
    row <- ties$table[ties$table$width == width, ]
    expect_equal(
      unlist(row[c("ssh", "apl.breslow", "apl.efron", "apl.pb")], use.names = FALSE),
      literal_measures(y[, 1], y[, 2], x, beta, vet$trt)
    )
    efron <- survival::coxph(y ~ karno + prior + strata(trt), vet)
    expect_equal(beta[, 2], unname(coef(efron)), tolerance = 1e-6)
    counts <- table(paste(y[, 1], vet$trt)[y[, 2] == 1])
    expect_equal(
      c(row$times, row$tied, row$largest), c(length(counts), sum(counts[counts > 1]), max(counts))
    )
  }
})

test_that("units, repeated rows and split follow-up change nothing", {
  vet <- monthly_veteran()
  measures <- function(...) dsurv_ties(..., widths = c(30, 90))$table
  model <- Surv(time, status) ~ karno + trt
  expect_equal(
    measures(Surv(time, status) ~ I(1e6 + karno / 10) + factor(trt), vet), measures(model, vet),
    tolerance = 1e-6
  )
  expect_equal(measures(model, vet, weights = count), measures(model, vet[rep(1:137, vet$count), ]))
  pieces <- survival::survSplit(Surv(time, status) ~ trt, vet, cut = c(10, 20, 100))
  expect_warning(
    found <- measures(Surv(tstart, time, status) ~ trt, pieces), "At width 30.*90.*`id`",
    class = "dsurv_warning_group"
  )
  expect_equal(found, measures(Surv(time, status) ~ trt, vet, censored = "early"))
})

test_that("times are grouped as dsurv_group() does it, with its warnings", {
  heart <- survival::heart
  for (rule in c("late", "early", "ceiling")) {
    model <- Surv(start, stop, event) ~ transplant + age
    expect_no_warning(ties <- dsurv_ties(model, heart, 30, censored = rule, id = id))
    y <- dsurv_group(Surv(heart$start, heart$stop, heart$event), 30, censored = rule, id = heart$id)
    expect_equal(
      subset(ties$estimates, width == 30 & method == "efron")$estimate,
      unname(coef(survival::coxph(y ~ transplant + age, heart))),
      tolerance = 1e-6
    )
  }
  expect_warning(
    ties <- dsurv_ties(Surv(month, status) ~ karno, monthly_veteran(), 1), "ceiling",
    class = "dsurv_warning_group"
  )
  expect_output(print(ties), "Warning: At width 1")
})

test_that("the reading follows the data", {
  vet <- monthly_veteran()
  reading <- function(formula) {
    gsub("\\s+", " ", capture_output(print(dsurv_ties(formula, vet, numeric()))))
  }
  expect_match(reading(Surv(time + seq_along(time) / 200, status) ~ karno), "no event times are")
  expect_match(reading(Surv(time, status) ~ karno), "hardly matter")
  expect_match(reading(Surv(ceiling(time / 120), status) ~ karno), "Ties matter: ")
})

test_that("what cannot be diagnosed is said", {
  vet <- monthly_veteran()
  model <- Surv(time, status) ~ karno
  expect_error(dsurv_ties(model, vet, -1), "widths", class = "dsurv_error_argument")
  expect_error(dsurv_ties(Surv(time, status) ~ 1, vet), class = "dsurv_error_formula")
  expect_error(dsurv_ties(model, vet, weights = count / 2), class = "dsurv_error_weights")
  expect_warning(
    ties <- dsurv_ties(Surv(time, status) ~ I(1 - status), vet, 30), "widths 0 and 30",
    class = "dsurv_warning_convergence"
  )
  expect_output(print(ties), "no finite fit")
})

test_that("a term that one of the three fits drops changes no measure", {
  data <- cohort_with_idle_term(100)
  measures <- function(model) suppressWarnings(dsurv_ties(model, data, widths = 2))$table
  without <- measures(Surv(t, s) ~ x + strata(g))
  expect_false(anyNA(without))
  expect_equal(measures(Surv(t, s) ~ x + idle + strata(g)), without, tolerance = 1e-6)
})
