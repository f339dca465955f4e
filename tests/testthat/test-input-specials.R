# The special terms under other names, other packages' specials, and time as a covariate.

veteran <- monthly_veteran()

with_right <- function(right, left = quote(Surv(month, status))) {
  reformulate(right, left, env = parent.frame())
}

test_that("strata stratify however they are spelt", {
  for (name in c("strat", "rms::strat", "rms:::strat", "survival::strata")) {
    fit <- dsurv_bp(with_right(paste0("karno + ", name, "(celltype)")), veteran)
    expect_equal(coef(fit), c(karno = -0.028127), tolerance = 1e-4)
    expect_equal(predict(fit, veteran[1:3, ]), predict(fit)[1:3])
    pooled <- update(fit, paste0(". ~ . - ", name, "(celltype)"))
    expect_equal(coef(pooled), coef(dsurv_bp(Surv(month, status) ~ karno, veteran)))
  }
  expect_equal(
    coef(dsurv_bp(with_right("karno * strat(trt, label = \"Arm\")"), veteran)),
    coef(dsurv_bp(Surv(month, status) ~ karno * strata(trt), veteran))
  )
})

test_that("other packages' specials are refused, but not a user's function of the same name", {
  terms <- c(
    "s(age)", "gam::s(age, 4)", "mgcv::te(age, karno)", "trt:mfp::fp(age)", "timereg::const(age)",
    "frailtypack::subcluster(centre)", "timedep(age)"
  )
  for (term in terms) {
    expect_error(dsurv_bp(with_right(term), veteran), "another", class = "dsurv_error_formula")
  }
  for (term in c("(trt | centre)", "(age | celltype)", "(1 || centre)")) {
    expect_error(dsurv_bp(with_right(term), veteran), "random", class = "dsurv_error_formula")
  }
  marked <- structure(veteran$age, class = "smooth")
  expect_error(dsurv_bp(Surv(month, status) ~ marked, veteran), class = "dsurv_error_formula")
  s <- sqrt
  expect_same_numbers(
    coef(dsurv_bp(Surv(month, status) ~ s(age) + (trt == 1 | prior > 0), veteran)),
    coef(dsurv_bp(Surv(month, status) ~ sqrt(age) + I(trt == 1 | prior > 0), veteran))
  )
})

test_that("a variable may have the name of a special", {
  matched <- function(y, x, strata) dsurv_exact(y ~ x + strata(strata))
  fit <- matched(infert$case, infert$spontaneous, infert$stratum)
  expect_equal(coef(fit), c(x = 1.176832), tolerance = 1e-6)
  columns <- with(veteran, list(g = trt, k = centre, o = age / 50, x = karno, t = month, z = prior))
  columns$s <- veteran$status
  wanted <- dsurv_wmh(Surv(t, s) ~ x + z + strata(g) + offset(o) + cluster(k), columns)
  renamed <- setNames(columns, c("strata", "cluster", "offset", "tt", "Surv", "dsurv_group", "s"))
  formula <- Surv(Surv, s) ~ tt + dsurv_group + strata(strata) + offset(offset) + cluster(cluster)
  in_data <- dsurv_wmh(formula, renamed)
  environment(formula) <- list2env(renamed)
  for (fit in list(in_data, dsurv_wmh(formula))) {
    expect_same_numbers(cbind(coef(fit), vcov(fit)), cbind(coef(wanted), vcov(wanted)))
    rows <- as.data.frame(renamed)[c(1, 90), ]
    expected <- predict(wanted, type = "expected")[c(1, 90)]
    expect_same_numbers(predict(fit, rows, "expected"), expected)
    expect_error(predict(fit, rows[-3]), "lacks `offset`", class = "dsurv_error_newdata")
  }
})

test_that("such a variable may be an argument, or a constant in a term", {
  cluster <- veteran$centre
  offset <- veteran$count
  strata <- 60
  tt <- veteran$trt
  fit <- dsurv_bp(
    Surv(month, status) ~ I(age > strata), veteran, weights = offset, cluster = cluster
  )
  wanted <- dsurv_bp(Surv(month, status) ~ I(age > 60), veteran, weights = count, cluster = centre)
  expect_same_numbers(vcov(fit), vcov(wanted))
  expect_equal(predict(fit, veteran[1:3, ]), predict(wanted)[1:3])
  late <- function(x, t, ...) x * (t > 3)
  expect_same_numbers(
    coef(dsurv_bp(Surv(month, status) ~ tt(tt), veteran, tt = late)),
    coef(dsurv_bp(Surv(month, status) ~ tt(trt), veteran, tt = late))
  )
  expect_error(
    dsurv_bp(Surv(month, status) ~ log(offset(offset)), veteran), "outermost",
    class = "dsurv_error_formula"
  )
})

