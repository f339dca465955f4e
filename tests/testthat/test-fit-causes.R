test_that("every fitter gives the checked values for mgus2", {
  expected <- rbind(
    bp = c(10663, -47238, 61300, 371153, 187361, 65674, -306, 62903, 8867),
    wmh = c(10716, -47604, 68598, 415926, 189221, 74019, -313, 62622, 8827),
    exact = c(10756, -47678, 67765, 414560, 189082, 73909, -306, 62433, 8801),
    logit = c(10817, -47854, 67915, 415448, 189716, 74010, -308, 62438, 8815),
    multinomial = c(15222, -17252, 68087, 415195, 189924, 74043, 305, 63514, 8963),
    cloglog = c(12808, -36305, 64957, 395120, 188338, 69723, 4, 63175, 8912),
    marginal = c(12891, -33166, 64839, 394777, 188280, 69736, 0, 63259, 8917),
    pb = c(12636, -36805, 64816, 394170, 187512, 69640, 0, 63145, 8893)
  )
  for (method in rownames(expected)) {
    fit <- expect_silent(cause_fitters[[method]](Surv(year, event) ~ age + sex, mgus_years))
    man <- predict(fit, data.frame(age = 70, sex = "M"), "cif", TRUE, 10, cause = "pcm")
    found <- c(
      coef(fit), sqrt(diag(vcov(fit)))[c(2, 4)], cov2cor(vcov(fit))[2, 4] / 100, unlist(man)
    )
    expect_equal(round(1e6 * unname(found)), expected[method, ], label = method)
  }
  expect_named(coef(fit), c("age_1:2", "sexM_1:2", "age_1:3", "sexM_1:3"))
})

test_that("a time that nobody survives still informs the gap between causes", {
  expected <- rbind(
    bp = c(0.527423, -0.420015, -0.099023, 0.613730),
    wmh = c(0.552593, -0.606941, -0.148531, 0.580652),
    multinomial = c(0.463074, -0.534309, 0.202125, 0.630769),
    cloglog = c(0.481985, -0.541532, 0.072206, 0.637249)
  )
  for (method in rownames(expected)) {
    fit <- fit_causes(method, Surv(time, cause) ~ x, twelve)
    incidence <- unscaled(predict(fit, data.frame(x = 2), "cif", times = 3, cause = 1))
    expect_equal(round(unname(c(coef(fit), vcov(fit)[1, 2], incidence)), 6), expected[method, ])
  }
})

test_that("with no survivors at all, a joint likelihood says that it compares causes", {
  data <- transform(subset(competing_data(13), k > 0), time = 1)
  said <- capture_warnings(fit <- dsurv_pooled(Surv(time, cause) ~ x, data, link = "cloglog"))
  expect_match(said, "only differences", all = FALSE)
  expect_equal(unname(coef(fit)), c(coef(glm(k == 1 ~ x, binomial, data))[["x"]], NA))
})

test_that("bp is multi-state coxph with Breslow's ties, and without ties dsurv() is coxph", {
  data <- competing_data(1, 300, causes = 3)
  formula <- Surv(start, time, cause) ~ x + z + strata(g)
  theirs <- coxph(formula, data, weights = w, id = id, ties = "breslow")
  ours <- dsurv_bp(formula, data, weights = w, id = id, robust = TRUE)
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-7)
  expect_equal(vcov(ours), vcov(theirs), tolerance = 1e-7)
  expect_equal(unname(vcov(ours, "naive")), unname(theirs$naive.var), tolerance = 1e-7)

  data <- competing_data(2, 200, periods = 1e7)
  theirs <- coxph(Surv(time, cause) ~ x + z, data, id = id)
  ours <- dsurv(Surv(time, cause) ~ x + z, data, id = id)
  expect_equal(summary(ours)$coefficients, summary(theirs)$coefficients, tolerance = 1e-6)
  expect_equal(ours$loglik, theirs$loglik)
  expect_equal(ours$score, theirs$score)
})

test_that("the multinomial link is multinom() on the expanded rows", {
  skip_if_not_installed("nnet")
  data <- transform(competing_data(3, 600, 4), start = 0)
  theirs <- nnet::multinom(
    cause ~ factor(period) + x + z, cause_periods(data),
    trace = FALSE, reltol = 1e-14, maxit = 1000, Hess = TRUE
  )
  ours <- dsurv_pooled(Surv(time, cause) ~ x + z, data, link = "multinomial")
  at <- c("a:x", "a:z", "b:x", "b:z")
  expect_equal(unname(coef(ours)), c(t(coef(theirs)[, c("x", "z")])), tolerance = 1e-5)
  expect_equal(unname(vcov(ours)), unname(vcov(theirs)[at, at]), tolerance = 1e-5)
  expect_equal(AIC(ours), AIC(theirs))
})

