cox <- function(...) {
  call <- match.call(survival::coxph)
  call[[1]] <- quote(survival::coxph)
  call[c("eps", "toler.chol", "model")] <- list(1e-12, 1e-13, TRUE)
  eval(call, parent.frame())
}

test_that("bp equals coxph's Breslow fit with strata, clusters, weights and late entry", {
  cgd <- transform(survival::cgd, start = tstart %/% 30, stop = tstop %/% 30 + 1, w = height / 100)
  formula <- Surv(start, stop, status) ~ treat * sex + splines::ns(age, 2) + strata(hos.cat) +
    offset(weight / 100) + cluster(id)
  ours <- dsurv_bp(formula, cgd, weights = w, subset = age > 2)
  theirs <- cox(formula, cgd, weights = w, subset = age > 2, ties = "breslow")
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-9)
  expect_same_numbers(vcov(ours), vcov(theirs), 1e-9)
  expect_same_numbers(vcov(ours, "naive"), theirs$naive.var, 1e-9)
  expect_equal(ours[c("loglik", "n", "nevent")], theirs[c("loglik", "n", "nevent")])
})

test_that("terms are named and ordered as coxph's are", {
  formula <- Surv(time, status) ~ karno:strata(trt) + celltype * age + poly(diagtime, 2) +
    strata(trt) - 1
  veteran <- survival::veteran
  expect_equal(coef(dsurv_bp(formula, veteran)), coef(cox(formula, veteran, ties = "breslow")))
})

test_that("the score tests with the naive and robust variances are coxph's", {
  formula <- Surv(t, s) ~ x + z + strata(g) + cluster(family)
  data <- grouped_cohort(200)
  theirs <- cox(formula, data, weights = w, ties = "breslow")
  ours <- dsurv_bp(formula, data, weights = w)
  expect_same_numbers(summary(ours)$sctest[["test"]], theirs$rscore)
  expect_same_numbers(summary(ours, variance = "naive")$sctest[["test"]], theirs$score)
  expect_same_numbers(summary(ours)$waldtest[["test"]], theirs$wald.test)
})

test_that("without ties, all but pb and pooled are Cox's estimator", {
  data <- grouped_cohort(300, times = 1e7)
  formula <- Surv(entry, t, s) ~ x + z + strata(g)
  theirs <- cox(formula, data, cluster = id)
  for (method in c("bp", "wmh", "exact", "marginal")) {
    ours <- fitters[[method]](formula, data, id = id)
    expect_equal(coef(ours), coef(theirs), tolerance = 1e-9)
    expect_same_numbers(vcov(ours), theirs$naive.var, 1e-9)
    expect_same_numbers(vcov(ours, "robust"), vcov(theirs), if (method == "exact") 0.01 else 1e-9)
  }
})

test_that("one table gives the textbook risk ratio and its variance", {
  fit <- dsurv_bp(Surv(t, s) ~ x, two_groups(2000)[withr::with_seed(1, sample(2000)), ])
  expect_same_numbers(coef(fit), log(1.5))
  for (type in c("model", "plugin", "robust")) {
    expect_same_numbers(vcov(fit, type), 1 / 400 + 1 / 600 - 2 / 1000)
  }
  expect_same_numbers(vcov(fit, "lazy"), (1 / 400 + 1 / 600) / 2)
})

test_that("wmh solves the pairwise equation, with its Jacobian and plug-in variance", {
  data <- grouped_cohort(80)
  periods <- person_periods(data)
  fit <- dsurv_wmh(Surv(entry, t, s) ~ x + z + strata(g), data, id = id)
  score <- function(beta) over_sets(periods, beta, wmh_score)
  expect_lt(max(abs(score(coef(fit)))), 1e-7)
  bread <- solve(numerical_derivative(score, coef(fit)))
  meat <- over_sets(periods, coef(fit), function(x, risk, y) {
    centre <- colSums(x * risk * !y) / sum(risk[!y])
    if (all(y)) 0 else sum(y) * sum(risk[!y]) / sum(risk)^2 * scatter(x, risk, centre)
  })
  expect_same_numbers(vcov(fit, "plugin"), bread %*% meat %*% t(bread))
})

test_that("bp's plug-in variance is the sum of p (1 - p) terms", {
  data <- grouped_cohort(120)
  fit <- dsurv_bp(Surv(entry, t, s) ~ x + z + strata(g), data)
  meat <- over_sets(person_periods(data), coef(fit), function(x, risk, y) {
    p <- sum(y) * risk / sum(risk)
    scatter(x, p * (1 - p), colSums(x * risk) / sum(risk))
  })
  expect_same_numbers(vcov(fit, "plugin"), vcov(fit, "naive") %*% meat %*% vcov(fit, "naive"))
})

# The variance of the score that a fit's variance implies, at `beta` in one risk set.
implied_meat <- function(fitter, x, y, beta, type) {
  data <- data.frame(t = 1, s = y, x = x[, 1], z = x[, 2])
  fit <- suppressWarnings(
    fitter(Surv(t, s) ~ x + z, data, init = beta, iter.max = 0, variance = type)
  )
  jacobian <- solve(call_model(core_bread, fit))
  jacobian %*% fit$var %*% t(jacobian)
}

test_that("wmh's model and rbg variances are unbiased given the number of events", {
  x <- cbind(c(0.3, -1, 2, 0.5, -0.2, 1.1), c(1, 0.2, -0.7, 0.4, 1.6, -1))
  beta <- c(0.4, -0.6)
  risk <- exp(drop(x %*% beta))
  outcomes <- combn(6, 3, function(events) seq_len(6) %in% events, simplify = FALSE)
  chances <- proportions(vapply(outcomes, function(y) prod(risk[y]), 0))
  mean_of <- function(f) Reduce(`+`, Map(function(y, chance) chance * f(y), outcomes, chances))
  truth <- mean_of(function(y) tcrossprod(wmh_score(x, risk, y)))
  for (type in c("model", "rbg")) {
    expect_same_numbers(mean_of(function(y) implied_meat(dsurv_wmh, x, y, beta, type)), truth)
  }
})

test_that("wmh has no likelihood, and says so", {
  fit <- dsurv_wmh(Surv(t, s) ~ x, tiny)
  expect_null(summary(fit)$logtest)
  expect_error(AIC(fit), class = "dsurv_error_no_likelihood")
  expect_error(confint(fit, method = "profile"), "dsurv_exact", class = "dsurv_error_no_likelihood")
})
