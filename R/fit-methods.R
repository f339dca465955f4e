# Every fact about a method. Nothing else tests a method's name.

# * `class` is also the fitter's name, and `own` holds the arguments that choose this method in it.
# * `model_variance` says what its "model" variance is.
# * `likelihood` is "full" if it has an intercept at each time, "partial", "approximate" if it
#   understates the evidence under heavy ties, or "none".
# * `label` is its name in dsurv_compare(), if it is compared there.
# * `counts_rows`: it takes whole-number weights only. `takes_sets`: it takes a binary response.
# * `fallback` is what a method of two steps becomes without its first.
# * `weighs_by_risk`: that first step gives weights 1 / (1 - p).
# * `is_symmetric`: its Jacobian is.
# * `precise` names, for whole and for other weights, the likelihoods of the same ratio that keep
#   their precision where this method loses it.
fitting_method <- function(class, title, estimand, variances = c("model", "robust"),
                           model_variance = "model-based, the inverse information",
                           likelihood = "partial", label = NULL, own = NULL, credit = NULL,
                           counts_rows = FALSE, takes_sets = FALSE, fallback = NULL,
                           weighs_by_risk = FALSE, is_symmetric = TRUE, precise = NULL) {
  as.list(environment())
}

pb_method <- function(baseline, name, ...) {
  title <- paste("Poisson-binomial partial likelihood,", name, "baseline")
  own <- list(baseline = baseline)
  fitting_method("dsurv_pb", title, "hazard ratio", own = own, counts_rows = TRUE, ...)
}

plug_in_method <- function(...) {
  variance <- "the paper's, from Breslow's information; it under-covers with heavy ties"
  pb_method(..., model_variance = variance)
}

any_tie_size <- "model-based, right at any tie size"

# The names are those of the core's methods.
fitting_methods <- list(
  bp = fitting_method(
    "dsurv_bp", "Breslow-Peto estimator", "hazard probability ratio",
    c("model", "robust", "plugin", "naive", "lazy"), any_tie_size, "approximate", "bp"
  ),
  efficient = fitting_method(
    "dsurv_bp", "Breslow-Peto estimator with weights 1/(1 - p)", "hazard probability ratio",
    c("model", "robust", "plugin"),
    likelihood = "none", fallback = "bp", weighs_by_risk = TRUE
  ),
  pb_profile = pb_method(
    "profile", "profile",
    label = "pb", credit = " (this package's own version, backed by simulation)"
  ),
  pb_efron = plug_in_method("efron", "Efron", fallback = "pb_profile"),
  pb_breslow = plug_in_method("breslow", "Breslow", fallback = "pb_profile"),
  `pb_nelson-aalen` = plug_in_method("nelson-aalen", "Nelson-Aalen"),
  marginal = fitting_method(
    "dsurv_marginal", "Exact marginal likelihood", "hazard ratio",
    label = "marginal", counts_rows = TRUE
  ),
  cloglog = fitting_method(
    "dsurv_pooled", "Pooled complementary log-log regression", "hazard ratio",
    likelihood = "full", label = "pooled_cloglog", own = list(link = "cloglog")
  ),
  wmh = fitting_method(
    "dsurv_wmh", "Weighted Mantel-Haenszel estimator", "hazard odds ratio",
    c("model", "robust", "plugin", "rbg"), any_tie_size, "none", "wmh",
    is_symmetric = FALSE, precise = c("exact", "logit")
  ),
  exact = fitting_method(
    "dsurv_exact", "Exact conditional likelihood", "hazard odds ratio",
    label = "exact", counts_rows = TRUE, takes_sets = TRUE
  ),
  logit = fitting_method(
    "dsurv_pooled", "Pooled logistic regression", "hazard odds ratio",
    likelihood = "full", label = "pooled_logit", own = list(link = "logit")
  )
)

method_of <- function(fit) fitting_methods[[fit$method]]

# "dsurv_exact()", for a message.
fitter_of <- function(method) paste0(fitting_methods[[method]]$class, "()")

# What exp(coef) is.
estimand <- function(fit) {
  UseMethod("estimand")
}

#' @export
estimand.dsurv <- function(fit) {
  c(fit_response(fit)$ratio, method_of(fit)$estimand)[1]
}
