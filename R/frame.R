# The model frame: the rows and variables that a fit uses, checked and made plain.

# `extras` holds the unevaluated `subset` and any of `weights`, `cluster` and `id`, which become
# the columns "(weights)" and so on. `caller` is the frame that the user called from.
read_frame <- function(formula, data = NULL, extras = list(), na.action = NULL,
                       caller = parent.frame()) {
  check_data(data)
  terms <- model_terms(formula, if (is.list(data)) data, caller)
  data <- plain_data(data)
  frame <- evaluate_terms(terms, data)
  extras <- extras[!vapply(extras, is_omitted, NA)]
  values <- Map(evaluate_extra, extras, names(extras), list(data), list(terms), list(caller))
  for (name in setdiff(names(Filter(Negate(is.null), values)), "subset")) {
    frame[[paste0("(", name, ")")]] <- check_extra(values[[name]], name, nrow(frame))
  }
  frame <- take_subset(frame, values$subset)
  unchecked <- which(!core_finite_doubles(frame))
  frame <- drop_missing(frame, na.action, unchecked)
  check_frame(frame, unchecked)
  plain_frame(frame)
}

is_omitted <- function(expression) {
  is.null(expression) || (is.name(expression) && !nzchar(as.character(expression)))
}

check_data <- function(data, name = "data") {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort(
      "argument", "`", name, "` must be a data frame, not ", describe(data),
      ". Convert it with as.data.frame()."
    )
  }
}

# Labelled columns are unwrapped before the formula sees them, as they refuse some arithmetic.
# So are 64-bit integers, whose bits say nothing as doubles.
plain_data <- function(data) {
  wrappers <- c("haven_labelled", "labelled", "integer64")
  labelled <- if (is.list(data)) which(vapply(data, inherits, NA, wrappers))
  if (length(labelled) == 0) {
    return(data)
  }
  data <- as.data.frame(data, optional = TRUE)
  data[labelled] <- lapply(data[labelled], plain_column)
  data
}

# A column without the classes that only decorate it. Factors and matrices are kept.
plain_column <- function(column) {
  if (!is.object(column) || any(is.factor(column), !is.null(dim(column)), !is.atomic(column))) {
    return(column)
  }
  if (inherits(column, "integer64")) {
    # Identifiers too long for a double would be merged.
    return(if (all(abs(column) < 2^53, na.rm = TRUE)) as.double(column) else as.character(column))
  }
  values <- as.vector(unclass(column))
  # SPSS files declare some codes to be missing.
  limits <- attr(column, "na_range")
  declared <- values %in% attr(column, "na_values")
  if (!is.null(limits)) {
    declared <- declared | (values >= limits[1] & values <= limits[2])
  }
  replace(values, which(declared), NA)
}

evaluate_terms <- function(terms, data) {
  home <- environment(terms)
  environment(terms) <- formula_scope(terms)
  frame <- as_formula_error(model.frame.default(terms, data, na.action = NULL))
  environment(attr(frame, "terms")) <- home
  penalised <- vapply(frame, inherits, NA, "coxph.penalty")
  if (any(penalised)) {
    refuse_penalty(names(frame)[penalised])
  }
  frame
}

# Looks in the data, then where the formula was made, as coxph does. A local variable of the
# calling function comes before the latter, or a global of the same name would be used unnoticed.
evaluate_extra <- function(expression, name, data, terms, caller) {
  outside <- setdiff(all.vars(expression), names(data))
  home <- formula_scope(terms)
  is_local <- !identical(caller, globalenv()) && any(outside %in% names(caller))
  scope <- if (is_local || !all(vapply(outside, exists, NA, envir = home))) caller else home
  as_formula_error(
    plain_column(eval(expression, if (is.null(data)) list() else data, scope)),
    paste0("`", name, "` could not be evaluated")
  )
}

check_extra <- function(values, name, rows) {
  if (!is.atomic(values) || length(values) != rows) {
    abort(
      "argument", "`", name, "` must have one value for each of the ", count_of(rows, "row"),
      ", not ", describe(values), ". Name a column of `data`, without quotes."
    )
  }
  if (is.null(dim(values))) values else as.vector(values)
}

take_subset <- function(frame, subset) {
  if (is.null(subset)) {
    return(frame)
  }
  rows <- seq_len(nrow(frame))
  chosen <- if (is.logical(subset) && length(subset) %in% c(1, nrow(frame))) {
    rows[subset & !is.na(subset)]
  } else if (is.character(subset)) {
    match(subset, row.names(frame))
  } else if (is.numeric(subset)) {
    numbered_rows(rows, subset)
  }
  if (is.null(chosen) || anyNA(chosen)) {
    abort(
      "argument", "`subset` must be TRUE or FALSE for each of the ", count_of(nrow(frame), "row"),
      ", or the numbers or names of rows that exist."
    )
  }
  frame[chosen, , drop = FALSE]
}

numbered_rows <- function(rows, numbers) {
  if (length(numbers) == length(rows) && all(numbers %in% c(0, 1, NA))) {
    abort("argument", "`subset` is 0 or 1 for each row, which R takes as row numbers. Add `== 1`.")
  }
  if (isTRUE(all(numbers >= 0) || all(numbers <= 0))) rows[numbers]
}

has_missing <- function(frame) {
  vapply(frame, function(column) anyNA(unclass(column)), NA)
}

