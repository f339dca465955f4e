# The figures of Tables 1 and 2 in Tan (2020), and those for Cho, Hong and Du's two examples.

veteran_trial <- function(grouped) {
  trial <- survival::veteran
  trial[c("treat", "prior", "patient")] <- list(trial$trt - 1, trial$prior / 10, seq_len(137))
  if (grouped) {
    trial$time <- dsurv_group(Surv(trial$time, trial$status), width = 20)[, "time"]
  }
  trial
}

fit_veteran <- function(method, grouped) {
  pieces <- survival::survSplit(Surv(time, status) ~ ., veteran_trial(grouped), cut = c(100, 200))
  pieces$treat2 <- pieces$treat * (pieces$time > 100)
  pieces$treat3 <- pieces$treat * (pieces$time > 200)
  formula <- Surv(tstart, time, status) ~ treat + treat2 + treat3 + age + karno + diagtime +
    celltype + prior
  small(fitters[[method]](formula, pieces, id = pieces$patient))
}

test_that("the veteran tables are reproduced to the printed digit", {
  printed <- read.csv(test_path("veteran-tan2020.csv"))
  methods <- c(bp = "bp", wmh = "wmh", cml = "exact", plogit = "logit")
  for (table in split(printed, paste(printed$data, printed$method))) {
    fit <- fit_veteran(methods[[table$method[1]]], table$data[1] == "grouped20")
    se <- function(type) sqrt(diag(vcov(fit, type)))
    ours <- list(estimate = coef(fit), se_model = se("model"), se_robust = se("robust"))
    if (table$method[1] == "bp") {
      ours$se_naive <- se("naive")
    }
    for (column in names(Filter(Negate(anyNA), table[names(ours)]))) {
      gap <- abs(ours[[column]][table$term] * table$scale - table[[column]])
      expect_lte(max(gap), 5.001e-4, label = paste(table$data[1], table$method[1], column))
    }
  }
})

test_that("tt() gives the tables' changing treatment effect with no splitting", {
  after <- function(day) function(x, t, ...) x * (t > day)
  for (method in names(fitters)) {
    trial <- transform(veteran_trial(grouped = TRUE), again = treat)
    formula <- Surv(time, status) ~ treat + tt(treat) + tt(again) + age + karno + diagtime +
      celltype + prior
    fit <- small(fitters[[method]](formula, trial, tt = list(after(100), after(200))))
    split <- fit_veteran(method, grouped = TRUE)
    expect_same_numbers(coef(fit), coef(split))
    expect_same_numbers(vcov(fit), vcov(split))
    expect_same_numbers(vcov(fit, "robust"), vcov(split, "robust"))
  }
})

fifths <- function(time) ceiling(time / max(time) / 0.2 - 1e-9)

expect_within <- function(found, wanted, gap) {
  expect_lte(max(abs(found - wanted)), gap)
}

test_that("the larynx fits have the published values", {
  skip_if_not_installed("KMsurv")
  larynx <- get(utils::data("larynx", package = "KMsurv", envir = environment()))
  formula <- Surv(fifths(time), delta) ~ scale(age) + I(stage == 3) + I(stage == 4)
  figures <- function(fit) c(coef(fit), sqrt(diag(vcov(fit))), logLik(fit))
  expect_within(
    figures(dsurv_pb(formula, larynx, baseline = "efron")),
    c(0.255150, 0.638918, 1.525230, 0.151695, 0.333019, 0.373161, -100.205270), 1e-6
  )
  expect_within(
    figures(dsurv_pb(formula, larynx)),
    c(0.254665, 0.636910, 1.518449, 0.152567, 0.321576, 0.392485, -100.207477), 1e-6
  )
  expect_within(
    figures(dsurv_marginal(formula, larynx)),
    c(0.255967, 0.646924, 1.533157, 0.153576, 0.325016, 0.394378, -100.211897), 1e-6
  )
})

test_that("the lung fit has the published values", {
  lung <- na.omit(
    survival::lung[c("time", "status", "sex", "ph.ecog", "pat.karno", "ph.karno", "wt.loss")]
  )
  formula <- Surv(fifths(time), status) ~ I(sex - 1) + scale(ph.ecog) + scale(pat.karno) +
    scale(ph.karno) + scale(wt.loss)
  expect_within(
    coef(dsurv_pb(formula, lung, baseline = "efron")),
    c(-0.671694, 0.507090, -0.199855, 0.207065, -0.189642), 1e-6
  )
})
