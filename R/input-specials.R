# What the special terms of a model frame hold: strata, offsets and clusters.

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
