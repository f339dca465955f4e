# The model for the log ratio: from `effect` and the tables' variables to a matrix.

check_effect <- function(effect) {
  if (!inherits(effect, "formula") || length(effect) != 2) {
    abort(
      "argument", "`effect` must be a one-sided formula such as ~ 1 or ~ year, not ",
      describe(effect), ".", if (is.data.frame(effect)) " Name the data: `data = `."
    )
  }
  refused <- intersect(setdiff(all.names(effect), all.vars(effect)), names(formula_specials))
  if (length(refused) > 0) {
    abort("formula", "`effect` takes plain terms, not ", enumerate(paste0(refused, "()")), ".")
  }
}

# The model frame of `effect`, with a row per row of `variables`, missing values included.
effect_frame <- function(effect, variables, context = "`effect` could not be evaluated") {
  frame <- as_formula_error(
    model.frame.default(effect, plain_data(variables), na.action = NULL), context
  )
  rows <- vapply(frame, NROW, 0)
  if (any(rows != nrow(variables))) {
    abort(
      "formula", name_terms(names(frame)[1]), " in `effect` must have a value for each of the ",
      count_of(nrow(variables), "table"), ", but has ", big_number(rows[1]), "."
    )
  }
  if (is.null(attr(effect, "predvars"))) freeze_terms(frame, plain_data(variables)) else frame
}

# The variables behind `effect` that have a value for each table, as opposed to constants.
effect_inputs <- function(frame, variables) {
  terms <- attr(frame, "terms")
  look_up <- function(name) {
    if (name %in% names(variables)) variables[[name]] else get0(name, environment(terms))
  }
  values <- sapply(all.vars(attr(terms, "predvars")), look_up, simplify = FALSE)
  Filter(function(value) is.atomic(value) && NROW(value) == nrow(frame), values)
}

# The matrix `x` of shifted covariates, and the `coding` that makes more of its rows.
effect_design <- function(frame, labels) {
  terms <- attr(frame, "terms")
  if (length(attr(terms, "term.labels")) + attr(terms, "intercept") == 0) {
    abort("formula", "`effect` has no terms. Use ~ 1 for a common ratio.")
  }
  check_width(attr(terms, "factors"), frame, nrow(frame))
  frame[] <- Map(code_factor, frame, names(frame), list(NULL))
  x <- as_formula_error(model.matrix.default(terms, frame), "`effect` could not be expanded")
  coding <- list(
    terms = terms, classes = vapply(frame, .MFclass, ""), contrasts = attr(x, "contrasts"),
    xlevels = lapply(Filter(is.factor, frame), levels),
    origin = if (attr(terms, "intercept") == 1) effect_origin(x) else numeric(ncol(x))
  )
  list(x = shift_effect(x, coding$origin, labels), coding = coding)
}

# A covariate far from 0, such as a date, would look aliased with the intercept, so it is moved.
# The rest stay put: moving an indicator would tie the intercept to its infinite coefficient.
effect_origin <- function(x) {
  vapply(seq_len(ncol(x)), function(k) {
    ends <- range(x[, k])
    if (k > 1 && min(abs(ends)) > 10 * diff(ends)) ends[1] else 0
  }, 0)
}

shift_effect <- function(x, origin, labels) {
  matrix(x - rep(origin, each = nrow(x)), nrow(x), ncol(x), dimnames = list(labels, colnames(x)))
}

# The solution and its labelled variances for the covariates as they were given.
unshift_effect <- function(fit, variances, origin) {
  if (any(origin != 0)) {
    back <- diag(length(origin))
    back[1, -1] <- -origin[-1]
    fit$coefficients[1] <- sum(back[1, ] * fit$coefficients, na.rm = TRUE)
    fit$infinite[1] <- any(fit$infinite[back[1, ] != 0])
    variances <- lapply(variances, function(variance) back %*% variance %*% t(back))
  }
  c(fit, list(variances = lapply(variances, label_variance, fit)))
}

# The shifted covariates for `newdata`.
new_effect_matrix <- function(fit, newdata) {
  coding <- fit$coding
  if (!is.data.frame(newdata)) {
    abort("argument", "`newdata` must be a data frame, not ", describe(newdata), ".")
  }
  absent <- setdiff(coding$inputs, names(newdata))
  if (length(absent) > 0) {
    abort("argument", "`newdata` lacks ", name_terms(absent), ".")
  }
  frame <- effect_frame(coding$terms, newdata)
  frame[] <- lapply(frame, plain_column)
  is_coded <- names(frame) %in% names(coding$xlevels)
  changed <- names(frame)[!is_coded & vapply(frame, .MFclass, "") != coding$classes]
  if (length(changed) > 0) {
    abort("argument", "The type of ", name_terms(changed), " in `newdata` is not the fitted one.")
  }
  frame[] <- Map(code_factor, frame, names(frame), list(coding$xlevels))
  x <- model.matrix.default(coding$terms, frame, contrasts.arg = coding$contrasts)
  shift_effect(x, coding$origin, row.names(newdata))
}
