# New data, coded as a fit's own were.

# The frame of `newdata`'s covariates and offsets, and of its strata and response where asked.
# Missing values are kept.
new_frame <- function(fit, newdata, strata = FALSE, response = FALSE) {
  check_data(newdata, "newdata")
  terms <- fit$terms
  names <- variable_names(terms)
  covariates <- match(variable_names(covariate_terms(terms)), names)
  wanted <- unique(c(
    if (response) 1, covariates, attr(terms, "offset"), if (strata) special_variables(terms, "strata")
  ))
  calls <- setNames(as.list(attr(terms, "predvars"))[wanted + 1], names[wanted])
  newdata <- plain_data(newdata)
  scope <- formula_scope(terms)
  columns <- Map(function(call, name) {
    context <- paste(name_terms(name), "could not be evaluated in `newdata`")
    conform(as_formula_error(plain_column(eval(call, newdata, scope)), context), fit$model[[name]], name)
  }, calls, names(calls))
  assemble_frame(columns, newdata)
}

assemble_frame <- function(columns, newdata) {
  sizes <- vapply(columns, NROW, 0)
  rows <- if (is.data.frame(newdata)) nrow(newdata) else max(sizes, 1)
  if (any(sizes != rows)) {
    abort(
      "newdata", "`newdata` has ", count_of(rows, "row"), ", but ",
      name_terms(names(columns)[sizes != rows]), " does not. Put every variable in `newdata`."
    )
  }
  if (rows == 0) {
    abort("empty", "`newdata` has no rows.")
  }
  row_names <- if (is.data.frame(newdata)) .row_names_info(newdata, 0L) else c(NA, -as.integer(rows))
  frame <- structure(columns, class = "data.frame", row.names = row_names)
  for (name in names(frame)) {
    check_finite(frame[[name]], name, frame)
  }
  frame
}

# A variable must be of the kind that was fitted, or its columns would mean something else.
conform <- function(column, fitted, name) {
  if (is.factor(fitted) || is.character(fitted)) {
    return(column)
  }
  if (is.logical(fitted) && (is.logical(column) || all(column %in% c(0, 1, NA)))) {
    return(as.logical(column))
  }
  if (is.logical(fitted) || !(is.numeric(column) || is.logical(column)) || NCOL(column) != NCOL(fitted)) {
    abort(
      "newdata", name_terms(name), " was ", if (is.logical(fitted)) "logical" else "numeric",
      " with ", count_of(NCOL(fitted), "column"), " in the fit, but in `newdata` it is ",
      describe(column), "."
    )
  }
  if (is.logical(column)) column + 0 else column
}

# Whether `newdata` has all that these variables of the fit's terms are made from.
provides <- function(fit, newdata, variables) {
  calls <- as.list(attr(fit$terms, "variables"))[variables + 1]
  needed <- unlist(lapply(calls, all.vars))
  is_constant <- function(name) length(get0(name, environment(fit$terms))) == 1 && !is.function(get0(name, environment(fit$terms)))
  present <- needed %in% names(newdata)
  any(present) && all(present | vapply(needed, is_constant, NA))
}

# The codes that the fit's own strata have, for the rows of `frame`.
new_strata <- function(fit, frame) {
  known <- frame_strata(fit$model)
  if (is.null(known)) {
    return(rep(1L, nrow(frame)))
  }
  in_use <- tabulate(known, nlevels(known)) > 0
  given <- frame_strata(frame, fit$terms)
  levels(given) <- align_labels(levels(given), levels(known))
  name <- variable_names(fit$terms)[special_variables(fit$terms, "strata")[1]]
  which(in_use)[match_levels(given, levels(known)[in_use], name)]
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
      "tt", "A fit with tt() terms gives no ", wanted, ", as its covariates change with time. ",
      "Split follow-up with survival::survSplit(), fit the (start, stop] rows, and give ",
      "survfit() a covariate path with `id`."
    )
  }
}
