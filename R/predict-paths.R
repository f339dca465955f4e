# The curve of a subject whose covariates change, from a row for each stretch of time.

plan_paths <- function(fit, newdata, id, from) {
  frame <- path_frame(fit, newdata)
  kept <- !emptied_rows(fit, newdata)
  id <- check_extra(id, "id", nrow(frame))[kept]
  frame <- complete_frame(frame[kept, , drop = FALSE])
  if (anyNA(id)) {
    abort(
      "missing", "`id` is missing at ", name_rows(row.names(frame)[is.na(id)]), " of `newdata`."
    )
  }
  path <- match(id, unique(id))
  spans <- data.frame(
    row = seq_along(path), stratum = new_strata(fit, frame),
    start = path_starts(fit, frame[[1]], path), stop = surv_stop(frame[[1]])
  )
  spans <- spans[path_order(spans, path, id), ]
  is_followed <- duplicated(sort(path), fromLast = TRUE)
  warn_past_follow_up(fit, spans$stratum[is_followed], spans$stop[is_followed])
  # Each row takes up where the one before it stopped.
  gap <- ifelse(duplicated(sort(path)), c(0, spans$stop[-nrow(spans)]) - spans$start, 0)
  check_no_gap(fit, gap, id[spans$row])
  spans$shift <- ave(gap, sort(path), FUN = cumsum)
  spans$start <- pmax(spans$start, from - spans$shift)
  labels <- if (max(path) > 1) as.character(unique(id))
  list(
    rows = prediction_rows(fit, frame), spans = spans, paths = tabulate(path), labels = labels,
    unestimable = unestimable(fit, frame)
  )
}

# Rows follow one another as given, so that a path can start the clock again. But rows of one
# stratum that would join end to end are pieces of one follow-up, in whatever order they come.
path_order <- function(spans, path, id) {
  given <- order(path)
  sorted <- order(path, spans$start)
  later <- which(duplicated(path[sorted]))
  gaps <- spans$start[sorted[later]] - spans$stop[sorted[later - 1]]
  slack <- time_fuzz * max(1, abs(spans$stop))
  having <- function(is_so) path[sorted] %in% path[sorted[later[is_so]]]
  moves <- spans$stratum[sorted[later]] != spans$stratum[sorted[later - 1]]
  is_joined <- !having(abs(gaps) > slack | moves)
  is_doubtful <- given != sorted & !is_joined & !having(gaps < -slack)
  if (any(is_doubtful)) {
    warn(
      "path", "The rows of `id` ", enumerate(unique(id[sorted[is_doubtful]])), " are not in order ",
      "of time, and the curve takes them in the order given. Sort `newdata` by its start times, ",
      "unless that order is meant."
    )
  }
  ifelse(is_joined, sorted, given)
}

keeps_clock <- function(fit) uses_time(fit) || is_smooth(fit)

path_frame <- function(fit, newdata) {
  has_starts <- ncol(model_rows(fit)$y) == 3
  if (!has_starts && keeps_clock(fit) && is.data.frame(newdata)) {
    return(frame_with_ends(fit, newdata))
  }
  if (is.null(newdata) || !has_starts || !provides(fit, newdata, 1)) {
    abort(
      "newdata", "A path by `id` needs a fit to Surv(start, stop, status), and those three ",
      "variables in `newdata`."
    )
  }
  new_frame(fit, newdata, strata = TRUE, response = TRUE)
}

# Each row holds up to its `.time`, or else to the response's time. It needs no status.
frame_with_ends <- function(fit, newdata) {
  if (is.null(newdata[[".time"]]) && provides(fit, newdata, 1)) {
    return(new_frame(fit, newdata, strata = TRUE, response = TRUE))
  }
  time <- if (!groups_response(fit$terms)) response_times(attr(fit$terms, "predvars")[[2]])$stop
  time <- if (".time" %in% names(newdata) || is.null(time)) quote(.time) else time
  if (!all(free_variables(time) %in% names(newdata))) {
    abort("newdata", "A path by `id` needs a column `.time`: the time up to which each row holds.")
  }
  ends <- as_formula_error(eval(time, newdata, formula_scope(fit$terms)))
  y <- checked_surv(ends, rep(0, length(ends)), units = surv_units(fit$model[[1]]))
  frame <- new_frame(fit, newdata, strata = TRUE)
  assemble_frame(c(setNames(list(y), names(fit$model)[1]), frame), newdata)
}

# Without start times, a row takes over at the end of the path's row before it in time.
path_starts <- function(fit, y, path) {
  if (ncol(y) == 3) {
    return(surv_start(y))
  }
  sorted <- order(path, surv_stop(y))
  ends <- surv_stop(y)[sorted]
  origin <- min(time_origin(fit), fit$periods, ends) - 1
  replace(ends, sorted, ifelse(duplicated(path[sorted]), c(NA, ends[-length(ends)]), origin))
}

# To close a gap would move the later rows to times at which the model is another.
check_no_gap <- function(fit, gap, id) {
  is_gap <- abs(gap) > 2 * time_slack(fit)
  if (keeps_clock(fit) && any(is_gap)) {
    abort(
      "path", "The rows of `id` ", enumerate(unique(id[is_gap])), " leave a gap or overlap. With ",
      "`.time` or `periods`, each row must start where the one before it stops."
    )
  }
}
