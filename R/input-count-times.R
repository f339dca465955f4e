# Collapses the times of a dsurv_group() response before rows are counted.
#
# Which way a time is rounded depends on its status, which may be any R expression. So a time is
# reduced only to its *cell*: 2k on the grid's point k, and 2k + 1 between that and the next. It
# comes back as that point or the middle of that step, which dsurv_group() treats as it would the
# time itself. A time below 0 is its own cell, so that it is still warned of.

# The `grid`, and the names of the `stop` and any `start` column; NULL if the times must stay as
# they are. `kept` names the columns that are needed for more than the formula.
plan_cells <- function(terms, columns, kept) {
  given <- if (groups_response(terms)) as.list(match.call(dsurv_group, terms[[2]]))
  times <- if (function_name(given$y) == "Surv") response_times(terms[[2]])
  names <- vapply(Filter(is.name, times), as.character, "")
  uses <- c(all.vars(terms[[2]], unique = FALSE), all.vars(terms[[3]]), kept)
  is_free <- names %in% columns & !names %in% uses[duplicated(uses)]
  if (length(times) == 0 || sum(is_free) < length(times) || !is.null(given$id) ||
    !is.null(match.call(checked_surv, given$y)$origin)) {
    return(NULL)
  }
  grid <- written_grid(given, columns, formula_home(terms))
  if (!is.null(grid)) c(as.list(names), list(grid = grid))
}

# NULL if it depends on the data, or has units.
written_grid <- function(given, columns, home) {
  steps <- given[intersect(c("width", "breaks"), names(given))]
  if (length(steps) != 1 || any(all.vars(steps[[1]]) %in% columns)) {
    return(NULL)
  }
  value <- as_formula_error(eval(steps[[1]], home))
  if (!is.object(value)) (if (names(steps) == "width") even_grid else uneven_grid)(value)
}

# The call for the cell of `time`, in R or in SQL. A `dialect` writes a `number`, and how many of
# some `edges` a time has `passed`.
cell_call <- function(time, grid, dialect) {
  number <- dialect$number
  cell <- if (is.null(grid$width)) {
    call("+", dialect$passed(time, grid$edges), 1L)
  } else {
    place <- function(side) {
      width <- number(grid$width / (1 + side * on_grid_share))
      bquote(.(time) / .(width) + .(number(side * on_grid_slack)))
    }
    bquote(floor(.(place(1))) + ceiling(.(place(-1))))
  }
  bquote(ifelse(.(time) >= 0L & .(time) < .(number(1e300)), .(cell), .(time)))
}

# Only the step that a row starts in matters. One that does not start before it stops is put past
# its stop, so that it is still refused.
start_call <- function(start, stop, grid, dialect) {
  step <- function(time) bquote(floor(.(cell_call(time, grid, dialect)) / .(dialect$number(2))))
  is_empty <- bquote(!is.na(.(stop)) & .(start) >= .(stop) & .(stop) >= 0L)
  bquote(ifelse(.(start) < 0L, .(start), ifelse(.(is_empty), .(step(stop)) + 1L, .(step(start)))))
}

# The calls for the times of `plan`, by their names. `column` gives the call that reads one.
cell_calls <- function(plan, column, dialect) {
  stop <- column(plan$stop)
  calls <- setNames(list(cell_call(stop, plan$grid, dialect)), plan$stop)
  if (!is.null(plan$start)) {
    calls[[plan$start]] <- start_call(column(plan$start), stop, plan$grid, dialect)
  }
  calls
}

# The counted `rows`, with times in place of their cells. A start is a quarter of the way into its
# step, where it meets no stop.
with_cell_times <- function(rows, plan) {
  time_of <- function(cells, place) {
    at <- which(cells >= 0 & is.finite(cells))
    replace(as.double(cells), at, plan$grid$within(place[at]))
  }
  for (name in c(plan$start, plan$stop)) {
    cells <- as.double(rows[[name]])
    rows[[name]] <- time_of(cells, if (name == plan$stop) cells / 2 else cells + 1 / 4)
  }
  rows
}

# Whether (start, stop] rows seem to be pieces of follow-up, which dsurv_group() can join only by
# their exact times. `starts` and `stops` are tallies of those.
are_pieces <- function(starts, stops) {
  ticks <- in_ticks(c(starts$values, stops$values))
  is_start <- seq_along(ticks) <= length(starts$values)
  late <- which(ticks[is_start] > min(ticks[is_start], Inf, na.rm = TRUE))
  meetings <- list(
    starts = tally(ticks[late], starts$count[late]), stops = tally(ticks[!is_start], stops$count)
  )
  met <- count_pairings(meetings$starts, meetings$stops)
  met > 0 && (met == sum(meetings$starts$count) || exceeds_chance(met, meetings))
}
