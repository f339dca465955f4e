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
  refused(anova(fit, update(fit, ~ log(karno) + strata(trt)), test = "Wald"), "every coefficient")
  expect_error(anova(fit, tset = "LRT"), "`test`", class = "dsurv_error_argument")
  expect_error(drop1(fit, "prior"), "prior", class = "dsurv_error_argument")
})
