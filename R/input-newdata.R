# New data, coded as a fit's own were.

# The frame of `newdata`'s covariates and offsets, and of its strata and response where asked.
# Missing values are kept.
new_frame <- function(fit, newdata, strata = FALSE, response = FALSE,
                      wanted = frame_variables(fit$terms, strata, response)) {
  check_newdata(newdata)
  terms <- fit$terms
  names <- variable_names(terms)
  calls <- setNames(as.list(attr(terms, "predvars"))[wanted + 1], names[wanted])
  newdata <- restore_levels(plain_data(newdata), fit$inputs)
  surv <- function(...) checked_surv(..., units = surv_units(fit$model[[1]]))
  scope <- formula_scope(terms, surv = surv)
  columns <- Map(function(call, name, at) {
    check_provided(fit, newdata, call)
    context <- paste(name_terms(name), "could not be evaluated in `newdata`")
    values <- as_formula_error(eval(call, newdata, scope), context)
    if (at > 1 && is.call(call) && is.atomic(values)) {
      is_frozen <- !identical(call, attr(terms, "variables")[[at + 1]])
      check_row_wise(call, values, name, newdata, scope, is_frozen)
      warn_undefined(values, call, name, newdata)
    }
    conform(values, fit$model[[name]], name)
  }, calls, names(calls), wanted)
  frame <- assemble_frame(columns, newdata)
  if (response) {
    check_intervals(frame[[1]], row.names(frame))
  }
  with_groups(frame, fit, newdata)
}

# A new `frame` with the column "(group)", if the fit has a frailty.
with_groups <- function(frame, fit, newdata) {
  at <- special_variables(fit$terms, "frailty")
  if (length(at) == 0) {
    return(frame)
  }
  call <- attr(fit$terms, "predvars")[[at + 1]]
  values <- if (length(absent_variables(fit, newdata, call)) == 0) {
    context <- "The frailty's groups could not be evaluated in `newdata`"
    plain_column(as_formula_error(eval(call, newdata, formula_scope(fit$terms)), context))
  }
  values <- if (is.null(values)) NA else check_extra(values, deparse1(call), nrow(frame))
  codes <- rep_len(match(values, fit$shared$groups, 0L), nrow(frame))
  unseen <- unique(values[codes == 0 & !is.na(values)])
  if (length(unseen) > 0) {
    warn(
      "level", "The fit did not see ", name_rows(dQuote(unseen, FALSE), "group"), ", so the ",
      "predictions there are for a new group. Give NA to ask for that."
    )
  }
  frame[["(group)"]] <- codes
  frame
}

frame_variables <- function(terms, strata, response) {
  covariates <- match(variable_names(covariate_terms(terms)), variable_names(terms))
  unique(c(
    if (response) 1, setdiff(covariates, attr(terms, "timed")), attr(terms, "offset"),
    if (strata) special_variables(terms, "strata")
  ))
}

# For each column of `data` that the formula uses: an empty copy if it is a factor, or else NULL.
describe_inputs <- function(terms, data) {
  used <- intersect(all.vars(attr(terms, "variables")), names(data))
  columns <- if (is.environment(data)) mget(used, data) else .subset(data, used)
  lapply(columns, function(column) if (is.factor(column)) column[0])
}

# as.numeric(f) and relevel(f) depend on levels that new data may lack.
restore_levels <- function(newdata, inputs) {
  factors <- intersect(names(Filter(is.factor, inputs)), names(newdata))
  if (length(factors) > 0 && !is.data.frame(newdata)) {
    newdata <- as.list(newdata)
  }
  for (name in factors) {
    values <- as.character(newdata[[name]])
    levels <- union(levels(inputs[[name]]), values[!is.na(values)])
    newdata[[name]] <- factor(values, levels, exclude = NULL, ordered = is.ordered(inputs[[name]]))
  }
  newdata
}

