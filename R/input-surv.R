# Survival times, and a binary outcome that stands for one time.

# What `Surv()` means inside a formula. survival's own turns a bad status or interval into NA,
# and the row then vanishes as missing. Time differences are read in `units`, by default their own.
checked_surv <- function(time, time2, event, type = NULL, origin = 0, units = NULL) {
  given <- c(!missing(time2), !missing(event))
  check_surv_type(type, all(given))
  times <- if (all(given)) list(start = time, stop = time2) else list(time = time)
  status <- if (given[2]) event else if (given[1]) time2 else rep(1, length(time))
  units <- c(units, unlist(lapply(times, time_units)))[1]
  status <- if (isTRUE(grepl("^m", type))) as.factor(status) else status
  written <- if (given[2]) substitute(event) else substitute(time2)
  columns <- c(lapply(times, plain_time, units), list(status = event_indicator(status, written)))
  if (any(lengths(columns) != length(time))) {
    abort("response", "The times and the status in Surv() must have the same length.")
  }
  if (!identical(origin, 0)) {
    columns[names(times)] <- lapply(columns[names(times)], `-`, origin)
  }
  with_causes(new_surv(columns, unname(units)), levels(status))
}

check_surv_type <- function(type, has_start) {
  if (is.null(type) || identical(pmatch(type[1], "mstate"), 1L)) {
    return(invisible())
  }
  position <- pmatch(type[1], c("right", "counting"))
  if (is.na(position)) {
    refuse_surv_type(type[1])
  }
  if (has_start != (position == 2)) {
    abort(
      "response", "`type` does not suit Surv(time, status) or Surv(start, stop, status). Drop it."
    )
  }
}

# The units go where survival's Surv() keeps them, so that they survive subsetting.
new_surv <- function(columns, units = NULL) {
  rows <- max(lengths(columns))
  fill <- function(column) if (length(column) == rows) column else rep(column, rows)
  y <- as.double(unlist(lapply(columns, fill), use.names = FALSE))
  attributes(y) <- list(
    dim = c(rows, length(columns)), dimnames = list(NULL, names(columns)),
    type = if (length(columns) == 3) "counting" else "right",
    inputAttributes = if (!is.null(units)) list(time = list(units = units)), class = "Surv"
  )
  y
}

surv_units <- function(y) attr(y, "inputAttributes")$time$units

plain_time <- function(time, units) {
  check_text_times(time)
  is_number <- is.numeric(time) || inherits(time, "difftime") ||
    (is.logical(time) && all(is.na(time)))
  if (!is_number || NCOL(time) != 1) {
    abort(
      "response", "The times in Surv() must be numbers or time differences, not ",
      describe(time), ". For dates, subtract the date on which follow-up starts."
    )
  }
  in_units(time, units)
}

check_text_times <- function(time) {
  text <- if (is_text(time)) as.character(time[!is.na(time)])
  if (any(reads_as_number(text, "[.,]"))) {
    others <- text[!reads_as_number(text)]
    abort(
      "response", "The times in Surv() must be numbers, but are text that holds ",
      describe_non_numbers(unique(others), length(others)), ". Correct any such cells, and ",
      "convert with as.numeric(as.character())."
    )
  }
}

# Plain values; a time difference is first converted to `units`, if they are known.
in_units <- function(values, units) {
  if (inherits(values, "difftime") &&
    isTRUE(units %in% c("secs", "mins", "hours", "days", "weeks"))) {
    units(values) <- units
  }
  plain_column(values)
}

# 0 for censoring, and 1 for an event or the number of its cause, from any of Surv()'s codings.
event_indicator <- function(status, written) {
  status <- plain_column(status)
  if (is.logical(status)) {
    return(status)
  }
  if (is.factor(status)) {
    return(as.integer(status) - 1L)
  }
  if (!is.numeric(status)) {
    refuse_status(status, written)
  }
  if (is_zero_or_one(status)) {
    return(status)
  }
  if (!any(status != 1 & status != 2, na.rm = TRUE)) {
    return(status - 1)
  }
  refuse_status(status, written)
}

refuse_surv_type <- function(type) {
  if (startsWith(type, "m")) {
    abort(
      "response", "The status has several causes, and this function takes one kind of event. ",
      "Write Surv(time, status == \"cause\"), or see ?\"dsurv-causes\"."
    )
  }
  abort(
    "response", "The response is ", sub("2$", "", type), "-censored, and dsurv takes ",
    "Surv(time, status) or Surv(start, stop, status). If everyone shares the same intervals, ",
    "give each event the end of its interval as its time; otherwise see survival::survreg()."
  )
}

# The frame's response as a right-censored or (start, stop] Surv. With `binary`, an outcome of
# two values is taken as events at one common time.
survival_response <- function(frame, binary = FALSE, takes_causes = FALSE) {
  y <- if (binary) .subset2(frame, 1) else need_surv(frame)
  if (!inherits(y, "Surv")) {
    return(new_surv(list(time = 1, status = binary_outcome(y, frame))))
  }
  if (length(attr(y, "states")) == 1) {
    y <- with_causes(with_status(y, surv_status(y)), status_levels(y))
  }
  if (!is_follow_up(y) || (has_states(y) && !takes_causes)) {
    refuse_surv_type(attr(y, "type"))
  }
  if (!is.double(y)) {
    storage.mode(y) <- "double"
  }
  y
}

is_follow_up <- function(y) {
  inherits(y, "Surv") && (has_states(y) || attr(y, "type") %in% c("right", "counting"))
}

need_surv <- function(frame) {
  if (!inherits(.subset2(frame, 1), "Surv")) {
    abort(
      "response", "The response ", name_terms(names(frame)[1]), " must be Surv(time, status) ",
      "or Surv(start, stop, status). For a binary outcome see dsurv_rr() or dsurv_exact()."
    )
  }
  .subset2(frame, 1)
}

# 1 for a case. The second level of a factor is the case, as in glm().
binary_outcome <- function(y, frame) {
  if (is.factor(y) && nlevels(y) == 2) {
    return(as.integer(y) - 1)
  }
  is_number <- (is.numeric(y) || is.logical(y)) && NCOL(y) == 1
  odd <- if (is_number) which(y != 0 & y != 1)
  if (!is_number || length(odd) > 0) {
    abort(
      "response", "The response ", name_terms(names(frame)[1]), " must be 0/1, logical, a ",
      "factor of two levels or a Surv()",
      if (is_number) paste0("; see ", name_rows(row.names(frame)[odd])), "."
    )
  }
  as.double(y)
}

# The columns of a Surv, by position, without the cost of its `[` method.
surv_column <- function(y, column) {
  .subset(y, seq.int((column - 1) * nrow(y) + 1, length.out = nrow(y)))
}

surv_status <- function(y) surv_column(y, ncol(y))

surv_stop <- function(y) surv_column(y, ncol(y) - 1)

surv_start <- function(y) if (ncol(y) == 3) surv_column(y, 1)

check_events <- function(status, weights) {
  if (!any((if (is.null(weights)) status else status * weights) > 0)) {
    abort(
      "no_events", "There are no events", if (any(status > 0)) " with a positive weight",
      ", so there is nothing to fit. Check the coding of the status, and `subset`."
    )
  }
}
