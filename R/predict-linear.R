# The linear predictor and its parts, relative to coxph's reference rows.

predict_linear <- function(fit, newdata, type, variance, terms, reference) {
  refuse_tt(fit, "single linear predictor")
  strata <- special_variables(fit$terms, "strata")
  by_strata <- reference == "strata" && length(strata) > 0
  if (by_strata && !is.null(newdata) && !provides(fit, newdata, strata)) {
    abort(
      "newdata", "`newdata` lacks the variables of ", name_terms(variable_names(fit$terms)[strata]),
      ". Add them, or use `reference = \"sample\"`."
    )
  }
  frame <- if (is.null(newdata)) fit$model else new_frame(fit, newdata, strata = by_strata)
  centred <- centred_columns(fit, frame, reference, by_strata, is.null(newdata))
  matrix <- if (!is.null(variance)) working_variance(fit, variance)
  part <- function(columns) {
    linear_part(centred, working_coefficients(fit), matrix, columns, nrow(frame))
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

# A function that gives one column of the design, less its reference value.
centred_columns <- function(fit, frame, reference, by_strata, is_own) {
  own <- fit_design(fit)
  design <- if (is_own) own else build_design(frame, fit$terms, fit)
  rows <- frame_rows(fit$model)
  size <- nrow(fit$model)
  if (by_strata) {
    means <- stratum_means(design_matrix(own, size), rows$strata, rows$weights)
    stratum <- if (is_own) as.integer(rows$strata) else new_strata(fit, frame)
    return(function(k) design_column(design, k, nrow(frame)) - means[stratum, k])
  }
  means <- if (reference == "zero") 0 * own$columns else reference_row(fit, own)
  function(k) design_column(design, k, nrow(frame)) - means[k]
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

linear_part <- function(centred, beta, variance, columns, rows) {
  if (is.null(variance)) {
    return(
      list(fit = Reduce(function(sum, k) sum + beta[[k]] * centred(k), columns, numeric(rows)))
    )
  }
  x <- matrix(vapply(columns, centred, numeric(rows)), rows)
  square <- rowSums((x %*% variance[columns, columns, drop = FALSE]) * x)
  list(fit = drop(x %*% beta[columns]), se = checked_root(square, 0))
}
