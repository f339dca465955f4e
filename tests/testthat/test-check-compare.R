vet <- monthly_veteran()
model <- Surv(month, status) ~ trt + karno + celltype

method_rows <- function(comparison, method) {
  table <- as.data.frame(comparison)
  table[table$method == method, ]
}

expect_method <- function(comparison, method, fit) {
  rows <- method_rows(comparison, method)
  testthat::expect_equal(setNames(rows$estimate, rows$term), coef(fit))
  testthat::expect_equal(rows$std.error, unname(sqrt(diag(vcov(fit)))))
  testthat::expect_equal(cbind(rows$conf.low, rows$conf.high), unname(confint(fit)))
}

test_that("each row is that method's own fit", {
  comparison <- dsurv_compare(model, vet)
  expect_named(as.data.frame(comparison), c(
    "method", "term", "estimand", "estimate", "std.error", "conf.low", "conf.high", "seconds",
    "note"
  ))
  Map(
    expect_method, list(comparison), c("bp", "wmh", "pb", "exact", "marginal", "pooled_logit"),
    fit_all_six(model, vet)
  )
  expect_method(comparison, "pooled_cloglog", dsurv_pooled(model, vet, link = "cloglog"))
  for (ties in c("breslow", "efron", "exact")) {
    expect_method(comparison, paste0("coxph_", ties), survival::coxph(model, vet, ties = ties))
  }
  expect_equal(method_rows(comparison, "coxph_efron")$estimand[1], "hazard ratio")
  expect_output(print(comparison), "hazard odds ratio *\n  wmh")
})

test_that("weights, subset and cluster reach every method, from inside functions too", {
  inner <- function(rows, ...) {
    local_weights <- rows$count
    oldest <- 70
    dsurv_compare(model, rows, weights = local_weights, subset = age < oldest, ...)
  }
  comparison <- inner(vet, cluster = centre)
  expect_method(
    comparison, "marginal", dsurv_marginal(model, vet, count, age < 70, cluster = centre)
  )
  expect_method(
    comparison, "coxph_efron", survival::coxph(model, vet, count, age < 70, cluster = centre)
  )
  expect_match(method_rows(comparison, "coxph_exact")$note, "takes no weights")
})

test_that("a random subset is drawn once", {
  withr::local_seed(1)
  comparison <- dsurv_compare(model, vet, c("bp", "coxph_breslow"), subset = runif(137) < 0.7)
  expect_equal(
    method_rows(comparison, "bp")$estimate, method_rows(comparison, "coxph_breslow")$estimate,
    tolerance = 1e-6
  )
})

test_that("coxph gets the same columns whatever the terms", {
  vet$`odd name` <- vet$age
  formulas <- list(
    Surv(month, status) ~ celltype * log(karno) + survival::strata(trt) + offset(age / 100),
    Surv(month, status) ~ splines::ns(karno, 2) + `odd name` + cluster(centre),
    Surv(month, status) ~ karno:strata(trt) + strata(trt) + (age + prior)^2
  )
  for (formula in formulas) {
    both <- dsurv_compare(
      formula, vet, c("bp", "coxph_breslow"),
      subset = celltype != "squamous", weights = count - 1
    )
    expect_equal(
      method_rows(both, "coxph_breslow")$estimate, method_rows(both, "bp")$estimate,
      tolerance = 1e-6
    )
    expect_false(anyNA(both$table$estimate))
  }
  varying <- Surv(month, status) ~ karno + tt(karno)
  by_log <- function(x, t, ...) x * log(t)
  expect_method(
    dsurv_compare(varying, vet, "coxph_efron", tt = by_log), "coxph_efron",
    survival::coxph(varying, vet, tt = by_log)
  )
})

test_that("failures and warnings become notes", {
  expect_silent(comparison <- dsurv_compare(model, vet, weights = count / 2))
  expect_match(method_rows(comparison, "exact")$note, "fractional")
  expect_true(all(is.na(method_rows(comparison, "exact")$estimate)))
  expect_false(anyNA(method_rows(comparison, "wmh")$estimate))
  expect_silent(separated <- dsurv_compare(Surv(month, status) ~ karno + I(1 - status), vet))
  expect_match(method_rows(separated, "bp")$note, "infinite")
  expect_output(print(separated), "bp \\[1\\]")
})

test_that("coxph's exact method is skipped where it would hang or overflow", {
  one_time <- function(n) {
    data.frame(t = 1, x = rep(0:1, each = n / 2), s = rep(c(1, 0, 1, 0), n * c(2, 3, 3, 2) / 10))
  }
  note <- function(...) as.data.frame(dsurv_compare(..., methods = "coxph_exact"))$note[1]
  expect_match(note(Surv(t, s) ~ x, one_time(1000)), "would overflow")
  expect_match(note(Surv(t, s) ~ x, one_time(1000), force = TRUE), "coxph gave NA")
  expect_match(note(Surv(0 * t, t, s) ~ x, one_time(30)), "cannot be interrupted.*15 events")
  expect_equal(note(Surv(0 * t, t, s) ~ x, one_time(10)), "")
  wide <- data.frame(t = rep(1:200, each = 50), s = 1, x = sin(1:10000))
  expect_match(note(Surv(t, s) ~ poly(x, 20), wide), "would take about")
  expect_equal(note(Surv(seq_along(t), s) ~ x, wide), "")
  for (events in c(1, 3)) {
    rare <- data.frame(t = 1, s = 1:1e5 <= events, x = sin(1:1e5))
    expect_match(note(Surv(t, s) ~ x, rare), "could crash")
  }
})

test_that("matched sets are compared with clogit's method", {
  comparison <- dsurv_compare(case ~ spontaneous + strata(stratum), infert)
  expect_equal(comparison$table$method, c("exact", "coxph_exact"))
  expect_equal(comparison$table$estimand, rep("odds ratio", 2))
  expect_equal(comparison$table$estimate[1], comparison$table$estimate[2], tolerance = 1e-7)
})

test_that("faults in the call are errors", {
  expect_error(dsurv_compare(model, vet, "efron"), "coxph_efron", class = "dsurv_error_argument")
  expect_error(dsurv_compare(model, vet, wieghts = count), "weights", class = "dsurv_error")
  expect_error(dsurv_compare(Surv(month, 0 * status) ~ trt, vet), class = "dsurv_error_no_events")
  expect_error(dsurv_compare(Surv(month, status) ~ 1, vet), class = "dsurv_error_formula")
})
