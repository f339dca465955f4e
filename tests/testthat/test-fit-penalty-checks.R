test_that("each combination that is not built names one that is", {
  data <- frail_cohort(60)
  with_term <- function(term) reformulate(c("z", term), quote(Surv(t, s)))
  plain <- with_term("x")
  spline <- with_term("pspline(x)")
  shared <- with_term("frailty(centre)")
  refusals <- alist(
    dsurv_exact = dsurv_wmh(plain, data, firth = TRUE),
    `efficient = FALSE` = dsurv_bp(plain, data, efficient = TRUE, firth = TRUE),
    `efficient = FALSE` = dsurv_bp(spline, data, efficient = TRUE),
    profile = dsurv_pb(plain, data, baseline = "efron", firth = TRUE),
    profile = dsurv_pb(spline, data, baseline = "nelson-aalen"),
    ridge = dsurv(spline, data, firth = TRUE), ridge = dsurv(shared, data, firth = TRUE),
    ridge = dsurv(plain, data, cluster = family, firth = TRUE),
    `"model"` = dsurv_bp(plain, data, weights = o, firth = TRUE),
    ridge = vcov(dsurv(plain, data, firth = TRUE), "robust"),
    `firth` = dsurv(plain, data, firth = NA),
    `one cause` = dsurv(Surv(t, factor(s + s * z)) ~ x, data, firth = TRUE),
    `one cause` = dsurv(Surv(t, factor(s + s * z)) ~ ridge(x), data),
    `one cause` = dsurv(Surv(t, factor(s + s * z)) ~ frailty(centre), data),
    `ns()` = dsurv(with_term("z:pspline(x)"), data),
    own = dsurv(with_term("x:frailty(centre)"), data),
    `x:log(.time)` = dsurv(with_term("z:pspline(.time)"), data),
    `ns()` = dsurv(with_term("tt(x)"), data, tt = function(x, t, ...) pspline(x + t)),
    outermost = dsurv(with_term("I(ridge(x))"), data),
    model.matrix = dsurv(with_term("ridge(g, theta = 1)"), data),
    positive = dsurv(with_term("ridge(x, theta = -1)"), data),
    theta = dsurv_wmh(with_term("pspline(x, df = 0)"), data),
    dsurv_pooled = dsurv_marginal(shared, data), `leave out` = dsurv(shared, data, ties = "exact"),
    dsurv_pooled = dsurv(shared, data, ties = "breslow"),
    gaussian = dsurv(with_term("frailty.t(centre)"), data),
    positive = dsurv(with_term("frailty(centre, df = 0)"), data),
    nearer = dsurv(with_term("frailty(centre, df = 12)"), data),
    theta = dsurv(with_term("frailty(centre, method = 'aic')"), data),
    theta = dsurv(with_term("frailty(centre, theta = -1)"), data),
    strata = dsurv(with_term("frailty(centre) + frailty(g)"), data),
    `two groups` = dsurv(with_term("frailty(0 * x)"), data),
    `.time` = dsurv(with_term("tt(x) + frailty(centre)"), data, tt = function(x, t, ...) x * t),
    cluster = dsurv(shared, data, robust = TRUE),
    ridge = dsurv(Surv(t, s) ~ z + frailty(u), separated),
    survfit = dsurv_standardise(dsurv(shared, data)),
    LRT = anova(dsurv_pooled(with_term("1"), data, link = "cloglog"), dsurv(shared, data),
      test = "Wald"
    ),
    collapse = predict(dsurv(shared, data), se.fit = TRUE, collapse = data$family),
    survfit = residuals(dsurv(shared, data), "dfbeta"),
    `formula itself` = dsurv(
      with_term("ready"), cbind(data, ready = survival::frailty(data$centre))
    ),
    `six survival fitters` = dsurv_rr(s ~ pspline(x), data),
    `six survival fitters` = dsurv_compare(shared, data),
    `six survival fitters` = dsurv_ties(spline, data)
  )
  for (k in seq_along(refusals)) {
    expect_error(
      small(eval(refusals[[k]])), names(refusals)[k],
      fixed = TRUE, class = "dsurv_error", label = deparse1(refusals[[k]])
    )
  }
})

