# Time-transformed terms. The core asks for the covariates of a few risk sets at a time, so the
# data are never expanded whole.

# One function for each tt() variable, or NULL if there are none.
read_tt <- function(tt, terms) {
  count <- length(special_variables(terms, "tt"))
  if (count == 0) {
    if (!is.null(tt)) {
      abort("argument", "`tt` was given, but the formula has no tt() term. Write tt(x) in it.")
    }
    return(NULL)
  }
  functions <- if (is.null(tt)) list(rank_odds) else if (is.function(tt)) list(tt) else tt
  if (!is.list(functions) || !length(functions) %in% c(1, count) ||
    !all(vapply(functions, is.function, NA))) {
    abort(
      "argument", "`tt` must be a function(x, t, ...), or a list of ", count_of(count, "function"),
      ", one for each tt() term."
    )
  }
  rep_len(functions, count)
}

# coxph's default: the odds of a row's rank within its risk set.
rank_odds <- function(x, t, riskset, weights) {
  sorted <- order(riskset, x)
  sets <- riskset[sorted]
  first <- which(c(TRUE, diff(xtfrm(x)[sorted]) != 0 | diff(sets) != 0))
  tied <- diff(c(first, length(x) + 1))
  sizes <- tabulate(sets)
  below <- rep(first - 1 + tied / 2, tied) - (cumsum(sizes) - sizes)[sets]
  replace(below, sorted, below / (sizes[sets] - below))
}

# Like build_design(), but with the function `expand` in place of the columns.
tt_design <- function(fit) {
  y <- model_rows(fit)$y
  coding <- fit
  if (is.null(fit$assign)) {
    # The columns' names and levels, from each row at its own last time.
    coding <- transformed_design(fit, NULL, seq_len(nrow(y)), surv_stop(y), rep(1L, nrow(y)))
  }
  names <- if (is.null(fit$assign)) coding$names else names(fit$coefficients)
  list(
    names = names, assign = coding$assign, xlevels = coding$xlevels, contrasts = coding$contrasts,
    expand = new_expander(fit, coding, names)
  )
}

transformed_design <- function(fit, coding, rows, times, sets) {
  covariates <- .subset(fit$model, variable_names(covariate_terms(fit$terms)))
  columns <- lapply(covariates, take_rows, rows)
  transformed <- variable_names(fit$terms)[special_variables(fit$terms, "tt")]
  weights <- fit$model[["(weights)"]][rows]
  columns[transformed] <- Map(function(transform, name) {
    apply_tt(transform, name, list(columns[[name]], times, sets, weights))
  }, fit$tt, transformed)
  frame <- structure(columns, class = "data.frame", row.names = c(NA, -length(rows)))
  build_design(frame, fit$terms, coding)
}

# `arguments` are x, t, the risk set and the weights; a function may take fewer.
apply_tt <- function(transform, name, arguments) {
  takes <- names(formals(args(transform)))
  if (!"..." %in% takes) {
    arguments <- arguments[seq_len(min(4, length(takes)))]
  }
  symbols <- lapply(c("x", "t", "riskset", "weights")[seq_along(arguments)], as.name)
  scope <- list2env(setNames(arguments, as.character(symbols)))
  value <- as_formula_error(
    plain_column(eval(as.call(c(transform, symbols)), scope)),
    paste("The `tt` function failed for", name_terms(name))
  )
  if (inherits(value, "coxph.penalty")) {
    refuse_penalty(name)
  }
  if (!is.atomic(value) || NROW(value) != NROW(arguments[[1]])) {
    abort(
      "tt", "The `tt` function for ", name_terms(name), " must return a value, or a matrix row, ",
      "for each element of x and t, not ", describe(value), "."
    )
  }
  if (length(dim(value)) == 1) as.vector(value) else value
}

new_expander <- function(fit, coding, names) {
  evaluate <- function(rows, times, sets) {
    x <- design_matrix(transformed_design(fit, coding, rows, times, sets), length(rows))
    check_transformed(x, names, fit, rows, times)
  }
  batches <- 0
  witness <- NULL
  function(rows, times, sets, is_whole) {
    x <- evaluate(rows, times, sets)
    batches <<- batches + 1
    if (!is_whole && batches == 1) {
      check_tt_batches(fit)
      last <- sets == max(sets)
      witness <<- list(rows = rows[last], times = times[last], x = x[last, , drop = FALSE])
    } else if (!is_whole && batches == 2) {
      check_pointwise(witness, evaluate, rows, times, sets)
    }
    x
  }
}

check_transformed <- function(x, names, fit, rows, times) {
  if (ncol(x) != length(names)) {
    refuse_global_tt()
  }
  if (!is.finite(sum(x)) && !all(is.finite(x))) {
    bad <- which(!is.finite(x), arr.ind = TRUE)
    abort(
      "tt", "The `tt` function gives a missing or infinite value of ",
      name_terms(names[unique(bad[, 2])]), " for ",
      name_rows(row.names(fit$model)[unique(rows[bad[, 1]])]), " at ",
      name_rows(unique(times[bad[, 1]]), "time"), ". Make it finite, as log(t + 1) is at t = 0."
    )
  }
  x
}
