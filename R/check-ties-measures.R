# The measures of dsurv_ties() at one width of grouping.

# A design of standardised columns, with the `units` that each was divided by.
scaled_design <- function(fit, weights) {
  design <- if (is.null(fit$tt)) fit_design(fit)
  if (length(design$names) == 0) {
    abort("formula", "`formula` must have at least one covariate, and no tt() term.")
  }
  total <- if (is.null(weights)) nrow(fit$model) else sum(weights)
  columns <- lapply(seq_along(design$names), function(k) {
    column <- design_column(design, k, nrow(fit$model))
    counted <- if (is.null(weights)) column else column[weights > 0]
    ends <- range(counted)
    if (all(counted == ends[1] | counted == ends[2])) {
      return(list(values = column - ends[1], unit = if (ends[2] > ends[1]) diff(ends) else 1))
    }
    values <- column - weighted_mean(column, weights)
    list(values = values, unit = sqrt(weighted_mean(values^2, weights) * total / (total - 1)))
  })
  standard <- plain_design(lapply(columns, function(column) column$values / column$unit))
  c(standard, list(names = design$names, units = vapply(columns, `[[`, 0, "unit")))
}

diagnose_causes <- function(fit, rows, design, width) {
  if (!has_causes(fit)) {
    return(diagnose_ties(fit, rows, design, width))
  }
  status <- surv_status(rows$y)
  stack_diagnoses(lapply(seq_len(nrow(fit$causes)), function(k) {
    rows$y <- with_status(rows$y, status == k)
    found <- diagnose_ties(cause_data(fit, k, status), rows, design, width)
    lapply(found, cbind, cause = fit$causes$cause[k])
  }))
}

stack_diagnoses <- function(diagnoses) {
  lapply(setNames(nm = c("table", "estimates")), function(name) {
    do.call(rbind, lapply(diagnoses, `[[`, name))
  })
}

# One width's row of the `table`, and its `estimates`.
diagnose_ties <- function(fit, rows, design, width) {
  spec <- model_spec(fit, "model", NULL, rows, design)
  # As in coxph, Breslow's and Efron's methods count a competing event as a survivor.
  solve <- function(method, rivals = NULL, free = rep(TRUE, length(design$names))) {
    own <- replace(spec, c("method", "rivals"), list(method, rivals))
    call_model(core_fit, fit, NULL, as.integer(free), fit$control, spec = own)
  }
  pb <- solve("pb_efron", spec$rivals)
  solution <- solution_fields(pb$solution, design$names)
  aliased <- is.na(solution$coefficients)
  # The three fits are compared, so they must drop the same terms.
  efron <- if (is.null(spec$rivals)) pb$pilot else solve("pb_efron", free = !aliased)$pilot
  breslow <- solve("bp", free = !aliased)$solution
  beta <- matrix(NA_real_, length(aliased), 3, dimnames = list(NULL, c("breslow", "efron", "pb")))
  measures <- rep(NA_real_, 7)
  has_pilots <- !is.null(pb$pilot) && !is.null(efron)
  if (all(solution$converged, breslow$converged, has_pilots, !all(aliased))) {
    beta[] <- c(breslow$coefficients, efron, pb$solution$coefficients)
    spec[c("pilot", "beta")] <- list(pb$pilot, unname(solution$coefficients))
    measures <- tie_measures(fit, spec, beta)
    beta[aliased, ] <- NA
  }
  names(measures) <- c(
    "ssh", "ed.breslow", "ed.efron", "ed.between", "apl.breslow", "apl.efron", "apl.pb"
  )
  list(
    table = data.frame(width, pb$ties[c("events", "times", "tied", "largest")], as.list(measures)),
    estimates = data.frame(
      width,
      method = rep(colnames(beta), each = nrow(beta)), term = design$names,
      estimate = c(beta / design$units)
    )
  )
}

# `spec` describes the Poisson-binomial fit, and `beta` has a column for each method.
tie_measures <- function(fit, spec, beta) {
  squares <- call_model(core_hazard_sums, fit, spec = spec)[, 2]
  times <- call_model(core_event_times, fit, spec = spec)
  gaps <- abs(
    beta[, c("breslow", "efron", "breslow"), drop = FALSE] - beta[, c("pb", "pb", "efron")]
  )
  c(
    mean(squares / times[, 4]), expm1(apply(gaps, 2, max)),
    call_model(core_accurate_likelihoods, fit, beta, spec = spec)
  )
}
