# The response's own time among the covariates, as in trt:log(time) where tt() was meant. Each row
# then carries its outcome into every earlier risk set.

# `whole` is the frame before any rows were dropped, and `kept` numbers those that remain.
warn_time_leak <- function(whole, data, kept) {
  y <- .subset2(whole, 1)
  terms <- attr(whole, "terms")
  if (!is_follow_up(y)) {
    return(invisible())
  }
  strata <- special_variables(terms, "strata")
  covariates <- setdiff(covariate_variables(terms), attr(terms, "timed"))
  candidates <- c(covariates, attr(terms, "offset"), strata)
  calls <- as.list(attr(terms, "variables"))[candidates + 1]
  used <- lapply(calls, input_parts)
  inputs <- read_inputs(unlist(used), data, terms, nrow(whole))
  clocks <- time_inputs(terms[[2]], inputs, y, kept, data, terms)
  if (length(clocks) == 0) {
    return(invisible())
  }
  own <- lapply(used, function(parts) Filter(function(clock) all(clock %in% names(parts)), clocks))
  leaks <- vapply(which(lengths(own) > 0), function(k) {
    clock <- own[[k]][[1]]
    # Any but the time itself may differ within a risk set, as current age does.
    strictly <- length(clock) > 1 || !identical(clock, clocks$response)
    pairs <- earlier_events(whole, kept, candidates[k] %in% strata, strictly)
    call <- attr(terms, "predvars")[[candidates[k] + 1]]
    changes_with_time(call, inputs[names(inputs) %in% names(used[[k]])], clock, pairs, terms)
  }, NA)
  if (any(leaks)) {
    warn(
      "time_covariate", "The response's own time is among the covariates, in ",
      name_terms(names(whole)[candidates[lengths(own) > 0][leaks]]), ". It is not known while a ",
      "row is at risk, so the estimates and tests are not valid. For an effect that changes with ",
      "time write, for example, `x + x:log(.time)`, or a tt() term."
    )
  }
}

# The variables of an expression, by name; `d$time` counts as one.
input_parts <- function(expression) {
  if (is.name(expression) || function_name(expression) %in% c("$", "[[")) {
    if (!is_omitted(expression)) setNames(list(expression), as_label(expression))
  } else if (is.call(expression)) {
    unlist(lapply(unname(as.list(expression)[-1]), input_parts))
  }
}

as_label <- function(part) if (is.name(part)) as.character(part) else deparse1(part)

# The values of those `parts` that have one for each row.
read_inputs <- function(parts, data, terms, rows) {
  parts <- parts[!duplicated(names(parts))]
  if (is.data.frame(data) && all(names(parts) %in% names(data))) {
    return(.subset(data, names(parts)))
  }
  values <- lapply(parts, function(part) {
    if (is.call(part)) {
      return(quietly(eval(part, data, environment(terms))))
    }
    find_variable(as.character(part), data, environment(terms))
  })
  values[vapply(values, NROW, 0) == rows]
}

# A list of the sets of variables that give a row's last time away: those that the response makes
# it from, less those known at entry, and any other that puts the events in order.
time_inputs <- function(response, inputs, y, kept, data, terms) {
  times <- response_times(response)
  at_entry <- names(c(input_parts(times$start), subtracted_parts(times$stop)))
  ending <- names(read_inputs(input_parts(times$stop), data, terms, nrow(y)))
  others <- inputs[!names(inputs) %in% c(at_entry, if (length(ending) == 1) ending)]
  if (!all(ending %in% at_entry)) {
    ending <- setdiff(ending, at_entry)
  }
  is_used <- length(ending) > 0 && all(ending %in% names(inputs))
  c(
    if (is_used && !is_drawn(times$stop, data, terms)) list(response = ending),
    as.list(ordering_inputs(others, y, kept))
  )
}

# In a simulation, rexp(n, exp(x)) is made from x, but x does not give it away.
is_drawn <- function(expression, data, terms) {
  evaluate <- function() eval(expression, data, formula_scope(terms))
  is.call(expression) && isFALSE(quietly(identical(evaluate(), evaluate())))
}

# The expressions for the `start` and `stop` times; none if the response was made elsewhere.
response_times <- function(response) {
  if (function_name(response) == "dsurv_group") {
    return(response_times(match.call(dsurv_group, response)$y))
  }
  if (function_name(response) != "Surv") {
    return(list())
  }
  given <- as.list(match.call(checked_surv, response))
  if (all(c("time2", "event") %in% names(given))) {
    list(start = given[["time"]], stop = given[["time2"]])
  } else {
    list(stop = given[["time"]])
  }
}

