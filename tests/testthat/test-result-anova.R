vet <- monthly_veteran()
model <- Surv(month, status) ~ karno + celltype + age + strata(trt)

test_that("likelihood tables equal coxph's", {
  ours <- dsurv_exact(model, vet)
  theirs <- survival::coxph(model, vet, ties = "exact")
  expect_equal(as.matrix(anova(ours)), as.matrix(anova(theirs)), tolerance = 1e-6)
  scope <- c("karno", "celltype", "age")
  expect_equal(
    as.matrix(drop1(ours, test = "Chisq")), as.matrix(drop1(theirs, scope, test = "Chisq")),
    tolerance = 1e-6
  )
  expect_equal(
    as.matrix(add1(ours, ~ . + prior, test = "Chisq")),
    as.matrix(add1(theirs, ~ . + prior, test = "Chisq")),
    tolerance = 1e-6
  )
  expect_equal(extractAIC(ours), extractAIC(theirs))
  expect_equal(BIC(ours), BIC(theirs))
})

test_that("tests from the stored rows equal those of real refits", {
  fits <- c(
    fit_all_six(model, vet), fit_all_six(model, vet, cluster = centre),
    list(dsurv_pb(model, vet, baseline = "efron", robust = TRUE))
  )
  for (fit in fits) {
    refit <- function(change) suppressWarnings(update(fit, change))
    steps <- lapply(c(~ . - karno - celltype - age, ~ . - celltype - age, ~ . - age, ~.), refit)
    expect_equal(
      unname(as.matrix(anova(fit))), unname(as.matrix(do.call(anova, steps))),
      tolerance = 1e-6
    )
    expect_equal(
      drop1(fit, test = "Chisq")["celltype", "Pr(>Chi)"],
      anova(fit, refit(~ . - celltype))[2, "Pr(>|Chi|)"],
      tolerance = 1e-6
    )
  }
})

test_that("Wald tests stand in where the likelihood is missing or misleads", {
  fits <- list(dsurv_wmh(model, vet), dsurv_bp(model, vet), dsurv_exact(model, vet, robust = TRUE))
  for (fit in fits) {
    z <- summary(fit)$coefficients["age", "z"]
    expect_equal(anova(fit)["age", "Chisq"], z^2)
    expect_equal(drop1(fit, test = "Chisq")["age", "Wald"], z^2)
    expect_output(print(anova(fit)), "Wald tests")
  }
  expect_error(anova(fits[[1]], test = "LRT"), class = "dsurv_error_no_likelihood")
  expect_error(step(fits[[1]]), "step()", fixed = TRUE, class = "dsurv_error_no_likelihood")
  expect_error(AIC(fits[[1]]), class = "dsurv_error_no_likelihood")
  expect_warning(anova(fits[[2]], test = "LRT"), class = "dsurv_warning_likelihood")
  expect_warning(extractAIC(fits[[3]]), class = "dsurv_warning_likelihood")
})

test_that("step() keeps strata and clusters", {
  for (fit in fit_all_six(model, vet)[-2]) {
    chosen <- suppressWarnings(step(fit, trace = 0))
    expect_equal(labels(terms(chosen)), c("karno", "celltype", "strata(trt)"))
  }
  noise <- dsurv_exact(Surv(month, status) ~ age + strata(trt) + cluster(centre), vet)
  kept <- c("strata(trt)", "cluster(centre)")
  expect_equal(labels(terms(suppressWarnings(step(noise, trace = 0)))), kept)
  empty <- dsurv_marginal(Surv(month, status) ~ 1, vet)
  expect_equal(labels(terms(step(empty, ~ karno + age + strata(trt), trace = 0))), "karno")
  skip_if_not_installed("MASS")
  expect_equal(labels(terms(suppressWarnings(MASS::stepAIC(noise, trace = 0)))), kept)
})

test_that("aliased and tt() terms get their true degrees of freedom", {
  fit <- suppressWarnings(dsurv_exact(Surv(month, status) ~ karno + I(2 * karno) + age, vet))
  expect_equal(anova(fit)$Df, c(NA, 1, 0, 1))
  expect_equal(drop1(fit)$Df, c(NA, 0, 0, 1))
  varying <- dsurv_exact(Surv(month, status) ~ karno + tt(karno), vet, tt = function(x, t) x * t)
  expect_equal(anova(varying)$loglik[2], dsurv_exact(Surv(month, status) ~ karno, vet)$loglik[2])
})

test_that("fits that cannot be compared are refused", {
  fit <- dsurv_exact(model, vet)
  vet$prior[vet$status == 0][1] <- NA
  refused <- function(expr, why) expect_error(expr, why, class = "dsurv_error_comparison")
  refused(anova(fit, dsurv_marginal(model, vet)), "methods")
  refused(anova(fit, update(fit, ~ . - strata(trt))), "strata")
  refused(anova(fit, update(fit, ~ . + prior)), "rows")
  refused(anova(fit, update(fit, ~ log(karno) + strata(trt)), test = "Wald"), "not nested")
  expect_error(anova(fit, tset = "LRT"), "`test`", class = "dsurv_error_argument")
  expect_error(drop1(fit, "prior"), "prior", class = "dsurv_error_argument")
})

