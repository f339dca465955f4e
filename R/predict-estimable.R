# Which predictions depend on a coefficient that the fit could not estimate.

# An aliased column is a combination of the others in every row that informs the fit. A row that
# breaks that relation, such as one of a level with no weight, has no prediction. The result marks
# such rows of `frame`, with a column for each coefficient involved, or is NULL if there are none.
unestimable <- function(fit, frame) {
  if (!anyNA(fit$coefficients) || !is.null(fit$tt)) {
    return(NULL)
  }
  relations <- alias_relations(fit)
  own <- design_matrix(fit_design(fit), nrow(fit$model))
  used <- which(informs_fit(fit))
  set <- new_strata(fit, fit$model)[used]
  centre <- own[used[1], ]
  shift <- function(x) x - rep(centre, each = nrow(x))
  own <- shift(own[used, , drop = FALSE])
  x <- shift(design_matrix(build_design(frame, fit$terms, fit), nrow(frame)))
  size <- apply(abs(own), 2, max)
  slack <- 1e-6 * (abs(x) + rep(size, each = nrow(x))) %*% abs(relations)
  stratum <- known_strata(fit, frame)
  is_broken <- vapply(seq_len(ncol(relations)), function(k) {
    held <- relation_value(own %*% relations[, k], set, 1e-6 * sum(size * abs(relations[, k])))
    gap <- drop(x %*% relations[, k]) - if (length(held) == 1) held else held[stratum]
    abs(gap) > slack[, k] & !is.na(gap)
  }, logical(nrow(x)))
  is_broken <- matrix(is_broken, nrow(x))
  if (any(is_broken)) {
    aliased <- names(fit$coefficients)[is.na(fit$coefficients)]
    warn_unestimable(row.names(frame)[rowSums(is_broken) > 0], aliased[colSums(is_broken) > 0])
    is_involved <- relations == 1 | abs(relations) * size > 1e-6 * max(size)
    is_broken %*% t(is_involved) > 0
  }
}

# The rows of positive weight that are still there at their stratum's first event.
informs_fit <- function(fit) {
  rows <- model_rows(fit)
  stop <- surv_stop(rows$y)
  counts <- if (is.null(rows$weights)) TRUE else rows$weights > 0
  set <- if (is.null(rows$strata)) rep(1L, length(stop)) else as.integer(rows$strata)
  events <- which(counts & surv_status(rows$y) > 0)
  events <- events[order(stop[events], decreasing = TRUE)]
  informs <- counts & stop >= replace(rep(Inf, max(set)), set[events], stop[events])[set]
  if (is.null(rows$source)) informs else seq_len(nrow(fit$model)) %in% rows$source[informs]
}

# What a relation comes to: one value, or one for each stratum code. NA if it changes within a
# stratum, as it does for a term that is aliased with time.
relation_value <- function(values, set, slack) {
  if (diff(range(values)) <= slack) {
    return(values[1])
  }
  by_set <- replace(rep(NA_real_, max(set)), set, values)
  if (all(abs(values - by_set[set]) <= slack)) by_set else NA
}

# The fit's code for each row's stratum; NA if `frame` has no strata or the fit did not see them.
known_strata <- function(fit, frame) {
  names <- variable_names(fit$terms)[special_variables(fit$terms, "strata")]
  if (length(names) == 0 || !all(names %in% names(frame))) {
    return(rep(NA_integer_, nrow(frame)))
  }
  own <- levels(frame_strata(fit$model))
  given <- frame_strata(frame, fit$terms)
  match(align_labels(levels(given), own), own)[given]
}

warn_unestimable <- function(rows, terms) {
  warn(
    "unestimable", "The prediction is NA for ", name_rows(rows), ": it depends on ",
    name_terms(terms), ", which the fit could not estimate, as it had no such row with weight and ",
    "follow-up. Fit data that have such rows, or merge levels."
  )
}

# Puts NA in the `values`, a vector or matrix by row, of the rows that unestimable() marked. With
# `by_term`, only in the columns of the terms concerned. A sum over no event times `is_certain`.
blank_unestimable <- function(values, marks, fit, by_term = FALSE, is_certain = NULL) {
  if (is.null(marks) || is.null(values)) {
    return(values)
  }
  columns <- if (by_term) fit$assign[colnames(values)] else list(TRUE)
  is_blank <- vapply(columns, function(k) rowSums(marks[, k, drop = FALSE]) > 0, marks[, 1])
  is_blank <- replace(rep_len(is_blank, length(values)), which(as.logical(is_certain)), FALSE)
  replace(values, is_blank, NA)
}
