# Makes each term mean on new rows what it meant in the fit. R does so for scale(x) and ns(x), but
# not inside another call, nor for x - mean(x). The results go in the terms' "predvars", so every
# reader of new data has them, and the fit's own values are never touched.

# `frame` holds all the rows of `data`, before any subset. `memo` is from remember_calls().
freeze_terms <- function(frame, data, memo = NULL) {
  terms <- attr(frame, "terms")
  calls <- attr(terms, "predvars")
  unused <- c(
    unlist(attr(terms, "specials")[specials_lacking("for_new_rows")]), attr(terms, "timed")
  )
  place <- list(data = data, scope = formula_scope(terms), rows = nrow(frame), memo = memo)
  for (k in setdiff(which(vapply(as.list(calls)[-1], is.call, NA)), unused)) {
    place$name <- names(frame)[k]
    written <- written_variable(terms, k)
    calls[[k + 1]] <- freeze_variable(calls[[k + 1]], .subset2(frame, k), place, written)
  }
  attr(attr(frame, "terms"), "predvars") <- calls
  frame
}

# `values` is what `call` gave for all the rows, and `written` the call before R fixed any knots.
freeze_variable <- function(call, values, place, written = call) {
  if (function_name(call) %in% c("Surv", "dsurv_group")) {
    return(map_arguments(call, function(part) {
      if (is.name(part)) part else freeze_variable(part, on_all_rows(part, place), place)
    }))
  }
  if (function_name(call) == "if_fitted_rows") {
    return(call)
  }
  if (calls_base(call, "scale", place)) {
    call <- scale_call(written, attr(values, "scaled:center"), attr(values, "scaled:scale"))
  }
  choices <- input_choices(call, place)
  for (inputs in choices) {
    place$inputs <- inputs
    frozen <- row_wise_form(call, values, place, !identical(call, written))
    if (!is.null(frozen)) {
      return(frozen)
    }
  }
  if (length(choices) == 0) call else bind_to_rows(call, values, place)
}

# The variables that have a value for each row. One from outside `data` may only chance to be so
# long, as a look-up table may, so the term is first tried without those.
input_choices <- function(call, place) {
  values <- lapply(setNames(nm = free_variables(call)), find_variable, place$data, place$scope)
  values <- values[vapply(values, NROW, 0) == place$rows]
  choices <- list(values[names(values) %in% names(place$data)], values)
  choices[lengths(choices) > 0 & c(TRUE, diff(lengths(choices)) > 0)]
}

# A call that gives each row its `values` whichever rows come with it, or NULL.
row_wise_form <- function(call, values, place, is_frozen) {
  pinned <- pin_constants(call, place)
  if (is_plainly_row_wise(pinned, place$inputs, place$scope, is_frozen)) {
    return(keep_labels(pinned, call, values))
  }
  place$trial <- new_trial(place$inputs, values, place$scope)
  frozen <- freeze_summaries(pinned, place)
  thorough <- function() {
    opened <- open_functions(pinned, place)
    freeze_levels(if (identical(opened, pinned)) frozen else freeze_summaries(opened, place), place)
  }
  forms <- list(lazily(frozen), lazily(call), thorough)
  first_agreeing(forms, function(form) keep_labels(form(), call, values), place$trial)
}

# A form that never fails is preferred to one that fails on some parts of the trial.
first_agreeing <- function(forms, make, trial) {
  second_best <- NULL
  for (form in forms) {
    candidate <- make(form)
    agrees <- try_parts(candidate, trial)
    if (isTRUE(all(agrees))) {
      return(candidate)
    }
    if (is.null(second_best) && isTRUE(agrees[1]) && all(agrees, na.rm = TRUE)) {
      second_best <- candidate
    }
  }
  second_best
}

# Has the scope of `terms` note in `memo` what some slow functions return, so that freezing need not
# call them again.
remember_calls <- function(terms, memo) {
  scope <- environment(terms)
  slow <- c("scale", "poly", "ns", "bs", "median", "quantile")
  for (name in setdiff(slow[slow %in% all.names(terms)], all.vars(terms))) {
    original <- get0(name, scope, mode = "function")
    if (!is.null(original) && isNamespace(environment(original))) {
      assign(name, remembering(original, scope, memo), scope)
    }
  }
}

remembering <- function(original, scope, memo) {
  force(original)
  function(...) {
    value <- original(...)
    # Inside another function the same words may mean other data.
    if (identical(parent.env(parent.frame()), scope)) {
      assign(memo_key(sys.call()), value, memo)
    }
    value
  }
}

memo_key <- function(call) substr(deparse1(call), 1, 1000)

on_all_rows <- function(call, place) {
  known <- if (length(place$memo) > 0) place$memo[[memo_key(call)]]
  if (is.null(known)) quietly(eval(call, place$data, place$scope)) else known
}

on_trial_rows <- function(call, place) quietly(eval(call, place$trial$inputs, place$scope))

uses_inputs <- function(call, place) any(free_variables(call) %in% names(place$inputs))

calls_base <- function(call, names, place) {
  name <- function_name(call)
  name %in% names && identical(quietly(eval(call[[1]], place$scope)), baseenv()[[name]])
}

# A cut point in the workspace may later change, or be gone.
pin_constants <- function(part, place) {
  if (uses_inputs(part, place)) {
    return(map_arguments(part, function(part) pin_constants(part, place)))
  }
  value <- if (length(all.vars(part)) > 0) on_all_rows(part, place)
  if (NROW(value) != place$rows && is_compact(value, place)) value else part
}