not_nested <- function(...) {
  expect_error(anova(...), "not nested", class = "dsurv_error_comparison")
}

test_that("fits that are not nested are refused, whatever the test", {
  pairs <- list(
    c(~karno, ~ age + trt), c(~karno, ~age), c(~ log(karno), ~ poly(karno, 2)),
    c(~ karno + offset(age / 100), ~ karno + trt), c(~ karno + offset(age / 100), ~karno)
  )
  for (fit in c(fit_all_six(Surv(month, status) ~ 1, vet), list(dsurv_rr(status ~ 1, vet)))) {
    for (pair in pairs) {
      fits <- suppressWarnings(lapply(pair, function(terms) update(fit, terms)))
      for (test in c("Chisq", "Wald", if (!inherits(fit, "dsurv_wmh")) "LRT")) {
        suppressWarnings(not_nested(fits[[1]], fits[[2]], test = test))
        suppressWarnings(not_nested(fits[[2]], fits[[1]], test = test))
      }
    }
  }
  small <- dsurv_exact(Surv(month, status) ~ karno, vet)
  large <- update(small, ~ . + age)
  not_nested(small, large, update(small, ~ . + trt + prior))
  not_nested(small, update(large, data = transform(vet, karno = rev(karno))))
})

test_that("nesting is judged by the columns' span", {
  vet$stage <- as.integer(vet$celltype)
  exact <- function(terms, ...) {
    suppressWarnings(dsurv_exact(update(Surv(month, status) ~ 1, terms), vet, ...))
  }
  # `plain` is the large model, written as the small one and more terms.
  same_tests <- function(small, large, plain, ...) {
    for (test in c("Wald", "LRT")) {
      expect_equal(
        unlist(anova(exact(small, ...), exact(large, ...), test = test)[2, ]),
        unlist(anova(exact(small, ...), exact(plain, ...), test = test)[2, ]),
        tolerance = 1e-6
      )
    }
  }
  spline <- anova(exact(~age), exact(~ splines::ns(age, 3)), test = "Wald")
  expect_equal(c(spline$Chisq[2], spline$Df[2]), c(6.8684, 2), tolerance = 1e-5)
  same_tests(~ I(age * 1e6 + 1e9), ~ poly(age, 2), ~ I(age * 1e6 + 1e9) + I(age^2))
  same_tests(~stage, ~celltype, ~ stage + I(stage^2) + I(stage^3))
  same_tests(~ I(age + karno), ~ age + karno, ~ I(age + karno) + age)
  same_tests(~ offset(-karno / 50), ~karno, ~ offset(-karno / 50) + karno)
  same_tests(~karno, ~ I(2 * karno) + karno + age, ~ karno + age)
  same_tests(
    ~ I(age + trt) + strata(trt), ~ age + karno + strata(trt), ~ I(age + trt) + karno + strata(trt)
  )
  vet$used <- as.integer(vet$age < 70)
  same_tests(~ pmin(age, 70), ~ age + karno, ~ pmin(age, 70) + karno, weights = used)
  expect_equal(anova(exact(~karno), exact(~ scale(karno)))$Df, c(NA, 0))
})

test_that("a function of time alone does not spoil nesting", {
  rows <- survival::survSplit(Surv(month, status) ~ ., vet, cut = 3, episode = "era")
  fit <- dsurv_exact(Surv(tstart, month, status) ~ karno + age, rows)
  expect_equal(
    anova(update(fit, ~ I(karno + era)), fit, test = "Wald")$Chisq[2],
    coef(fit)[["age"]]^2 / vcov(fit)["age", "age"]
  )
  varying <- function(terms, tt) dsurv_exact(update(Surv(month, status) ~ 1, terms), vet, tt = tt)
  linear <- varying(~ karno + tt(karno), function(x, t) x * t)
  curved <- varying(~ tt(karno), function(x, t) (x - 60) * cbind(1, t + 1, t^2))
  expect_equal(
    anova(linear, curved, test = "Wald")$Chisq[2], coef(curved)[[3]]^2 / vcov(curved)[3, 3]
  )
  expect_equal(anova(varying(~karno, NULL), curved)$Df[2], 2)
  not_nested(linear, varying(~ karno + tt(karno) + age, function(x, t) x * log(t)))
  not_nested(varying(~karno, NULL), varying(~ tt(karno) + age, function(x, t) x * t))
})

test_that("a likelihood ratio test is printed with its caveat", {
  vet$z <- 1 - vet$status
  said <- function(fit) gsub("\\s+", " ", capture_output(print(fit)))
  fit <- suppressWarnings(dsurv_exact(Surv(month, status) ~ karno + z, vet, cluster = centre))
  expect_match(said(fit), "Likelihood ratio test.*takes rows as independent")
  expect_match(said(suppressWarnings(dsurv_bp(formula(fit), vet))), "ratio test.*understates")
  expect_no_match(said(update(fit, ~karno)), "ikelihood ratio test|independent")
})