test_that("dsurv() routes each kind, and never to Breslow's method unasked", {
  data <- frail_cohort(100)
  expect_equal(dsurv(Surv(t, s) ~ x, data, firth = TRUE)$method, "marginal")
  expect_equal(dsurv(Surv(t, s) ~ pspline(x), data, ties = "exact")$method, "exact")
  expect_equal(dsurv(s ~ ridge(x, theta = 1) + strata(centre), data)$method, "exact")
  expect_equal(dsurv(Surv(t, s) ~ x + frailty(centre), data)$method, "cloglog")
  expect_equal(dsurv(Surv(t, s) ~ x + frailty(centre), data, ties = "logit")$method, "logit")
})

test_that("a subject's repeated events need no sandwich under a frailty", {
  fit <- dsurv(Surv(tstart, tstop, status) ~ treat + frailty(id), survival::cgd, id = id)
  peer <- coxph(Surv(tstart, tstop, status) ~ treat + frailty(id), survival::cgd)
  expect_equal(fit$variance, "model")
  expect_equal(
    c(coef(fit), fit$history[[1]]$theta), c(coef(peer), peer$history[[1]]$theta),
    tolerance = 0.05
  )
  expect_gt(cor(fit$frail, peer$frail), 0.999)
  expect_equal(unname(fit$pterms), unname(peer$pterms))
})

test_that("too many intercepts for a frailty are refused before the work", {
  data <- data.frame(t = 1:6000, s = 1, centre = 1:2)
  expect_refusal(dsurv(Surv(t, s) ~ frailty(centre), data), "limit", "dsurv_group")
})

test_that("awkward data give a result or a classed condition, whatever the rows' order", {
  expect_null(
    unlist(lapply(7 + 10 * 0:59, function(seed) penalty_faults(awkward_case(seed), seed)))
  )
})

test_that("a variance or degrees of freedom that could not be found is announced", {
  expect_null(unlist(lapply(c(5157, 13187), function(k) penalty_faults(awkward_case(k), k))))
  model <- Surv(ceiling(time / 30), status) ~ pspline(karno) + age
  fit <- dsurv_bp(model, survival::veteran)
  fit$df[] <- NaN
  expect_output(print(fit), "nonlin")
  expect_output(print(summary(fit)), "Likelihood ratio test")
  expect_identical(fit$wald.test, NA_real_)
  expect_warning(drop1(fit, ~age, test = "Wald"), "singular", class = "dsurv_warning_convergence")
  smaller <- dsurv_bp(update(model, ~ . - age), survival::veteran)
  expect_warning(anova(smaller, fit), "singular", class = "dsurv_warning_convergence")
  skip_if_not_installed("car")
  expect_equal(car::Anova(fit)$Df, c(NaN, NaN))
})

test_that("a failed variance sends only those fits that have a robust one to it", {
  data <- monthly_veteran()
  failure <- function(...) {
    fit <- dsurv_pooled(..., data = data)
    tryCatch(finish_variance(-fit$var, fit, "model"), dsurv_warning_variance = conditionMessage)
  }
  model <- Surv(month, status) ~ karno
  expect_match(failure(model), "badly; use `variance = \"robust\"`.", fixed = TRUE)
  expect_match(failure(model, firth = TRUE), "badly[.]$")
  expect_match(failure(update(model, ~ . + frailty(celltype))), "badly[.]$")
})

test_that("offsets that can put Firth's peaks far apart are announced", {
  # Two pairs whose likelihood is flat between coefficients of -shift and shift.
  fit_of <- function(shift, ...) {
    pairs <- data.frame(case = c(1, 0, 0, 1), x = c(1, 0), set = c(1, 1, 2, 2))
    pairs$o <- shift * c(1, 0, -1, 0)
    small(dsurv_exact(case ~ x + offset(o) + strata(set), pairs, firth = TRUE, ...))
  }
  peaks <- vapply(c(-15, 15), function(init) {
    expect_warning(fit <- fit_of(16, init = init), "spans 32", class = "dsurv_warning_peaks")
    coef(fit)
  }, 0)
  expect_equal(peaks, c(-1, 1) * (16 - log(3)), tolerance = 1e-5)
  expect_silent(fit_of(1))
})
