# A term's columns from its variables, in the order and with the names of model.matrix().

# A variable as numbers or as `codes`. `label` starts its columns' names.
code_variable <- function(column, name, label, is_timed, contrasts) {
  if (is.logical(column) && is.null(dim(column))) {
    column <- structure(column + 1L, levels = c("FALSE", "TRUE"), class = "factor")
  }
  variable <- list(label = label, is_timed = is_timed)
  if (is.factor(column)) {
    usual <- getOption("contrasts")[[1 + is.ordered(column)]]
    chosen <- Find(Negate(is.null), list(contrasts[[name]], attr(column, "contrasts"), usual))
    return(c(variable, list(codes = column, contrasts = chosen)))
  }
  if (!is.numeric(unclass(column)) && !is.logical(column)) {
    abort("formula", name_terms(name), " must be numbers or a factor, not ", describe(column), ".")
  }
  if (!is.double(column)) {
    storage.mode(column) <- "double"
  }
  c(variable, list(values = unclass(column)))
}

# What a variable gives one term: its columns' `names`, and `values` or `codes`. With codes, `steps`
# has each level's column, from 0, or NA. `use` is 1 for contrasts and 2 for all levels.
variable_columns <- function(variable, use) {
  values <- variable$values
  suffixes <- if (NCOL(values) > 1) column_suffixes(values)
  if (!is.null(variable$codes)) {
    levels <- levels(variable$codes)
    if (use == 2 || has_treatment_contrasts(variable)) {
      steps <- if (use == 2) seq_along(levels) - 1 else c(NA, seq_along(levels[-1]) - 1)
      names <- paste0(variable$label, levels[!is.na(steps)])
      if (!variable$is_timed) {
        return(list(names = names, codes = variable$codes, steps = steps))
      }
      coding <- diag(length(levels))[, !is.na(steps), drop = FALSE]
      return(list(names = names, basis = coding[variable$codes, , drop = FALSE]))
    }
    coding <- contrast_matrix(variable)
    values <- unname(coding)[variable$codes, , drop = FALSE]
    suffixes <- column_suffixes(coding)
  }
  found <- list(names = paste0(variable$label, suffixes))
  replace(found, if (variable$is_timed) "basis" else "values", list(values))
}

has_treatment_contrasts <- function(variable) {
  identical(unname(variable$contrasts), "contr.treatment")
}

column_suffixes <- function(x) if (is.null(colnames(x))) seq_len(ncol(x)) else colnames(x)

contrast_matrix <- function(variable) {
  levels <- levels(variable$codes)
  column <- structure(factor(levels, levels), contrasts = variable$contrasts)
  coding <- as_formula_error(as.matrix(stats::contrasts(column)), "The contrasts could not be made")
  coding + 0
}

# The `names`, `parts` and any `basis` of the term that `uses` these variables. The first varies
# fastest.
term_columns <- function(variables, uses) {
  used <- Map(variable_columns, unname(variables[uses > 0]), uses[uses > 0])
  sizes <- lengths(lapply(used, `[[`, "names"))
  strides <- cumprod(c(1, sizes))
  cells <- list(codes = NULL, steps = 0)
  numbers <- list(list(values = NULL, steps = 0))
  basis <- NULL
  for (k in seq_along(used)) {
    if (!is.null(used[[k]]$codes)) {
      cells <- cross_cells(cells, used[[k]], strides[k])
      next
    }
    numbers <- cross_numbers(numbers, used[[k]]$values, sizes[k], strides[k])
    if (!is.null(used[[k]]$basis)) {
      own <- (seq_len(prod(sizes)) - 1) %/% strides[k] %% sizes[k] + 1
      basis <- times_or_either(basis, unname(as.matrix(used[[k]]$basis))[, own, drop = FALSE])
    }
  }
  join <- function(names, variable) c(outer(names, variable$names, paste, sep = ":"))
  list(
    names = Reduce(join, used[-1], used[[1]]$names), basis = basis,
    parts = lapply(numbers, term_part, cells)
  )
}

cross_cells <- function(cells, factor, stride) {
  codes <- if (is.null(cells$codes)) {
    factor$codes
  } else {
    as.integer(cells$codes) + length(cells$steps) * (as.integer(factor$codes) - 1L)
  }
  list(codes = codes, steps = c(outer(cells$steps, stride * factor$steps, `+`)))
}

# Each of `numbers` times each of the `size` columns of `values`, which is NULL for ones.
cross_numbers <- function(numbers, values, size, stride) {
  unlist(recursive = FALSE, lapply(seq_len(size), function(k) {
    column <- if (is.matrix(values)) values[, k] else values
    lapply(numbers, function(number) {
      list(values = times_or_either(number$values, column), steps = number$steps + (k - 1) * stride)
    })
  }))
}

term_part <- function(number, cells) {
  columns <- as.integer(cells$steps + number$steps + 1)
  columns[is.na(columns)] <- 0L
  Filter(Negate(is.null), list(values = number$values, codes = cells$codes, columns = columns))
}

# One design of a named list of terms.
join_terms <- function(terms) {
  sizes <- lengths(lapply(terms, `[[`, "names"))
  assign <- Map(function(size, end) seq_len(size) + (end - size), sizes, cumsum(sizes))
  parts <- Map(function(term, own) {
    move_columns(list(parts = term$parts), own, sum(sizes))$parts
  }, terms, assign)
  bases <- lapply(terms, `[[`, "basis")
  is_timed <- lengths(bases) > 0
  list(
    parts = unlist(unname(parts), recursive = FALSE), size = sum(sizes), assign = assign,
    names = unlist(lapply(terms, `[[`, "names"), use.names = FALSE),
    changing = unlist(assign[is_timed], use.names = FALSE), basis = do.call(cbind, unname(bases))
  )
}
