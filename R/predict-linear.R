# The linear predictor and its parts, relative to coxph's reference rows.

predict_linear <- function(fit, newdata, type, variance, terms, reference) {
  refuse_tt(fit, "single linear predictor")
  by_strata <- reference == "strata" && length(special_variables(fit$terms, "strata")) > 0
  frame <- linear_frame(fit, newdata, by_strata)
  own <- fit_design(fit)
  design <- if (is.null(newdata)) own else build_design(frame, fit$terms, fit)
  centres <- reference_rows(fit, own, reference, by_strata)
  group <- if (by_strata) new_strata(fit, frame) else rep(1L, nrow(frame))
  matrix <- if (!is.null(variance)) working_variance(fit, variance)
  part <- function(columns) {
    linear_part(design, group, centres, working_coefficients(fit), matrix, columns)
  }
  if (type == "terms") {
    parts <- lapply(fit$assign[choose_terms(fit, terms)], part)
    gather <- function(name) vapply(parts, `[[`, numeric(nrow(frame)), name)
    as_matrix <- function(name) {
      array(gather(name), c(nrow(frame), length(parts)), list(NULL, names(parts)))
    }
    return(
      list(fit = as_matrix("fit"), se = if (!is.null(variance)) as_matrix("se"), frame = frame)
    )
  }
  found <- part(seq_along(fit$coefficients))
  found$fit <- found$fit + centred_offset(fit, frame, reference)
  if (type == "risk") {
    found <- list(fit = exp(found$fit), se = exp(found$fit) * found$se)
  }
  c(found, list(frame = frame))
}

linear_frame <- function(fit, newdata, by_strata) {
  if (is.null(newdata)) {
    return(fit$model)
  }
  strata <- special_variables(fit$terms, "strata")
  if (by_strata && !provides(fit, newdata, strata)) {
    abort(
      "newdata", "`newdata` lacks the variables of ", name_terms(variable_names(fit$terms)[strata]),
      ". Add them, or use `reference = \"sample\"`."
    )
  }
  new_frame(fit, newdata, strata = by_strata)
}

choose_terms <- function(fit, terms) {
  labels <- names(fit$assign)
  chosen <- if (is.null(terms)) {
    seq_along(labels)
  } else if (is.numeric(terms) && isTRUE(all(terms < 0))) {
    seq_along(labels)[terms]
  } else {
    match(terms, if (is.numeric(terms)) seq_along(labels) else labels)
  }
  if (anyNA(chosen)) {
    abort("argument", "`terms` must name or number terms among ", name_terms(labels, 20), ".")
  }
  chosen
}

# What the design's columns are measured from: one row, or one for each stratum.
reference_rows <- function(fit, design, reference, by_strata) {
  if (by_strata) {
    rows <- frame_rows(fit$model)
    return(stratum_means(design_matrix(design, nrow(fit$model)), rows$strata, rows$weights))
  }
  t(if (reference == "zero") 0 * design$columns else reference_row(fit, design))
}

# A row for each level of `strata`.
stratum_means <- function(x, strata, weights) {
  sums <- rowsum(cbind(1, x) * if (is.null(weights)) 1 else weights, as.integer(strata))
  means <- matrix(0, nlevels(strata), ncol(x))
  means[as.integer(rownames(sums)), ] <- sums[, -1] / pmax(sums[, 1], .Machine$double.xmin)
  means
}

# As in coxph, an offset is relative to its unweighted mean.
centred_offset <- function(fit, frame, reference) {
  offset <- frame_offset(frame, fit$terms)
  if (is.null(offset)) 0 else offset - if (reference == "zero") 0 else mean(frame_offset(fit$model))
}

linear_part <- function(design, group, centres, beta, variance, columns) {
  design$columns <- design$columns[columns]
  found <- linear_values(
    design, group, list(centre = centres[, columns, drop = FALSE]), beta[columns],
    variance[columns, columns, drop = FALSE]
  )
  list(fit = found$value, se = if (!is.null(variance)) checked_root(found$variance, 0))
}

# Each row's `value`, measured from the `centre` of its `group` among `origins`, and with `variance`
# its own. Origins may also have a `level`, with that level's `variance` and `covariance`.
linear_values <- function(design, group, origins, beta, variance = NULL) {
  query <- list(
    blocks = design$blocks, columns = as.integer(design$columns), group = as.integer(group),
    centre = origins$centre, level = origins$level, level_variance = origins$variance,
    covariance = origins$covariance, beta = as.double(beta), variance = variance
  )
  lapply(call_core(core_linear, query), function(values) {
    if (anyNA(values)) replace(values, is.na(group), NA) else values
  })
}