# `entry`, in exit - entry.
subtracted_parts <- function(expression) {
  if (!is.call(expression)) {
    return(NULL)
  }
  if (function_name(expression) %in% c("-", "difftime") && length(expression) >= 3) {
    return(c(subtracted_parts(expression[[2]]), input_parts(expression[[3]])))
  }
  unlist(lapply(unname(as.list(expression)[-1]), subtracted_parts))
}

# The names of the inputs that rise with the time of every event, past any chance: the days behind a
# response in months, or a logarithm taken beforehand.
ordering_inputs <- function(inputs, y, kept) {
  rows <- kept[spread(length(kept), 1000)]
  rows <- rows[.subset(y, rows, ncol(y)) > 0]
  time <- .subset(y, rows, ncol(y) - 1)
  inputs <- inputs[vapply(inputs, may_rise, NA, rows, time)]
  if (length(inputs) == 0) {
    return(NULL)
  }
  sorted <- order(time)
  rows <- rows[sorted]
  step <- cumsum(!duplicated(time[sorted]))
  orderings <- lfactorial(length(rows)) - sum(lfactorial(tabulate(step)))
  if (orderings < log(1e9) || max(step) < 3) {
    return(NULL)
  }
  firsts <- rows[!duplicated(step)]
  names(Filter(function(values) {
    isFALSE(is.unsorted(values[firsts], strictly = TRUE)) &&
      isTRUE(all(tapply(values[rows], step, min)[-1] > tapply(values[rows], step, max)[-max(step)]))
  }, inputs))
}

# Nearly every input fails on the first few `rows`, which spares a small fit the sorting.
may_rise <- function(values, rows, time) {
  k <- seq_len(min(max(length(rows) - 1, 0), 24))
  is_plain(values) &&
    !any(time[k + 1] > time[k] & values[rows[k + 1]] <= values[rows[k]], na.rm = TRUE)
}

# For some rows, each `row` and the `event` row of the first risk set that it is in. With `strictly`
# that set must come before the row ends. A stratum is judged across strata, unless nobody outlasts
# an event within one, as in strata(time).
earlier_events <- function(whole, kept, is_stratum, strictly) {
  strata <- frame_strata(whole)
  if (nlevels(strata) > 500 && length(kept) > 1e4) {
    # Whole strata are taken, or small ones would have no two rows.
    is_taken <- seq_len(nlevels(strata)) %in% unclass(strata)[kept[spread(length(kept), 500)]]
    kept <- kept[is_taken[strata][kept]]
  }
  rows <- kept[spread(length(kept), 1e4)]
  y <- .subset(.subset2(whole, 1), rows, TRUE, drop = FALSE)
  codes <- if (is.null(strata)) 0 else .subset(strata, rows)
  pairs <- first_events(y, codes, strictly || is_stratum)
  if (is_stratum && length(pairs$row) > 0) {
    pairs <- first_events(y, 0, TRUE)
  }
  lapply(pairs, function(at) rows[at])
}

first_events <- function(y, strata, strictly) {
  stop <- y[, ncol(y) - 1]
  slack <- time_fuzz * max(1, mean(abs(stop)))
  times <- sort(unique(stop))
  # Places on one line, which runs through each stratum's times in turn.
  place <- function(time) strata * (length(times) + 1) + findInterval(time, times)
  events <- which(y[, ncol(y)] > 0)
  places <- place(stop)
  events <- events[order(places[events])]
  entry <- place(if (ncol(y) == 3) y[, 1] + slack else rep(-Inf, nrow(y)))
  first <- events[findInterval(entry, places[events]) + 1]
  rows <- which(places[first] <= place(stop + if (strictly) -slack else slack))
  list(row = rows, event = first[rows])
}

# Whether a term would differ if its rows had ended at their first risk sets. On follow-up that is
# split at every time that matters to the term, it would not.
changes_with_time <- function(call, inputs, clock, pairs, terms) {
  if (length(pairs$row) == 0) {
    return(FALSE)
  }
  if (function_name(call) == "if_fitted_rows") {
    # The term cannot be evaluated on other rows, so the time stands in for it.
    call <- as.name(clock[1])
  }
  own <- lapply(inputs, take_rows, pairs$row)
  moved <- replace(own, clock, lapply(inputs[clock], take_rows, pairs$event))
  value <- function(inputs) {
    quietly(eval(name_parts(call), inputs, formula_scope(terms)))
  }
  isFALSE(same_values(value(moved), value(own)))
}

# Turns `d$time` into one name, as input_parts() has it.
name_parts <- function(expression) {
  if (function_name(expression) %in% c("$", "[[")) {
    return(as.name(as_label(expression)))
  }
  map_arguments(expression, name_parts)
}
