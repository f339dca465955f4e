# Small random awkward data sets, and what must hold for any of them. validation/fuzz.R runs many.

fuzz_methods <- list(
  quote(dsurv_bp()), quote(dsurv_bp(efficient = TRUE, cap = 0.9)), quote(dsurv_wmh()),
  quote(dsurv_pb()), quote(dsurv_pb(baseline = "efron")), quote(dsurv_pb(baseline = "breslow")),
  quote(dsurv_pb(baseline = "nelson-aalen")), quote(dsurv_exact()), quote(dsurv_marginal()),
  quote(dsurv_pooled()), quote(dsurv_pooled(link = "cloglog"))
)

one_of <- function(...) ...elt(sample.int(...length(), 1))

sometimes <- function(chance) runif(1) < chance

awkward_covariate <- function(n, time, status) {
  x <- one_of(
    rnorm(n), rnorm(n), rnorm(n), rbinom(n, 1, 0.5), rbinom(n, 1, 0.5), rbinom(n, 1, 0.1),
    sample(3, n, TRUE), rcauchy(n), one_of(rep(1, n), status, -rank(time), status + rnorm(n) / 3),
    replace(rnorm(n), sample.int(n, 1), one_of(1e3, -1e6, 1e9))
  )
  if (sometimes(0.15)) one_of(x * 1e-9, x * 1e9, x + 1e9) else x
}

awkward_data <- function() {
  n <- one_of(sample(6, 1), sample(7:20, 1), sample(21:60, 1), sample(21:60, 1))
  t <- one_of(rep(1, n), sample(2, n, TRUE), sample(5, n, TRUE), sample(5, n, TRUE), rexp(n))
  s <- rbinom(n, 1, one_of(0.15, 0.5, 0.5, 0.9, 1))
  data <- data.frame(
    entry = t - one_of(sample(3, n, TRUE), runif(n, 0.1, 3)), t = t, s = s,
    x = awkward_covariate(n, t, s), z = awkward_covariate(n, t, s),
    f = sample(letters[1:3], n, TRUE, c(6, 3, 1)), g = sample(one_of(2, 3, n), n, TRUE),
    o = rnorm(n) * one_of(1, 1, 10, 200), family = sample(n, n, TRUE),
    w = one_of(sample(0:3, n, TRUE), sample(1000, n, TRUE), rexp(n), replace(rep(1, n), 1, 1e9))
  )
  if (sometimes(0.1)) data$z <- data$x * (1 + one_of(0, 1e-3, 1e-5, 1e-7) * rnorm(n))
  if (sometimes(0.1)) data[sample.int(n, 1), sample(c("t", "s", "x", "g", "w"), 1)] <- NA
  if (sometimes(0.1)) data[c("entry", "t")] <- data[c("entry", "t")] * (1 + 1e-14 * rnorm(n)) - 2
  data
}

# The `data` and the `call` that a seed stands for.
awkward_case <- function(seed) {
  withr::local_seed(seed)
  data <- awkward_data()
  covariates <- one_of("x", "x", "x + z", "x + z", "x * z", "f", "x + f", one_of(
    "1", "tt(x) + z", "scale(x) + I(scale(x)^2)", "I(x - mean(x)) + I(z > median(z))"
  ))
  specials <- c("strata(g)", "offset(o)", "cluster(family)")[runif(3) < c(0.3, 0.15, 0.15)]
  response <- one_of("Surv(t, s)", "Surv(t, s)", "Surv(entry, t, s)")
  call <- fuzz_methods[[seed %% length(fuzz_methods) + 1]]
  call$formula <- str2lang(paste(response, "~", paste(c(covariates, specials), collapse = " + ")))
  call$data <- quote(data)
  if (sometimes(0.3)) call$weights <- quote(w)
  if (startsWith(covariates, "tt")) call$tt <- quote(function(x, t, ...) x * t)
  list(data = data, call = call)
}

# Runs `expr`. Its `fault` says what is wrong, if anything: a condition that is not the package's
# own, or a value among `numbers(value)` that is not finite and was not `announced` or warned of.
judge <- function(expr, numbers = identity, announced = FALSE) {
  fault <- NULL
  note <- function(condition, class) {
    if (!inherits(condition, class) || inherits(condition, "dsurv_error_internal")) {
      fault <<- conditionMessage(condition)
    }
    announced <<- announced || !inherits(condition, unrelated_warnings)
    tryInvokeRestart("muffleWarning")
    NULL
  }
  value <- tryCatch(
    withCallingHandlers(expr, warning = function(warning) note(warning, "dsurv_warning")),
    error = function(error) note(error, "dsurv_error")
  )
  if (is.null(fault) && !announced && !all(is.finite(unlist(numbers(value))))) {
    fault <- "a value is not finite, with no warning"
  }
  list(value = value, fault = fault, announced = announced)
}