# cut() gives NA outside its breaks, and factor() outside its levels.
warn_undefined <- function(values, call, name, newdata) {
  if (!anyNA(values) || !identical(NROW(values), nrow(newdata))) {
    return(invisible())
  }
  inputs <- .subset(newdata, intersect(free_variables(call), names(newdata)))
  is_given <- Reduce(`&`, lapply(Filter(is.atomic, inputs), complete.cases), TRUE)
  lost <- which(is_given & !complete.cases(values))
  if (length(lost) > 0) {
    warn(
      "newdata", name_terms(name), " is NA at ", name_rows(row.names(newdata)[lost]), " of ",
      "`newdata`, whose values are outside those that the term covers."
    )
  }
}

# A named vector, a matrix or a list, as the data frame that it stands for. A list whose parts
# differ in length may hold constants, and is left as it is.
as_rows <- function(newdata) {
  if (all(is.numeric(newdata), is.matrix(newdata), !is.null(colnames(newdata)))) {
    return(as.data.frame(newdata))
  }
  if (is.data.frame(newdata) || is.environment(newdata) || is.null(names(newdata))) {
    return(newdata)
  }
  columns <- as.list(newdata)
  sizes <- vapply(columns, NROW, 0L)
  if (!all(vapply(columns, is.atomic, NA), sizes %in% c(1, max(sizes)))) {
    return(newdata)
  }
  columns[sizes == 1] <- lapply(columns[sizes == 1], take_rows, rep(1, max(sizes)))
  structure(columns, class = "data.frame", row.names = c(NA, -max(sizes)))
}

# The rows of a new `frame` that `na.action` leaves out, as it marks them; or NULL.
omitted_rows <- function(frame, na.action) {
  na.action <- as_formula_error(match.fun(na.action), "`na.action` is not a function")
  if (any(has_missing(frame)) && !identical(na.action, na.pass)) {
    attr(drop_missing(frame, na.action), "na.action")
  }
}

complete_frame <- function(frame) {
  incomplete <- has_missing(frame)
  if (any(incomplete)) {
    abort(
      "missing", "`newdata` has missing values in ", name_terms(names(frame)[incomplete]), ", at ",
      name_rows(row.names(frame)[!complete.cases(frame)]), ". Fill them in or drop the rows."
    )
  }
  frame
}

check_newdata <- function(newdata) {
  check_data(newdata, "newdata")
  if (is_lazy(newdata)) {
    abort("argument", "`newdata` must be in memory. Use dsurv_count() or dplyr::collect().")
  }
  if (is.data.frame(newdata) && nrow(newdata) == 0) {
    abort("empty", "`newdata` has no rows.")
  }
}

# R would take a variable that `newdata` lacks from the workspace, without a word.
check_provided <- function(fit, newdata, call) {
  absent <- absent_variables(fit, newdata, call)
  if (length(absent) > 0) {
    abort(
      "newdata", "`newdata` lacks ", name_terms(absent), ".",
      if ("$" %in% all.names(call)) " Fit with `data` and plain column names, not with `$`."
    )
  }
}

# Constants, such as knots, may come from elsewhere, but no call is made of them alone.
absent_variables <- function(fit, newdata, call) {
  needed <- free_variables(call)
  absent <- setdiff(needed, names(newdata))
  is_known <- vapply(absent, exists, NA, environment(fit$terms))
  if (length(absent) == length(needed)) {
    absent
  } else {
    absent[absent %in% names(fit$inputs) | !is_known]
  }
}

assemble_frame <- function(columns, newdata) {
  sizes <- vapply(columns, NROW, 0)
  rows <- if (is.data.frame(newdata)) nrow(newdata) else max(sizes, 1)
  if (any(sizes != rows)) {
    abort(
      "newdata", "`newdata` has ", count_of(rows, "row"), ", but ",
      name_terms(names(columns)[sizes != rows]),
      " has another length. Put every variable in `newdata`."
    )
  }
  row_names <- if (is.data.frame(newdata)) {
    .row_names_info(newdata, 0L)
  } else {
    c(NA, -as.integer(rows))
  }
  frame <- structure(columns, class = "data.frame", row.names = row_names)
  for (name in names(frame)) {
    check_finite(frame[[name]], name, frame)
  }
  frame
}