# na.omit() copies the frame even when nothing is missing, so it is called only when needed.
drop_missing <- function(frame, na.action, columns = seq_along(frame)) {
  incomplete <- names(which(has_missing(.subset(frame, columns))))
  if (is.null(na.action)) {
    na.action <- getOption("na.action", "na.omit")
  }
  na.action <- as_formula_error(match.fun(na.action), "`na.action` is not a function")
  if (length(incomplete) == 0) {
    return(frame)
  }
  kept <- tryCatch(na.action(frame), error = function(error) frame)
  if (any(has_missing(kept))) {
    abort(
      "missing", "Missing values in ", name_terms(incomplete), ", at ",
      name_rows(row.names(frame)[!complete.cases(frame)]), ". Remove them, or use ",
      "`na.action = na.omit`."
    )
  }
  if (nrow(kept) == 0) {
    abort("empty", "No rows are left: each has a missing value in ", name_terms(incomplete), ".")
  }
  kept
}

check_frame <- function(frame, columns = seq_along(frame)) {
  if (nrow(frame) == 0) {
    abort("empty", "There are no rows to fit. Check `data` and `subset`.")
  }
  check_limit(nrow(frame), "rows", "Aggregate equal rows and give their counts as `weights`.")
  for (name in names(frame)[columns]) {
    check_finite(frame[[name]], name, frame)
  }
  check_weights(.subset2(frame, "(weights)"), frame)
}

check_finite <- function(column, name, frame) {
  name <- sub("^\\((.*)\\)$", "\\1", name)
  if (is.complex(column) || is.raw(column)) {
    abort("value", name_terms(name), " is ", typeof(column), ". Convert it to numbers or a factor.")
  }
  if (is.double(column) && !is.finite(sum(unclass(column), na.rm = TRUE))) {
    rows <- which(rowSums(is.infinite(as.matrix(unclass(column)))) > 0)
    if (length(rows) > 0) {
      abort(
        "value", name_terms(name), " is infinite at ", name_rows(row.names(frame)[rows]),
        ". Correct the values, or leave the rows out with `subset`."
      )
    }
  }
}

check_weights <- function(weights, frame) {
  if (!is.null(weights) && !is.numeric(weights)) {
    abort("weights", "`weights` must be numbers, not ", describe(weights), ".")
  }
  if (any(weights < 0)) {
    abort(
      "weights", "`weights` is negative at ", name_rows(row.names(frame)[weights < 0]),
      ". Weights must be 0 or more."
    )
  }
}

plain_frame <- function(frame) {
  change_columns(frame, vapply(frame, is.object, NA), function(column, name) {
    keep_units(drop_unused_levels(plain_column(column), name), column)
  })
}

# A fit keeps its frame, and data.table edits columns in place, so the fit needs its own copy of
# any column that may be the user's.
copy_frame <- function(frame) {
  is_made <- startsWith(names(frame), "Surv(") | !is.null(attr(frame, "na.action"))
  change_columns(frame, !is_made, copy_column)
}

# `[<-` on a data frame would be slow, and would check each column again.
change_columns <- function(frame, chosen, change) {
  columns <- unclass(frame)
  for (k in which(chosen)) {
    columns[[k]] <- change(columns[[k]], names(columns)[k])
  }
  oldClass(columns) <- oldClass(frame)
  columns
}

# New data must be read in the units that a column of times had.
keep_units <- function(values, column) {
  units <- time_units(column)
  if (is.null(units)) values else structure(values, units = units)
}

time_units <- function(column) {
  if (inherits(column, "difftime")) {
    return(units(column))
  }
  if (inherits(column, "Date")) "dates" else if (inherits(column, "POSIXct")) "date-times"
}

copy_column <- function(column, ...) {
  values <- unclass(column)
  values[1L] <- values[1L]
  oldClass(values) <- oldClass(column)
  values
}

# A factor with one level in use keeps the others, and is then reported as aliased.
drop_unused_levels <- function(column, name) {
  used <- if (is.factor(column)) tabulate(column, nlevels(column)) > 0
  if (all(used) || sum(used) < 2) {
    return(column)
  }
  coding <- attr(column, "contrasts")
  if (!is.null(coding) && !is.character(coding)) {
    warn(
      "contrasts", "The contrasts set on ", name_terms(name), " were dropped, as some of its ",
      "levels are unused. Call droplevels() before setting them."
    )
  }
  structure(
    cumsum(used)[as.integer(column)],
    levels = levels(column)[used], class = class(column),
    contrasts = if (is.character(coding)) coding
  )
}

# The strata as one factor, or NULL.
frame_strata <- function(frame, terms = attr(frame, "terms")) {
  strata <- special_variables(terms, "strata")
  if (length(strata) > 0) Reduce(cross_factors, .subset(frame, variable_names(terms)[strata]))
}

# The sum of the offsets, or NULL.
frame_offset <- function(frame, terms = attr(frame, "terms")) {
  if (is.null(attr(terms, "offset"))) {
    return(NULL)
  }
  columns <- .subset(frame, variable_names(terms)[attr(terms, "offset")])
  usable <- vapply(columns, function(column) is.numeric(column) && NCOL(column) == 1, NA)
  if (!all(usable)) {
    abort("value", name_terms(names(columns)[!usable]), " must be one column of numbers.")
  }
  as.double(Reduce(`+`, columns))
}

# What says which rows are independent: the cluster, or else the id, or NULL.
frame_cluster <- function(frame) {
  in_formula <- .subset(frame, special_variables(attr(frame, "terms"), "cluster"))
  given <- c(in_formula, .subset(frame, names(frame) == "(cluster)"))
  if (length(given) > 1) {
    abort("argument", "Give the cluster once: as cluster() in the formula, or as `cluster`.")
  }
  if (length(given) == 1) given[[1]] else .subset2(frame, "(id)")
}

# The names that a model frame gives to the variables of `terms`.
variable_names <- function(terms) {
  names(attr(terms, "dataClasses"))
}
