# The people whom curves are averaged over.
#
# A population has a `frame` with a row for each of them, their `weights`, its `size`, and
# `inputs(names)`, which gives their raw variables. The fit's own subjects also have their
# `clusters` and the `people` that each stands for. `choices` holds the unevaluated `subset` and
# `weights`.

own_population <- function(fit, choices, set, caller) {
  rows <- model_rows(fit)
  subject <- subject_codes(fit, rows)
  first <- first_rows(rows$y, subject)
  given <- Map(for_subjects, choices, names(choices), list(fit), list(first), list(caller))
  own <- if (is.null(own_weights(rows))) rep(1, length(first)) else own_weights(rows)[first]
  weights <- population_weights(given, own, row.names(fit$model)[first], rows$counts[first])
  chosen <- first[weights > 0]
  check_fixed_within(fit, subject, chosen, set, caller)
  # Weights of the user's own say how much a subject counts, and not how many people it is.
  are_counts <- is.null(given$weights) || (fit$variance != "robust" && !has_fractions(own))
  people <- if (are_counts) replace(own, own == 0, 1)[weights > 0] else rep(1, length(chosen))
  list(
    frame = frame_rows_at(fit, chosen), weights = weights[weights > 0],
    inputs = function(names) lapply(fitted_variables(fit, names, caller), take_rows, chosen),
    clusters = if (is.null(rows$cluster)) chosen else rows$cluster[chosen],
    people = times_or_either(people, rows$counts[chosen]),
    size = count_total(rows$counts[chosen], length(chosen))
  )
}

frame_rows_at <- function(fit, rows) {
  columns <- .subset(fit$model, row_variables(fit$terms))
  if (!identical(rows, seq_len(nrow(fit$model)))) {
    columns <- lapply(columns, take_rows, rows)
  }
  structure(columns, class = "data.frame", row.names = attr(fit$model, "row.names")[rows])
}

outside_population <- function(fit, newdata, choices, first_scenario, caller) {
  newdata <- as_rows(newdata)
  check_newdata(newdata)
  if (!is.data.frame(newdata)) {
    abort("argument", "`newdata` must be a data frame, not ", describe(newdata), ".")
  }
  newdata <- as.data.frame(plain_data(newdata))
  counts <- if (!count_column %in% all.vars(choices$weights)) given_counts(newdata)
  given <- Map(function(expression, name) {
    values <- evaluate_extra(expression, name, newdata, fit$terms, caller, counts)
    one_each(values, name, nrow(newdata))
  }, choices, names(choices))
  weights <- population_weights(given, rep(1, nrow(newdata)), row.names(newdata), counts)
  newdata <- newdata[weights > 0, , drop = FALSE]
  newdata[names(first_scenario)] <- first_scenario
  list(
    frame = complete_frame(new_frame(fit, newdata, strata = TRUE)), weights = weights[weights > 0],
    inputs = function(names) .subset(newdata, intersect(names, names(newdata))),
    size = count_total(counts[weights > 0], nrow(newdata))
  )
}

# 0 for those outside the `subset`.
population_weights <- function(given, own, labels, counts) {
  weights <- if (is.null(given$weights)) own else given$weights
  if (!is.null(given$subset) && !is.logical(given$subset)) {
    abort("argument", "`subset` must be TRUE or FALSE by row, not ", describe(given$subset), ".")
  }
  if (!is.numeric(weights)) {
    abort("weights", "`weights` must be numbers, not ", describe(weights), ".")
  }
  weights[if (!is.null(given$subset)) !given$subset %in% TRUE] <- 0
  is_bad <- !is.finite(weights) | weights < 0
  if (any(is_bad)) {
    abort(
      "weights", "`weights` is missing, infinite or negative at ", name_rows(labels[is_bad]), "."
    )
  }
  weights <- times_or_either(weights, counts)
  if (!any(weights > 0)) {
    abort("empty", "Nobody is left to average over. Check `subset` and `weights`.")
  }
  as.double(weights)
}

# NULL if each row is a subject.
subject_codes <- function(fit, rows) {
  id <- fit$model[["(id)"]]
  if (ncol(rows$y) == 2) {
    return(NULL)
  }
  if (!is.null(id)) {
    return(cluster_codes(id))
  }
  if (!seems_split(rows$y, frame_rows_at(fit, seq_len(nrow(rows$y))), rows$counts)) {
    return(NULL)
  }
  is_subject <- !is.null(rows$cluster) && !has_repeats(fit$model) &&
    length(overlapping_rows(surv_start(rows$y), surv_stop(rows$y), rows$cluster)) == 0
  if (!is_subject) {
    abort(
      "id", "The (start, stop] rows seem to be pieces of subjects' follow-up, and each subject ",
      "must count once. Fit with `id`; if every row is a subject, give the row numbers as `id`.",
      if (has_repeats(fit$model)) " With counts, give the subjects' rows as `newdata`."
    )
  }
  rows$cluster
}

# Whether most late rows take up where another stopped: the row before, or one with like covariates.
seems_split <- function(y, frame, counts) {
  start <- surv_start(y)
  stop <- surv_stop(y)
  is_late <- start > min(start)
  is_open <- surv_status(y) == 0
  late <- count_total(counts[is_late], sum(is_late))
  share_matched <- function(pattern) {
    ends <- tally(paste(stop, pattern)[is_open], counts[is_open])
    count_pairings(tally(paste(start, pattern)[is_late], counts[is_late]), ends) / late
  }
  columns <- unname(Filter(function(column) is.null(dim(column)), frame))
  follows <- continued_by_next(start, stop, counts)
  any(is_late) && (count_total(counts[follows], sum(follows)) > late / 2 ||
    (share_matched("") == 1 && share_matched(do.call(paste, c(list(""), columns))) > 0.5))
}

first_rows <- function(y, subject) {
  if (is.null(subject)) {
    return(seq_len(nrow(y)))
  }
  sorted <- order(subject, surv_start(y))
  sorted[!duplicated(subject[sorted])]
}

# An average of the paths that were observed is not what would follow from setting a treatment.
check_fixed_within <- function(fit, subject, first, set, caller) {
  if (is.null(subject)) {
    return(invisible())
  }
  at <- row_variables(fit$terms)
  inputs <- variable_inputs(fit, at)
  is_set <- vapply(inputs, function(names) any(names %in% set), NA)
  others <- fitted_variables(fit, setdiff(unlist(inputs[is_set]), set), caller)
  others <- Filter(function(values) NROW(values) == length(subject), others)
  columns <- c(.subset(fit$model, at[!is_set]), others)
  rows <- which(subject %in% subject[first])
  own_first <- first[match(subject[rows], subject[first])]
  varies <- lapply(columns, function(column) {
    differs <- as.matrix(take_rows(column, rows) != take_rows(column, own_first))
    rows[rowSums(differs, na.rm = TRUE) > 0]
  })
  varies <- Filter(length, varies)
  if (length(varies) > 0) {
    abort(
      "varying", name_terms(unique(names(varies))), " changes within a subject, as at ",
      name_rows(row.names(fit$model)[varies[[1]]]), ", so a subject has no one curve. Put it in ",
      "`set`, use its value at entry, or follow one path with survfit(id =)."
    )
  }
}

# For each of the terms' variables `at`, the names that it is made from.
variable_inputs <- function(fit, at) {
  lapply(as.list(attr(fit$terms, "predvars"))[at + 1], free_variables)
}
