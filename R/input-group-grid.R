# The grids of dsurv_group(). Each has `place`, which counts its steps up to a time, and `time`,
# which is the reverse at its points. `within` gives a time at any place, and no negative one for a
# step that reaches past 0. An even grid has its `width`, and any other the `edges` of its points.

even_grid <- function(width) {
  check_number(width, "width", above = 0)
  parts <- as_fraction(width)
  list(
    place = function(time) snap(time / width),
    time = function(place, used) place * parts[1] / parts[2],
    within = function(place) place * parts[1] / parts[2], width = width
  )
}

uneven_grid <- function(breaks) {
  if (!is.numeric(breaks) || length(breaks) < 2 ||
    !isTRUE(all(any(is.finite(breaks)), breaks[-1] > breaks[-length(breaks)]))) {
    abort("argument", "`breaks` must be two or more increasing numbers, not all infinite.")
  }
  finite <- as.double(breaks[is.finite(breaks)])
  gaps <- c(diff(finite), 1)
  points <- grid_points(finite, is.infinite(range(breaks)))
  place <- function(time) {
    below <- pmax(pmin(findInterval(time, finite), length(finite) - 1), 1)
    steps <- snap(below + (time - finite[below]) / gaps[below])
    pmin(pmax(steps, 0.5), length(finite) + 0.5)
  }
  time <- function(place, used) {
    times <- points[place + 1]
    outside <- which(is.na(times) & !is.na(place) & used)
    if (length(outside) > 0) {
      abort(
        "argument", "`breaks` has no point for the time at ", name_rows(outside), ". Extend it, ",
        "or end it with Inf; under `censored = \"late\"` the last point must be past the last ",
        "censored time."
      )
    }
    times
  }
  around <- gaps[pmax(pmin(rep(seq_along(finite), each = 2) - 1:0, length(finite) - 1), 1)]
  edges <- rep(finite, each = 2) + c(-1, 1) * on_grid_slack * around
  within <- function(place) within_breaks(place, finite)
  list(place = place, time = time, within = within, edges = edges)
}

within_breaks <- function(place, breaks) {
  ends <- pmax(c(0, breaks, 2 * max(abs(breaks), 1) * 1:2), 0)
  below <- floor(place) + 1
  ends[below] + place %% 1 * (ends[below + 1] - ends[below])
}

# The finite breaks, with a point before and after them that is NA unless that end `is_open`. Those
# two do not depend on the data, so that new data get the same ones.
grid_points <- function(finite, is_open) {
  ends <- range(finite)
  far <- 10^ceiling(3 + log10(if (length(finite) > 1) diff(ends) else max(abs(ends), 1)))
  outer <- far * c(if (ends[1] > 0) 0 else floor(ends[1] / far - 0.5), ceiling(ends[2] / far + 0.5))
  outer[!is_open] <- NA
  # seq() misses the typed numbers by a hair. A curve has stepped at both if it steps at the lower.
  typed <- vapply(finite, function(point) Reduce(`/`, as_fraction(point)), 0)
  c(outer[1], pmin(finite, typed), outer[2])
}

# The numerator and denominator that a number was typed as, or itself and 1. It takes 3 * 1 / 10
# to give the 0.3 that a user types: 3 * 0.1 is larger. 1461 is for days in years of 365.25.
as_fraction <- function(number) {
  if (number == round(number)) {
    return(c(number, 1))
  }
  denominators <- c(2:1461, 10^(4:8))
  multiples <- number * denominators
  first <- which(abs(multiples - round(multiples)) <= 4e-15 * abs(multiples))[1]
  if (is.na(first)) c(number, 1) else c(round(multiples[first]), denominators[first])
}

# 0.6 / 0.2 is not 3, but must count as on the grid. These are in steps, and a share of the steps.
on_grid_slack <- 1e-9
on_grid_share <- 1e-14

snap <- function(steps) {
  whole <- round(steps)
  near <- which(abs(steps - whole) <= on_grid_slack + on_grid_share * abs(whole))
  replace(steps, near, whole[near])
}
