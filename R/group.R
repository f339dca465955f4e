#' Group survival times
#'
#' Moves each time to a grid, as if follow-up had been recorded only at the grid's points.
#' It can be used inside a formula.
#'
#' An event in `(t - width, t]` gets the time `t`. A time censored in `[t - width, t)` gets `t`
#' under `censored = "late"` and `t - width` under `"early"`. So under `"late"` a time censored
#' exactly on the grid moves up a whole step, as in Tan (2020).
#'
#' In (start, stop] data a start time moves down to the grid, so that a row is at risk in every
#' interval that it enters. Group the times before splitting follow-up into several rows: two rows
#' of one subject that meet between grid points would both be at risk in that interval. Under
#' `"early"`, a row that is censored in the interval that it entered is never at risk; it becomes
#' `NA`, with a warning.
#'
#' @param y A right-censored or (start, stop] [survival::Surv()] object.
#' @param width A positive number: the grid is its multiples.
#' @param breaks Increasing numbers: the grid's points, in place of `width`. They must reach far
#'   enough that each time has a point to move to.
#' @param censored `"late"` or `"early"`: whether a censored subject counts as at risk in the
#'   interval of censoring.
#' @return A `Surv` object like `y`.
#' @references Tan (2020), Consistent and robust inference in hazard probability and odds models
#'   with discrete-time survival data.
#' @examples
#' y <- Surv(c(3, 20, 20, 41), c(1, 1, 0, 0))
#' dsurv_group(y, width = 20)
#' dsurv_group(y, breaks = c(0, 10, 30, 60), censored = "early")
#' @export
dsurv_group <- function(y, width, breaks, censored = c("late", "early")) {
  censored <- check_choice(censored, c("late", "early"), "censored")
  if (missing(y) || !inherits(y, "Surv")) {
    abort("argument", "`y` must be made by Surv(), as in dsurv_group(Surv(time, status), 30).")
  }
  if (missing(width) == missing(breaks)) {
    abort("argument", "Give either `width` or `breaks`.")
  }
  y <- survival_response(list(y))
  check_intervals(y)
  units <- surv_units(y)
  grid <- if (missing(breaks)) {
    even_grid(in_units(width, units))
  } else {
    uneven_grid(in_units(breaks, units))
  }
  status <- surv_status(y)
  place <- grid$place(surv_stop(y))
  place <- ifelse(status == 1, ceiling(place), floor(place) + (censored == "late"))
  columns <- list(time = grid$time(place), status = status)
  if (ncol(y) == 3) {
    columns <- list(
      start = grouped_start(y, grid, columns$time), stop = columns$time, status = status
    )
  }
  new_surv(columns, units)
}

grouped_start <- function(y, grid, stop) {
  start <- grid$time(floor(grid$place(surv_start(y))))
  lost <- which(start >= stop)
  if (length(lost) > 0) {
    warn(
      "group", "Grouping leaves no time at risk at ", name_rows(lost), ", now NA. Use ",
      "`censored = \"late\"` or a finer grid to keep such rows."
    )
  }
  replace(start, lost, NA)
}

# A grid has `place`, which counts its steps up to a time, and `time`, which is the reverse.
even_grid <- function(width) {
  check_number(width, "width", above = 0)
  list(place = function(time) snap(time / width), time = function(place) place * width)
}

uneven_grid <- function(breaks) {
  if (!is.numeric(breaks) || length(breaks) < 2 ||
    !isTRUE(all(is.finite(breaks), diff(breaks) > 0))) {
    abort("argument", "`breaks` must be two or more finite, increasing numbers.")
  }
  place <- function(time) {
    below <- findInterval(time, breaks, all.inside = TRUE)
    steps <- snap(below + (time - breaks[below]) / diff(breaks)[below])
    pmin(pmax(steps, 0.5), length(breaks) + 0.5)
  }
  time <- function(place) {
    outside <- which(place < 1 | place > length(breaks))
    if (length(outside) > 0) {
      abort(
        "argument", "`breaks` has no point for the time at ", name_rows(outside), ". Extend it; ",
        "under `censored = \"late\"` the last point must be past the last censored time."
      )
    }
    breaks[as.integer(place)]
  }
  list(place = place, time = time)
}

# 0.6 / 0.2 is not 3, but must count as on the grid.
snap <- function(steps) {
  whole <- round(steps)
  near <- which(abs(steps - whole) <= 1e-9 + 1e-14 * abs(whole))
  replace(steps, near, whole[near])
}