# A variable must be of the kind that was fitted, or its columns would mean something else.
conform <- function(column, fitted, name) {
  if (inherits(fitted, "Surv")) {
    return(follow_up(column, fitted, name))
  }
  column <- conform_units(column, attr(fitted, "units"), name)
  if (is.factor(fitted) || is.character(fitted)) {
    return(column)
  }
  conform_numbers(column, fitted, name)
}

conform_numbers <- function(column, fitted, name) {
  is_number <- is.numeric(column) || is.logical(column)
  if (is.logical(fitted) && is_number && all(column %in% c(0, 1, NA))) {
    return(as.logical(column))
  }
  if (any(is.logical(fitted), !is_number, NCOL(column) != NCOL(fitted))) {
    abort(
      "newdata", name_terms(name), " was ", if (is.logical(fitted)) "logical" else "numeric",
      " with ", count_of(NCOL(fitted), "column"), " in the fit, but in `newdata` it is ",
      describe(column), "."
    )
  }
  if (is.logical(column)) column + 0 else column
}

conform_units <- function(column, units, name) {
  given <- time_units(column)
  if (length(unique(c(given, units))) == 2 && any(c(given, units) %in% c("dates", "date-times"))) {
    abort(
      "newdata", name_terms(name), " was in ", units, " in the fit, but is in ", given,
      " in `newdata`."
    )
  }
  in_units(column, units)
}

# Only the times matter to a prediction, so the status may be unknown.
follow_up <- function(y, fitted, name) {
  if (!is_follow_up(y) || ncol(y) != ncol(fitted)) {
    abort(
      "newdata", name_terms(name), " must be the same kind of Surv() in `newdata` as in the fit."
    )
  }
  new_surv(c(if (ncol(y) == 3) list(start = surv_start(y)), list(stop = surv_stop(y), status = 0)))
}

# Whether `newdata` has all that these variables of the fit's terms are made from.
provides <- function(fit, newdata, variables) {
  check_newdata(newdata)
  calls <- as.list(attr(fit$terms, "predvars"))[variables + 1]
  length(calls) > 0 &&
    all(lengths(lapply(calls, absent_variables, fit = fit, newdata = newdata)) == 0)
}

# The codes that the fit's own strata have, for the rows of `frame`.
new_strata <- function(fit, frame) {
  known <- frame_strata(fit$model)
  if (is.null(known)) {
    return(rep(1L, nrow(frame)))
  }
  if (identical(frame, fit$model)) {
    return(as.integer(known))
  }
  in_use <- strata_in_use(fit, known)
  given <- frame_strata(frame, fit$terms)
  levels(given) <- align_labels(levels(given), levels(known))
  name <- variable_names(fit$terms)[special_variables(fit$terms, "strata")[1]]
  which(in_use)[match_levels(given, levels(known)[in_use], name)]
}

# For each level of the fit's `strata`, whether it has a row that counts.
strata_in_use <- function(fit, strata) {
  weights <- fit$model[["(weights)"]]
  tabulate(if (is.null(weights)) strata else strata[weights > 0], nlevels(strata)) > 0
}

# strata() labels a number as "g=1" and a factor as "1", and new data may hold either.
align_labels <- function(labels, known) {
  bare <- function(labels) gsub("(^|, )[^=,]*=", "\\1", labels)
  matched <- known[match(bare(labels), bare(known))]
  ifelse(labels %in% known | is.na(matched), labels, matched)
}

refuse_tt <- function(fit, wanted) {
  if (!is.null(fit$tt)) {
    abort(
      "tt", "A fit with ", if (length(fit$tt) > 0) "tt() terms" else "`.time` inside a row's term",
      " gives no ", wanted, ", as its covariates change with time. Write such a term as a ",
      "product, like x:log(.time); or split follow-up with survival::survSplit(), fit the ",
      "(start, stop] rows, and give survfit() a covariate path with `id`."
    )
  }
}

response_frame <- function(fit, newdata) {
  response <- attr(fit$terms, "predvars")[[2]]
  check_provided(fit, newdata, response)
  terms <- terms(as.formula(call("~", response, 1), environment(fit$terms)))
  evaluate_terms(terms, plain_data(newdata))
}
