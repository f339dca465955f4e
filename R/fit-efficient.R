# Guards for the estimator that weights each row by 1 / (1 - p).

# A risk can be exactly 1, so rounding error is allowed for.
certain_risk <- 1 - 1e-10

has_small_sets <- function(fit) {
  fit$ties$sparsity > (1 + 1e-9) / small_set
}

efficient_method <- function(efficient, cap) {
  if (!check_flag(efficient, "efficient") && !is.null(cap)) {
    abort("argument", "`cap` limits the weights of `efficient = TRUE`, which was not asked for.")
  }
  if (efficient) "efficient" else "bp"
}

# 1 stands for no cap.
efficient_cap <- function(cap) {
  if (is.null(cap)) 1 else check_level(cap, "cap")
}

# With a cap the weights are no longer inverse variances, so the inverse information is wrong.
default_variance <- function(fit) {
  if (method_of(fit)$weighs_by_risk && fit$cap < 1) "plugin" else "model"
}

check_capped <- function(fit, variance) {
  if (variance == "model" && default_variance(fit) != "model") {
    abort(
      "argument", "With `cap` the weights are not inverse variances, so the \"model\" variance ",
      "does not hold. Use \"plugin\" or \"robust\"."
    )
  }
  variance
}

check_efficient <- function(fit) {
  if (!method_of(fit)$weighs_by_risk) {
    return(fit)
  }
  if (fit$cap == 1) {
    check_weights_defined(fit)
  }
  if (has_small_sets(fit)) {
    warn(
      "small_sets", "The weights of `efficient = TRUE` bias the estimate in small sets, and these ",
      "have about ", round(1 / fit$ties$sparsity), " rows. Use `efficient = FALSE`."
    )
  }
  fit
}

check_weights_defined <- function(fit) {
  spec <- model_spec(fit, beta = fit$pilot)
  risks <- call_model(core_largest_risks, fit, spec = spec)
  undefined <- risks >= certain_risk
  if (any(undefined)) {
    where <- if (has_times(fit)) {
      paste0(", at ", name_rows(unique(event_times(fit)$time[undefined]), "time"))
    }
    abort(
      "efficient", "The weights 1 / (1 - p) are undefined: the largest fitted risk is ",
      format(max(risks), digits = 3), where, ". Use `efficient = FALSE`, or limit the risks in ",
      "the weights with `cap = 0.9`."
    )
  }
}