# Puts its value in place of each part that is not one value for each row, such as mean(x).
freeze_summaries <- function(part, place) {
  if (!is.call(part) || !uses_inputs(part, place)) {
    return(part)
  }
  tried <- on_trial_rows(part, place)
  if (!is.null(tried) && NROW(tried) != place$trial$size) {
    value <- on_all_rows(part, place)
    return(if (is_compact(value, place)) value else part)
  }
  part <- map_arguments(part, function(part) freeze_summaries(part, place))
  frozen <- quietly(freeze_settings(part, tried, place))
  if (is.call(frozen)) frozen else part
}

# Writes out the centres, knots and breaks that a function takes from its data.
freeze_settings <- function(call, tried, place) {
  if (calls_base(call, "scale", place)) {
    return(freeze_scale(call, place))
  }
  if (calls_base(call, "cut", place)) {
    return(freeze_cut(call, place))
  }
  if (is.null(tried) || !identical(makepredictcall(tried, call), call)) {
    makepredictcall(on_all_rows(call, place), call)
  }
}

freeze_scale <- function(call, place) {
  given <- as.list(match.call(scale, call))
  if (!is.numeric(given$center) || !is.numeric(given$scale)) {
    scaled <- on_all_rows(call, place)
    scale_call(call, attr(scaled, "scaled:center"), attr(scaled, "scaled:scale"))
  }
}

scale_call <- function(call, centre, spread) {
  call <- match.call(scale, call)
  call$center <- if (is.null(centre)) FALSE else centre
  call$scale <- if (is.null(spread)) FALSE else spread
  call
}

# Given a number of intervals, cut() divides the range and moves each end out by a thousandth.
freeze_cut <- function(call, place) {
  call <- match.call(cut.default, call)
  count <- on_trial_rows(call$breaks, place)
  if (is.numeric(count) && length(count) == 1) {
    ends <- range(on_all_rows(call$x, place), na.rm = TRUE)
    breaks <- seq.int(ends[1], ends[2], length.out = as.integer(count + 1))
    call$breaks <- replace(breaks, c(1, length(breaks)), ends + c(-1, 1) * diff(ends) / 1000)
    call
  }
}

# Gives each factor inside a call the levels that it had, as its codes depend on them.
freeze_levels <- function(call, place) {
  call <- map_arguments(call, function(part) {
    if (!uses_inputs(part, place)) {
      return(part)
    }
    frozen <- freeze_levels(part, place)
    like <- if (is.factor(on_trial_rows(frozen, place))) on_distinct_rows(frozen, place)[0]
    if (is_compact(like, place)) own_call("with_levels", frozen, like, place$name) else frozen
  })
  if (calls_base(call, c("factor", "ordered"), place)) {
    given <- match.call(factor, call)
    if (!is.null(given$labels) && is.null(given$levels)) {
      call$levels <- levels(as.factor(on_distinct_rows(given$x, place)))
    }
  }
  call
}

on_distinct_rows <- function(call, place) {
  inputs <- place$inputs[intersect(names(place$inputs), free_variables(call))]
  if (length(inputs) == 1 && is.null(dim(inputs[[1]]))) {
    place$memo <- NULL
    place$data <- lapply(inputs, function(values) values[!duplicated(values)])
  }
  on_all_rows(call, place)
}

# strata() labels its levels with the text of its arguments, which must stay as it was.
keep_labels <- function(frozen, call, values) {
  if (function_name(call) != "strata" || identical(frozen, call)) {
    return(frozen)
  }
  labels <- if (is.null(names(call))) character(length(call)) else names(call)
  unnamed <- setdiff(which(!nzchar(labels)), 1)
  labels[unnamed] <- vapply(as.list(call)[unnamed], deparse1, "")
  names(frozen) <- labels
  first <- setdiff(labels[-1], names(formals(quick_strata)))[1]
  frozen$shortlabel <- !startsWith(levels(values)[1], paste0(first, "="))
  frozen
}

# A term that cannot be frozen can be evaluated again only on the very rows that were fitted.
bind_to_rows <- function(call, values, place) {
  inputs <- as.call(c(quote(list), lapply(names(place$inputs), as.name)))
  own_call("if_fitted_rows", call, inputs, fingerprint(c(place$inputs, list(values))), place$name)
}

own_call <- function(name, ...) as.call(list(call(":::", quote(dsurv), as.name(name)), ...))

# Saved fits call the next two functions by name, so their names and arguments must stay.

with_levels <- function(values, like, name) {
  `attributes<-`(match_levels(values, levels(like), name), attributes(like))
}

if_fitted_rows <- function(values, inputs, fitted, name) {
  if (!identical(fingerprint(inputs), fitted[seq_along(inputs)]) ||
    !identical(fingerprint(list(values)), fitted[length(fitted)])) {
    refuse_row_bound(name)
  }
  values
}

# For each column, a few values that change when any of its rows does.
fingerprint <- function(columns) {
  lapply(unname(columns), function(values) {
    if (is.list(values)) {
      return(fingerprint(unclass(values)))
    }
    labels <- if (is_text(values)) unique(as.character(values))
    numbers <- if (is.null(labels)) as.double(values) else match(as.character(values), labels)
    weights <- sqrt(seq_along(numbers))
    known <- is.finite(numbers)
    list(
      sum(weights[!known]), sum((weights * numbers)[known]), length(numbers),
      labels[spread(length(labels), 200)]
    )
  })
}
