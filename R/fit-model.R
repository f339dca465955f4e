# From a fit to what the core takes. A fit keeps only its model frame; the rest is built on demand.

# What differs between the methods. `counts_rows` methods take whole-number weights only, and
# `fallback` is what a method of two steps becomes without its first.
fitting_method <- function(class, title, estimand, variances = c("model", "robust"),
                           counts_rows = FALSE, likelihood = TRUE, fallback = NULL) {
  as.list(environment())
}

pb_method <- function(baseline, ...) {
  title <- paste("Poisson-binomial partial likelihood,", baseline)
  fitting_method("dsurv_pb", title, "hazard ratio", counts_rows = TRUE, ...)
}

fitting_methods <- list(
  bp = fitting_method(
    "dsurv_bp", "Breslow-Peto estimator", "hazard probability ratio",
    c("model", "robust", "plugin", "naive", "lazy")
  ),
  efficient = fitting_method(
    "dsurv_bp", "Breslow-Peto estimator with weights 1/(1 - p)", "hazard probability ratio",
    c("model", "robust", "plugin"),
    likelihood = FALSE, fallback = "bp"
  ),
  wmh = fitting_method(
    "dsurv_wmh", "Weighted Mantel-Haenszel estimator", "hazard odds ratio",
    c("model", "robust", "plugin", "rbg"),
    likelihood = FALSE
  ),
  pb_profile = pb_method("profile baseline"),
  pb_efron = pb_method("Efron baseline", fallback = "pb_profile"),
  pb_breslow = pb_method("Breslow baseline", fallback = "pb_profile"),
  `pb_nelson-aalen` = pb_method("Nelson-Aalen baseline"),
  exact = fitting_method(
    "dsurv_exact", "Exact conditional likelihood", "hazard odds ratio",
    counts_rows = TRUE
  ),
  marginal = fitting_method(
    "dsurv_marginal", "Exact marginal likelihood", "hazard ratio",
    counts_rows = TRUE
  ),
  logit = fitting_method("dsurv_pooled", "Pooled logistic regression", "hazard odds ratio"),
  cloglog = fitting_method(
    "dsurv_pooled", "Pooled complementary log-log regression", "hazard ratio"
  )
)

# Whether the response was a binary outcome in sets, as clogit() takes it.
is_matched <- function(fit) {
  !inherits(fit$model[[1]], "Surv")
}

# What exp(coef) is.
estimand <- function(fit) {
  UseMethod("estimand")
}

#' @export
estimand.dsurv <- function(fit) {
  if (is_matched(fit)) "odds ratio" else fitting_methods[[fit$method]]$estimand
}

# The response `y` and the `strata`, `weights`, `offset` and `cluster` codes, each NULL if absent.
# Counts of events also have each row's `source` in the frame, and the `copies` in each cluster.
model_rows <- function(fit) {
  UseMethod("model_rows")
}

#' @export
model_rows.dsurv <- function(fit) {
  c(list(y = survival_response(fit$model, binary = fit$method == "exact")), frame_rows(fit$model))
}

frame_rows <- function(frame) {
  cluster <- frame_cluster(frame)
  weights <- .subset2(frame, "(weights)")
  list(
    strata = frame_strata(frame), weights = if (!is.null(weights)) as.double(weights),
    offset = frame_offset(frame), cluster = if (!is.null(cluster)) cluster_codes(cluster)
  )
}

# Numbers the clusters in order of appearance.
cluster_codes <- function(cluster) {
  if (NCOL(cluster) != 1) {
    abort("argument", "The cluster must be one variable, not ", describe(cluster), ".")
  }
  keys <- if (is.factor(cluster)) as.integer(cluster) else cluster
  match(keys, unique(keys))
}

fit_design <- function(fit) {
  if (is.null(fit$tt)) build_design(fit$model, coding = fit) else tt_design(fit)
}

# What the core's `Spec` reads. Aliased coefficients are NA in `beta`.
model_spec <- function(fit, variance = fit$variance, beta = fit$coefficients,
                       rows = model_rows(fit), design = fit_design(fit)) {
  list(
    y = rows$y, strata = rows$strata, weights = rows$weights, offset = rows$offset,
    cluster = rows$cluster, copies = rows$copies, people = rows$counts,
    blocks = repeat_blocks(design$blocks, rows$source),
    columns = as.integer(design$columns),
    expand = design$expand, terms = length(design$names), timefix = fit$control$timefix,
    method = fit$method, pilot = fit$pilot, cap = fit$cap, variance = variance,
    beta = as.double(beta), expected = FALSE,
    information = if (identical(beta, fit$solved$at)) fit$solved$information
  )
}

repeat_blocks <- function(blocks, source) {
  take <- function(block) if (is.matrix(block)) block[source, , drop = FALSE] else block[source]
  if (is.null(source)) as.list(blocks) else lapply(blocks, take)
}

# Calls `routine(spec, ..., host)`.
call_model <- function(routine, fit, ..., spec = model_spec(fit), meanwhile = NULL) {
  control <- fit$control
  watch <- new_watch(control$progress, meanwhile)
  expand <- spec$expand
  if (!is.null(expand)) {
    spec$expand <- function(...) guarded(watch, expand(...))
  }
  call_core(routine, spec, ..., control = control, explain = explain_model(fit), watch = watch)
}

explain_model <- function(fit) {
  function(failure) {
    explain_intervals(fit$model)(failure)
    if (failure$failure == "work" && !is.null(fit$tt)) {
      abort(
        "limit", "tt() would be evaluated for ", big_number(failure$size), " rows at risk, and ",
        "the limit is ", big_number(failure$limit), ". Group the times with dsurv_group(), or ",
        "split follow-up at a few times with survival::survSplit()."
      )
    }
  }
}

# Each event time's `stratum` code, `time`, and weighted `n.event` and `n.risk`.
event_times <- function(fit, rows = model_rows(fit)) {
  spec <- model_spec(fit, rows = rows, design = list())
  table <- as.data.frame(call_model(core_event_times, fit, spec = spec))
  setNames(table, c("stratum", "time", "n.event", "n.risk"))
}

# The fit's solution with only the coefficients marked in `keep`; the others are held at 0.
fit_nested <- function(fit, keep) {
  spec <- model_spec(fit, "naive")
  spec["pilot"] <- list(NULL)
  control <- dsurv_control(timefix = fit$control$timefix)
  found <- call_model(core_fit, fit, NULL, as.integer(keep), control, spec = spec)
  c(solution_fields(found$solution, names(fit$coefficients)), list(pilot = found$pilot))
}
