# Fitting a shared frailty, and the fields that it adds.

# The fit with `shared`, which holds all of the frailty that coxph has no field for.
with_frailty_groups <- function(fit, rows, design) {
  groups <- frailty_levels(fit$model)
  if (length(groups) < 2) {
    abort(
      "frailty", name_terms(frailty_term(fit)$label), " needs two groups or more. Leave it out."
    )
  }
  fit$shared <- list(groups = groups)
  size <- design$size + if (is_smooth(fit)) 0 else nrow(event_times(fit, rows))
  advice <- paste(
    "A frailty needs an intercept for each event time in each stratum. Group the times with",
    "dsurv_group(), or smooth the baseline with `periods`."
  )
  check_limit(size, "coefficients", advice)
  check_limit(length(groups) * size^2, "frailty", advice)
  fit
}

# What core_frailty_fit() has `found`, as fields.
frailty_fields <- function(fit, found, names) {
  if (is.null(found$frailty)) {
    infinite <- names[found$solution$infinite]
    abort(
      "frailty", "A frailty cannot be fitted, as the data are separated: the estimate is infinite ",
      "for ", name_terms(infinite), ". Put such a covariate in ridge(), merge levels or drop it."
    )
  }
  own <- found$frailty
  labels <- as.character(fit$shared$groups)
  shared <- c(
    list(groups = fit$shared$groups, theta = own$sigma^2, df = frailty_df(fit, own)),
    own[c("sigma_variance", "intercepts", "gain", "quadrature_error")]
  )
  list(shared = shared, frail = setNames(own$frail, labels), fvar = setNames(own$fvar, labels))
}

# The core's sum of the groups' shares of their own effects, less the part that the baseline takes.
frailty_df <- function(fit, own) {
  precision <- if (frailty_term(fit)$law == "gamma") exp(own$frail) else 1
  shares <- 1 - precision * own$fvar / own$sigma^2
  if (own$df > 1e-8) own$df - weighted.mean(shares, precision * shares) else 0
}

# What `solve(sigma)` has found where the frailty has the degrees of freedom that its term asks for.
search_frailty_df <- function(fit, solve) {
  found <- NULL
  miss <- function(log_sigma) {
    found <<- solve(exp(log_sigma))
    if (is.null(found$frailty)) 0 else frailty_df(fit, found$frailty) - frailty_term(fit)$df
  }
  at <- -1
  side <- sign(miss(at))
  while (side != 0 && sign(miss(at - side)) == side) {
    at <- at - side
    if (at > 1.5 || at < -12) {
      abort(
        "frailty", name_terms(frailty_term(fit)$label), " cannot have that `df`: it comes no ",
        "nearer than ", signif(frailty_df(fit, found$frailty), 3), ". Give another, or none."
      )
    }
  }
  if (side != 0) {
    miss(uniroot(miss, c(at, at - side), tol = 1e-6)$root)
  }
  found
}

# The log likelihood of the null hypothesis, under which the frailty is estimated anew.
frailty_null <- function(fit) {
  beta <- if (is.null(fit$init)) numeric(length(fit$coefficients)) else fit$init
  if (length(beta) == 0) {
    return(fit$loglik[2])
  }
  value <- call_model(core_frailty_null, fit, spec = model_spec(fit, beta = beta))
  if (is.nan(value) && fit$converged) {
    warn("convergence", "The null model did not converge, so there is no likelihood ratio test.")
  }
  if (is.nan(value)) NA_real_ else value + penalty_at(fit, beta)
}
