# Checks of (start, stop] rows.

# Rows of one subject may overlap across strata, as in stacked models, but not within one.
check_overlap <- function(y, id, strata, frame) {
  if (is.null(id) || ncol(y) != 3) {
    return(invisible())
  }
  start <- surv_start(y)
  keys <- list(match(id, id), if (is.null(strata)) integer(length(id)) else as.integer(strata))
  sorted <- order(keys[[1]], keys[[2]], start)
  before <- sorted[-length(sorted)]
  after <- sorted[-1]
  slack <- sqrt(.Machine$double.eps) * max(1, mean(abs(start)))
  overlaps <- keys[[1]][before] == keys[[1]][after] & keys[[2]][before] == keys[[2]][after] &
    start[after] < surv_stop(y)[before] - slack
  if (any(overlaps)) {
    abort(
      "overlap", "Intervals overlap within `id` ", enumerate(unique(id[after[overlaps]])), ", at ",
      name_rows(row.names(frame)[sort(union(before[overlaps], after[overlaps]))]), ". Correct ",
      "them, or use `cluster` if the rows are different members of one group."
    )
  }
}

# Words the core's "intervals" failure; pass it to call_core() as `explain`.
explain_intervals <- function(frame) {
  function(failure) {
    if (failure$failure == "intervals") {
      refuse_intervals(row.names(frame)[failure$rows])
    }
  }
}

refuse_intervals <- function(rows) {
  abort(
    "interval", "The stop time is not after the start time, beyond rounding error, at ",
    name_rows(rows), ". Correct the times or leave such rows out. If so short an interval is ",
    "real, use `timefix = FALSE`."
  )
}

# For intervals that do not go through the core's own check.
check_intervals <- function(y, rows = seq_len(nrow(y))) {
  empty <- which(surv_start(y) >= surv_stop(y))
  if (length(empty) > 0) {
    refuse_intervals(rows[empty])
  }
}
