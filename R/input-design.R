# From a model frame to columns of covariates, named and ordered as coxph's are.

# The terms that have coefficients, with no response. drop.terms() would parse the formula again
# and could change how factors are coded, so the attributes are cut instead.
covariate_terms <- function(terms) {
  kept <- is_covariate_term(terms)
  factors <- if (any(kept)) attr(terms, "factors")[, kept, drop = FALSE]
  used <- if (any(kept)) which(rowSums(factors) > 0) else integer()
  labels <- attr(terms, "term.labels")[kept]
  calls <- c(1, used + 1)
  structure(
    call(
      "~", Reduce(function(a, b) call("+", a, b), as.list(attr(terms, "variables"))[used + 1], 1)
    ),
    variables = attr(terms, "variables")[calls], predvars = attr(terms, "predvars")[calls],
    factors = if (any(kept)) factors[used, , drop = FALSE] else integer(),
    term.labels = labels, order = attr(terms, "order")[kept], intercept = 1L, response = 0L,
    dataClasses = attr(terms, "dataClasses")[used], .Environment = environment(terms),
    class = c("terms", "formula")
  )
}

# A list of `blocks` (numeric vectors or matrices), the `columns` to take from them side by side,
# and their `names`, `assign` (columns by term), `xlevels` and `contrasts`. Pass a fit as `coding`
# to code factors as that fit did.
build_design <- function(frame, terms = attr(frame, "terms"), coding = NULL) {
  terms <- covariate_terms(terms)
  variables <- .subset(frame, variable_names(terms))
  labels <- attr(terms, "term.labels")
  is_plain <- vapply(variables, function(column) is.numeric(column) && is.null(dim(column)), NA)
  if (all(is_plain) && all(attr(terms, "order") == 1)) {
    check_columns(length(labels), nrow(frame), "Use fewer terms.")
    # model.matrix() would only copy them.
    in_order <- variables[match(labels, rownames(attr(terms, "factors")))]
    return(list(
      blocks = lapply(unname(in_order), as.double), columns = seq_along(labels), names = labels,
      assign = setNames(as.list(seq_along(labels)), labels)
    ))
  }
  check_width(terms, variables, nrow(frame))
  variables <- Map(code_factor, variables, names(variables), list(coding$xlevels))
  expand_terms(terms, variables, nrow(frame), coding$contrasts)
}

expand_terms <- function(terms, variables, rows, contrasts) {
  frame <- structure(variables, class = "data.frame", row.names = c(NA, -rows), terms = terms)
  x <- as_formula_error(
    model.matrix.default(terms, frame, contrasts.arg = contrasts),
    "The model matrix could not be built"
  )
  labels <- attr(terms, "term.labels")
  term_of <- factor(attr(x, "assign")[-1], seq_along(labels), labels)
  list(
    blocks = list(x), columns = seq_len(ncol(x))[-1], names = colnames(x)[-1],
    assign = split(seq_along(term_of), term_of),
    xlevels = lapply(Filter(is.factor, variables), levels), contrasts = attr(x, "contrasts")
  )
}

code_factor <- function(column, name, xlevels) {
  known <- xlevels[[name]]
  if (!is.null(known)) {
    return(match_levels(column, known, name))
  }
  if (is.character(column)) {
    column <- quick_factor(column)
  }
  if (is.factor(column) && nlevels(column) < 2) {
    abort(
      "value", name_terms(name), " has the one value ", dQuote(levels(column), FALSE),
      ", so it has no effect to estimate. Remove it from the formula."
    )
  }
  column
}

match_levels <- function(column, known, name) {
  codes <- if (is.factor(column)) match(levels(column), known)[column] else match(column, known)
  unseen <- unique(as.character(column[is.na(codes) & !is.na(column)]))
  if (length(unseen) > 0) {
    abort(
      "level", name_terms(name), " has ", name_rows(dQuote(unseen, FALSE), "level"), ", which ",
      "the fit did not see. It knows ", enumerate(dQuote(known, FALSE), 10), "."
    )
  }
  structure(codes, levels = known, class = "factor")
}

# Counts the columns before they are made: an id taken as a factor would exhaust the memory.
check_width <- function(terms, variables, rows) {
  if (length(variables) == 0) {
    return(invisible())
  }
  is_factor <- !vapply(variables, is.numeric, NA)
  sizes <- vapply(variables, function(column) {
    if (is.numeric(column)) NCOL(column) else max(nlevels(column), length(unique(column)), 2)
  }, 0)
  factors <- attr(terms, "factors")
  widths <- round(exp(colSums((factors > 0) * log(sizes - is_factor * (factors == 1)))))
  advice <- function() {
    paste0(
      "The term ", name_terms(names(which.max(widths))), " has ", big_number(max(widths)),
      " coefficients. If it identifies subjects or sets, put it in cluster() or strata()."
    )
  }
  check_columns(sum(widths), rows, advice())
}

check_columns <- function(columns, rows, advice) {
  check_limit(columns, "coefficients", advice)
  check_limit(as.double(columns) * rows, "cells", advice)
}

# The design as one matrix.
design_matrix <- function(design, rows) {
  x <- if (length(design$blocks) > 0 && is.matrix(design$blocks[[1]])) {
    design$blocks[[1]][, design$columns, drop = FALSE]
  } else {
    as.double(unlist(design$blocks[design$columns]))
  }
  attributes(x) <- list(dim = c(rows, length(design$names)), dimnames = list(NULL, design$names))
  x
}

design_column <- function(design, k, rows) {
  block <- design$blocks[[1]]
  if (is.matrix(block)) {
    return(.subset(block, seq.int((design$columns[k] - 1) * rows + 1, length.out = rows)))
  }
  design$blocks[[design$columns[k]]]
}
