# Which variances a fit to tables has, and why it lacks the others.

table_variances <- c("model", "robust", "symmetrised", "plugin", "flanders", "b2", "naive")

#' @export
fit_variance.dsurv_tables <- function(fit, variance) {
  fit$variances[[variance]]
}

#' @export
check_variance.dsurv_tables <- function(fit, variance, name) {
  value <- check_choice(if (is.null(variance)) fit$variance else variance, table_variances, name)
  if (!value %in% names(fit$variances)) {
    offered <- dQuote(intersect(table_variances, names(fit$variances)), FALSE)
    abort(
      "variance", "The \"", value, "\" variance ", variance_obstacle(value, fit), ". `", name,
      "` can be ", enumerate(offered, Inf, "or"), " here."
    )
  }
  value
}

variance_obstacle <- function(variance, fit) {
  if (variance != "robust" || table_method_of(fit)$is_conditional) {
    advice <- if (variance == "robust") "; `method = \"wmh\"` has one for the same odds ratio"
    return(paste0("is not defined for `method = \"", fit$method, "\"`", advice))
  }
  if (fit$survival) {
    return("needs `id` or `cluster` to tell which (start, stop] rows belong together")
  }
  counts <- fit$counts
  single <- counts[, "n11"] + counts[, "n12"] == 1 | counts[, "n21"] + counts[, "n22"] == 1
  paste(
    "needs two or more subjects in each group, and there is only one in",
    name_rows(rownames(counts)[single & fit$informative], "table")
  )
}

# Sentences on whatever went wrong, named by the kind of warning that each one is.
table_notes <- function(fit, variance = fit$variance) {
  notes <- solution_notes(fit)
  weighted <- table_method_of(fit)$weighted
  advice <- paste0("Try `method = \"", weighted, "\"`.")
  if (!is.null(weighted) && "convergence" %in% names(notes)) {
    notes[["convergence"]] <- paste(
      notes[["convergence"]], "The unweighted equation may have no single solution.", advice
    )
  }
  if (fit$rootless) {
    notes[["infinite"]] <- paste0(
      "The unweighted equation has no finite solution: it runs off along ",
      name_terms(names(which(fit$infinite))), ", and no estimate shown should be used. ", advice
    )
  }
  # Rounding error can leave a zero variance slightly positive.
  squares <- diag(fit$shifted$variances[[variance]])
  flat <- which(squares <= 1e-14 * fit$shifted$bread & !is.na(fit$coefficients) & !fit$infinite)
  c(notes, variance = if (length(flat) > 0) {
    paste0(
      "The \"", variance, "\" variance is 0 for ", name_terms(names(fit$coefficients)[flat]),
      " because the outcome hardly varies within the groups. Do not use its Wald test or interval."
    )
  })
}