# These do not excuse a value that is not finite.
unrelated_warnings <- paste0("dsurv_warning_", c(
  "small_sets", "cluster", "aliased", "likelihood", "follow_up", "early_end", "no_time", "periods",
  "set_weights", "peaks"
))

judge_fit <- function(case) {
  estimates <- function(fit) list(na.omit(coef(fit)), vcov(fit, complete = FALSE), fit$loglik)
  judge(eval(case$call, case["data"]), estimates)
}

first_fitted_rows <- function(case, fit) utils::head(case$data[row.names(fit$model), ], 3)

# The faults of `calls` on the fit that judge_fit() gave `first`, named by the calls.
call_faults <- function(calls, case, first) {
  fit <- first$value
  scope <- list(fit = fit, kept = !is.na(coef(fit)), rows = first_fitted_rows(case, fit))
  fault <- function(call) judge(eval(call, scope), announced = first$announced)$fault
  unlist(lapply(stats::setNames(calls, vapply(calls, deparse1, "")), fault))
}

# The faults of one case, named by the call that showed each.
fuzz_faults <- function(seed, thorough = TRUE) {
  case <- awkward_case(seed)
  first <- judge_fit(case)
  fit <- first$value
  if (is.null(fit)) {
    return(c(fit = first$fault))
  }
  kept <- !is.na(coef(fit))
  if (!all(is.finite(coef(fit)[kept])) || sum(!kept) != length(fit$aliased)) {
    return(c(fit = "a coefficient is missing, with no reason"))
  }
  calls <- c(
    variance_calls(fit), quote(summary(fit)[c("logtest", "sctest")]), if (thorough) method_calls
  )
  c(
    fit = first$fault, call_faults(calls, case, first),
    if (thorough && !first$announced) broken_agreements(fit, case),
    if (thorough) c(scaled_warnings(case), smooth_faults(case))
  )
}

averaged_numbers <- function(fit) {
  lapply(c("risk", "rmst"), function(type) dsurv_standardise(fit, type = type)$table[4:7])
}

smooth_faults <- function(case) {
  if (!identical(case$call[[1]], quote(dsurv_pooled))) {
    return(NULL)
  }
  case$call$periods <- sort(unique(case$data$t))
  case$call$formula[[3]] <- call("+", case$call$formula[[3]], quote(.time))
  numbers <- function() {
    fit <- eval(case$call, case["data"])
    curve <- if (is.null(fit$tt)) list(survfit(fit)$surv, averaged_numbers(fit))
    list(vcov(fit, complete = FALSE), summary(fit)$sctest, residuals(fit, "dfbeta"), curve)
  }
  c(smooth = judge(numbers())$fault)
}

variance_calls <- function(fit) {
  types <- asNamespace("dsurv")$method_of(fit)$variances
  lapply(types, function(type) bquote(vcov(fit, type = .(type), complete = FALSE)))
}

method_calls <- alist(
  length(utils::capture.output(fit, summary(fit))),
  atan(confint(fit, method = "profile")[kept, ]),
  residuals(fit), residuals(fit, "deviance"), residuals(fit, "score"), residuals(fit, "dfbetas"),
  residuals(fit, "schoenfeld"), predict(fit, se.fit = TRUE),
  predict(fit, rows, "terms", se.fit = TRUE), predict(fit, rows, "expected", se.fit = TRUE),
  predict(fit, rows, "survival", times = 1:2, se.fit = TRUE),
  unclass(survfit(fit, rows))[c("surv", "cumhaz", "std.chaz")], survfit(fit)$surv,
  dsurv_basehaz(fit)$hazard, dsurv_zph(fit)$table, cox.zph(fit)$table, fit$score,
  averaged_numbers(fit)
)

# Faults of a case's fit, of `calls` on that, and from `agreements(fit, rows)` unless it warned.
variant_faults <- function(case, calls, agreements) {
  first <- judge_fit(case)
  fit <- first$value
  if (is.null(fit)) {
    return(c(variant = first$fault))
  }
  c(
    variant = first$fault, call_faults(calls, case, first),
    if (!first$announced) agreements(fit, first_fitted_rows(case, fit))
  )
}
