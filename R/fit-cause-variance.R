# The joint covariance of causes that are fitted one by one.

# Each cluster's influence on the score, or with `is_dfbeta` on the coefficients, for any fit.
cluster_influences <- function(fit, weighted = TRUE, is_dfbeta = TRUE, rows = model_rows(fit)) {
  if (!is_separate(fit)) {
    spec <- model_spec(fit, rows = rows)
    return(call_model(core_influence, fit, weighted, is_dfbeta, spec = spec))
  }
  do.call(cbind, lapply(cause_fits(fit), function(own) {
    cluster_influences(own, weighted, is_dfbeta, replace(rows, "y", own$model[1]))
  }))
}

# The inverse of each cause's Jacobian, with zeros for coefficients that have no finite estimate.
cause_bread <- function(fit) {
  information <- fit$solved$information
  bread <- 0 * information
  is_usable <- !is.na(fit$coefficients) & !fit$infinite
  for (at in split(which(is_usable), cause_of_columns(fit)[is_usable])) {
    scale <- tcrossprod(sqrt(abs(diag(information)[at])))
    bread[at, at] <- tryCatch(
      solve(information[at, at] / scale) / scale,
      error = function(error) NaN
    )
  }
  bread
}

# The `meat` between the causes' scores, if that `is_wanted`, and the `ties` of all causes.
between_causes <- function(fit, is_wanted, rows = model_rows(fit), design = fit_design(fit)) {
  spec <- if (is_wanted) {
    model_spec(fit, "model", rows = rows, design = design)
  } else {
    replace(model_spec(fit, "model", NULL, rows, plain_design(list())), "held", list(NULL))
  }
  call_model(core_between_causes, fit, spec = spec)
}

# The naive variances are coxph's, which takes the causes as independent.
has_shared_scores <- function(fit, variance) {
  cause_rules[[method_of(fit)$rule]]$is_shared && !variance %in% c("robust", "naive", "lazy")
}

# `blocks` are the causes' own variances, and `meat` is from between_causes().
join_variances <- function(fit, variance, blocks, meat) {
  joined <- block_diagonal(blocks)
  is_between <- outer(cause_of_columns(fit), cause_of_columns(fit), `!=`)
  if (variance == "robust") {
    joined[is_between] <- crossprod(cluster_influences(fit))[is_between]
  } else if (has_shared_scores(fit, variance) && length(joined) > 0) {
    bread <- cause_bread(fit)
    between <- bread %*% tcrossprod(meat, bread)
    joined[is_between] <- (between + t(between))[is_between] / 2
  }
  joined
}

# The matrix for any fit, before it is named and checked.
compute_variance <- function(fit, variance, rows = model_rows(fit)) {
  if (!is_separate(fit)) {
    return(call_model(core_variance, fit, spec = model_spec(fit, variance, rows = rows)))
  }
  blocks <- lapply(cause_fits(fit), compute_variance, variance)
  join_variances(fit, variance, blocks, between_causes(fit, TRUE, rows)$meat)
}