test_that("the joint likelihoods and their incidences equal a literal version", {
  row <- data.frame(x = 0.5, z = 1, g = "b", o = 0.1)
  formula <- Surv(start, time, cause) ~ x + z + offset(o) + strata(g)
  for (link in c("multinomial", "cloglog")) {
    for (data in list(competing_data(4, 200, 5, 3), competing_data(5, 150, 30))) {
      fit <- fit_causes(link, formula, data, weights = data$w, cluster = data$family)
      literal <- literal_joint(data, link)
      expect_equal(unname(coef(fit)), literal$theta[literal$slopes], tolerance = 1e-6)
      expect_equal(fit$loglik[2], literal$loglik)
      incidence <- function(theta) literal_incidence(literal, theta, row, 4, link)
      slopes <- numeric_slopes(incidence, literal$theta)
      for (variance in c("model", "robust")) {
        matrix <- literal[[variance]]
        expect_equal(
          unname(vcov(fit, variance)), matrix[literal$slopes, literal$slopes],
          tolerance = 1e-6
        )
        found <- predict(fit, row, "cif", TRUE, 4, variance = variance)
        expect_equal(c(found$fit), incidence(literal$theta), tolerance = 1e-6)
        expect_equal(c(found$se.fit), sqrt(diag(t(slopes) %*% matrix %*% slopes)), tolerance = 1e-6)
      }
    }
  }
})

test_that("with one cause the joint likelihoods are the plain fits", {
  data <- competing_data(6)
  data$cause[data$k == 2] <- "none"
  for (link in c("multinomial", "cloglog")) {
    expect_warning(
      fit <- fit_causes(link, Surv(time, cause) ~ x + z, data), "\"b\"",
      class = "dsurv_warning_no_events"
    )
    plain <- fit_causes(link, Surv(time, k == 1) ~ x + z, data)
    expect_equal(unname(cbind(coef(fit), vcov(fit))), unname(cbind(coef(plain), vcov(plain))))
    expect_equal(logLik(fit), logLik(plain))
  }
})

test_that("pb and marginal give a competing event half its risk in its last period", {
  data <- competing_data(7, 300, 8)
  long <- transform(cause_periods(data), half = o - log(2) * (k == 2))
  for (method in c("pb", "marginal")) {
    fit <- fit_causes(
      method, Surv(start, time, cause) ~ x + z + offset(o) + strata(g), data,
      weights = data$w, cluster = data$id
    )
    plain <- fit_causes(
      method, Surv(period - 1, period, k == 1) ~ x + z + offset(half) + strata(g), long,
      weights = long$w, cluster = long$id
    )
    expect_equal(unname(coef(fit)[1:2]), unname(coef(plain)))
    for (variance in c("model", "robust")) {
      expect_equal(unname(vcov(fit, variance)[1:2, 1:2]), unname(vcov(plain, variance)))
    }
  }
  expect_warning(
    dsurv(Surv(time, cause) ~ x, competing_data(7, 300, 2)), "cloglog",
    class = "dsurv_warning_competing"
  )
})

test_that("a factor status removes the bias of fitting one cause", {
  # Expected counts over one period, where x raises only the other cause.
  rate <- 0.1 + 0.1 * exp(0.7 * 0:1)
  failing <- 1 - exp(-rate)
  data <- data.frame(x = 0:1, cause = rep(c(1, 2, 0), each = 2), t = 1)
  n <- round(1e6 * c(failing * 0.1 / rate, failing * (1 - 0.1 / rate), 1 - failing))
  estimate <- function(method, formula) coef(fit_causes(method, formula, data, weights = n))[[1]]
  expect_lt(estimate("cloglog", Surv(t, cause == 1) ~ x), -0.045)
  expect_lt(abs(estimate("cloglog", Surv(t, factor(cause)) ~ x)), 1e-4)
  expect_lt(abs(estimate("marginal", Surv(t, factor(cause)) ~ x)), 0.006)
})

test_that("the covariance between causes' scores is unbiased in a set of four", {
  x <- c(-1, 0, 0.5, 2)
  outcomes <- as.matrix(expand.grid(rep(list(0:2), 4)))
  beta <- c(0.4, -0.3)
  mu <- 0.15 * exp(outer(x, beta))
  for (method in c("bp", "wmh")) {
    p <- if (method == "bp") mu else mu / (1 + mu)
    terms <- apply(outcomes, 1, function(k) {
      if (!all(1:2 %in% k)) {
        return(c(0, 0))
      }
      score <- function(cause) {
        others <- exp(beta[cause] * x) * (method == "bp" | k != cause)
        sum(outer(x[k == cause], x, `-`) %*% others) / sum(exp(beta[cause] * x))
      }
      data <- data.frame(time = 1, cause = factor(k, 0:2), x)
      fit <- suppressWarnings(
        fit_causes(method, Surv(time, cause) ~ x, data, init = beta, iter.max = 0)
      )
      prod(cbind(1 - rowSums(p), p)[cbind(1:4, k + 1)]) *
        c(score(1) * score(2), between_causes(fit, TRUE)$meat[1, 2])
    })
    expect_equal(sum(terms[2, ]), sum(terms[1, ]))
    expect_lt(sum(terms[1, ]), -0.01)
  }
})