expect_leak <- function(expr, words = "x:log\\(.time\\)") {
  expect_warning(
    small(expr), words, class = "dsurv_warning_time_covariate", label = deparse1(substitute(expr))
  )
}

# Such terms may also separate the events.
only_leak <- function(expr) {
  withCallingHandlers(expr, warning = function(warning) {
    if (!inherits(warning, "dsurv_warning_time_covariate")) invokeRestart("muffleWarning")
  })
}

test_that("the response's time among the covariates is named", {
  expect_leak(
    dsurv_marginal(Surv(month, status) ~ trt + trt:log(month) + karno, veteran),
    "`log\\(month\\)`.*x:log\\(.time\\)"
  )
  data <- transform(veteran, exit = age + month, ahead = log(month))
  data$y <- Surv(data$month, data$status)
  terms <- c(
    "I(trt * (month > 3))", "trt + offset(log(month))", "trt + strata(month > 3)", "trt:ahead",
    "trt:log(time)", "trt:rank(month)", "trt:scale(month)"
  )
  for (term in terms) {
    expect_leak(only_leak(dsurv_bp(with_right(term), data)))
  }
  expect_leak(only_leak(dsurv_bp(y ~ trt:log(month), data)))
  expect_leak(only_leak(dsurv_bp(dsurv_group(Surv(time, status), 90) ~ trt:log(time), data)))
  expect_leak(only_leak(dsurv_bp(Surv(exit - age, status) ~ age + trt:exit, data)))
  expect_leak(only_leak(dsurv_bp(Surv(age, exit, status) ~ trt:exit, data)))
  expect_leak(only_leak(dsurv_bp(Surv(age, age + month, status) ~ trt:month, data)))
  expect_leak(only_leak(dsurv_bp(Surv(data$month, data$status) ~ data$trt:log(data$month))))
  expect_leak(only_leak(dsurv_ncc(Surv(time, status) ~ I(time > 99), data)))
  pairs <- transform(grouped_cohort(2e4, times = 50), pair = rep(1:1e4, 2))
  expect_leak(only_leak(dsurv_exact(Surv(t, s) ~ z:log(t) + strata(pair), pairs)))
})

test_that("what is known at entry, or is shared by all at risk, is a fair covariate", {
  expect_fair <- function(...) expect_silent(only_leak(dsurv_bp(...)))
  data <- transform(veteran, exit = age + month)
  expect_fair(Surv(exit - age, status) ~ age, data)
  expect_fair(Surv(age, exit, status) ~ trt + age, data)
  expect_fair(Surv(age, age + month, status) ~ trt + age, data)
  expect_fair(Surv(pmin(month, age / 9), status * (month < age / 9)) ~ age, data)
  expect_fair(Surv(data$month, data$status) ~ data$trt)
  withr::with_seed(1, expect_fair(Surv(rexp(137, trt), status) ~ trt, data))
  monthly <- survival::survSplit(Surv(month, status) ~ ., veteran, cut = 1:40)
  expect_fair(Surv(tstart, month, status) ~ trt + trt:log(month), monthly)
  expect_fair(Surv(month - 1, month, status) ~ trt + trt:log(month), monthly)
  expect_fair(Surv(month, status) ~ trt + trt:log(month) + strata(month), monthly)
  expect_fair(Surv(tstart, month, status) ~ now, transform(monthly, now = age / 99 + month))
  coarse <- survival::survSplit(Surv(time, status) ~ ., veteran, cut = c(90, 180), episode = "part")
  expect_fair(Surv(tstart, time, status) ~ trt:tstart + trt:I(time > 90) + karno:part, coarse)
  expect_fair(Surv(tstart, time, status) ~ trt:strata(time > 90), coarse)
  expect_leak(only_leak(dsurv_bp(Surv(tstart, time, status) ~ trt:log(time), coarse)))
})