test_that("weights repeat rows, follow-up may be split, and terms may change with time", {
  data <- competing_data(8, 200, 7)
  long <- cause_periods(data)
  row <- data.frame(x = 0.3, z = 1)
  answers <- function(fit, ...) {
    list(
      unname(coef(fit)), unname(vcov(fit)),
      if (...length() > 0) unscaled(predict(fit, row, "cif", TRUE, ...))
    )
  }
  for (method in names(cause_fitters)) {
    formula <- Surv(start, time, cause) ~ x + z
    weighted <- fit_causes(method, formula, data, weights = data$w)
    repeated <- fit_causes(method, formula, data[rep(data$id, data$w), ])
    expect_equal(answers(weighted, 5), answers(repeated, 5), tolerance = 1e-7)
    split <- fit_causes(method, Surv(period - 1, period, cause) ~ x + z, long, cluster = long$id)
    expect_equal(
      answers(split, 5), answers(fit_causes(method, formula, data, cluster = data$id), 5),
      tolerance = 1e-7
    )
    by_hand <- fit_causes(
      method, Surv(period - 1, period, cause) ~ x + z + I(x * period), long,
      id = long$id
    )
    timed <- fit_causes(method, Surv(start, time, cause) ~ x + z + x:.time, data, id = data$id)
    expect_equal(answers(timed), answers(by_hand), tolerance = 1e-7)
    expect_equal(unname(vcov(timed, "robust")), unname(vcov(by_hand, "robust")), tolerance = 1e-7)
    changed <- fit_causes(
      method, Surv(start, time, cause) ~ x + z + tt(x), data,
      tt = function(x, t) x * t
    )
    expect_equal(answers(changed), answers(by_hand), tolerance = 1e-7)
  }
})

test_that("aliased and infinite coefficients are named by cause", {
  data <- transform(competing_data(9, 200), twin = 2 * x, flag = as.integer(k != 2 & id %% 4 == 0))
  for (method in names(cause_fitters)) {
    expect_warning(
      fit <- fit_causes(method, Surv(time, cause) ~ x + twin, data), "twin_1:2.*twin_1:3",
      class = "dsurv_warning_aliased"
    )
    expect_equal(coef(fit)[c(1, 3)], coef(fit_causes(method, Surv(time, cause) ~ x, data)))
    expect_warning(
      fit <- fit_causes(method, Surv(time, cause) ~ x + flag, data), "flag_1:3",
      class = "dsurv_warning_infinite"
    )
    expect_equal(unname(fit$infinite), c(FALSE, FALSE, FALSE, TRUE))
    expect_true(all(is.finite(vcov(fit)[1:3, 1:3])))
  }
})

test_that("an outlier that is fitted perfectly changes nothing in a joint likelihood", {
  data <- competing_data(10, 300)
  outlier <- transform(data[1, ], x = 1e9, time = 1, cause = "a")
  for (link in c("multinomial", "cloglog")) {
    plain <- fit_causes(link, Surv(time, cause) ~ x + z, data)
    fit <- fit_causes(link, Surv(time, cause) ~ x + z, rbind(data, outlier))
    expect_equal(cbind(coef(fit), vcov(fit)), cbind(coef(plain), vcov(plain)), tolerance = 1e-6)
  }
})

test_that("results have the same bits on any number of threads", {
  data <- competing_data(11, 12000, 400)
  answers <- function(threads, method, ...) {
    fit <- fit_causes(method, Surv(time, cause) ~ x + z, data, threads = threads, ...)
    list(vcov(fit), predict(fit, data[1:2, ], "cif", TRUE, 200, variance = "robust"))
  }
  expect_identical(answers(1, "multinomial"), answers(2, "multinomial"))
  expect_identical(
    answers(1, "logit", subdistribution = "a"), answers(2, "logit", subdistribution = "a")
  )
})

test_that("a joint likelihood warns of sets that are too small for it", {
  data <- transform(competing_data(12, 3000, 3), pair = (id + 1) %/% 2)
  for (link in c("multinomial", "cloglog")) {
    said <- capture_warnings(cause_fitters[[link]](Surv(time, cause) ~ x + strata(pair), data))
    expect_match(said, "too small for dsurv_pooled.*x_1:2", all = FALSE)
  }
})

test_that("awkward data with causes give answers or classed conditions", {
  expect_null(unlist(lapply(1:150, function(seed) cause_faults(awkward_case(seed), seed))))
})
