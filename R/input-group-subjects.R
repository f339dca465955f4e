# Grouping follow-up that is split into rows. These amend the `steps` of group_times().

# Each interval of a subject goes to the row that is in force at its start.
join_rows <- function(steps, plan, used) {
  found <- subject_rows(steps, plan, used)
  rows <- found$rows
  steps$from[!seq_along(steps$from) %in% rows] <- NA
  if (length(rows) == 0) {
    return(steps)
  }
  own <- lapply(steps[c("start", "stop", "status", "to")], `[`, rows)
  # A gap in follow-up is closed if the grid is too coarse to show it.
  goes_on <- duplicated(found$subject) & floor(own$start) <= floor(preceding(own$stop))
  is_end <- c(!goes_on[-1], TRUE)
  to <- spell_stops(own, cumsum(!goes_on), is_end)
  from <- ifelse(goes_on, preceding(to), floor(own$start))
  events <- which(own$status > 0)
  takers <- cummax(seq_along(rows) * (from < to | !goes_on))[events]
  is_kept <- !duplicated(takers) & from[takers] < to[takers]
  steps$from[rows] <- from
  steps$to[rows] <- to
  steps$status[rows] <- replace(0 * own$status, takers[is_kept], own$status[events[is_kept]])
  steps$is_end <- replace(logical(length(steps$to)), rows, is_end)
  steps$findings <- c(merged = merged_events(rows[events[!is_kept]], plan$id, used))
  steps
}

preceding <- function(values) c(NA, values[-length(values)])

# No row of an unbroken `spell` outlasts it, and it lasts at least until its last event.
spell_stops <- function(own, spell, is_end) {
  ends <- own$to[is_end]
  events <- own$status > 0
  ends[spell[events]] <- pmax(ends[spell[events]], own$to[events])
  ifelse(is_end, ends[spell], pmin(ceiling(own$stop), ends[spell]))
}

merged_events <- function(rows, id, used) {
  rows <- rows[rep_len(used, length(id))[rows]]
  if (length(rows) > 0) {
    paste0(
      "Grouping loses ", count_of(length(rows), "event"), ", of `id` ", enumerate(unique(id[rows])),
      ", as a subject can have only one in an interval. Use a finer grid to keep them."
    )
  }
}

# The complete `rows` in order of `subject` and time. Stacked data overlap until the subset or the
# strata part them.
subject_rows <- function(steps, plan, used) {
  is_complete <- !is.na(steps$start + steps$to) & !is.na(plan$id)
  ids <- match(plan$id, plan$id)
  stacked <- if (!is.null(plan$strata)) ids + length(ids) * (match(plan$strata, plan$strata) - 1)
  for (subject in c(list(ids), if (!is.null(stacked)) list(stacked))) {
    for (rows in unique(list(which(is_complete), which(is_complete & used)))) {
      overlaps <- overlapping_rows(surv_start(plan$y)[rows], surv_stop(plan$y)[rows], subject[rows])
      if (length(overlaps) == 0) {
        rows <- rows[order(subject[rows], surv_start(plan$y)[rows])]
        return(list(rows = rows, subject = subject[rows]))
      }
    }
  }
  abort(
    "overlap", "Intervals overlap within `id` ", enumerate(unique(plan$id[rows[overlaps]])),
    ", at ", name_rows(rows[overlaps]), ". Correct them. If a subject is followed for several ",
    "outcomes at once, give dsurv_group() `id = interaction(subject, outcome)`."
  )
}

# Without `id`, a row that is continued from a point of the grid stays there.
join_unnamed <- function(steps, plan, used) {
  times <- in_ticks(unclass(plan$y)[, 1:2, drop = FALSE])
  pieces <- find_pieces(times[, 1], times[, 2], steps$status, plan$counts)
  on_grid <- steps$stop == round(steps$stop)
  stays <- which(pieces$continued & on_grid & !is.na(steps$to))
  unsure <- which(pieces$unsure & steps$to > steps$stop & on_grid & used)
  steps$to[stays] <- steps$stop[stays]
  steps$is_end <- !pieces$continued
  between <- which(pieces$continued & !on_grid & used)
  lost <- which(steps$from >= steps$to & used)
  steps$findings <- if (length(between) > 0) {
    c(split = split_between(between, lost))
  } else {
    c(unsure = unsure_ends(unsure), lost = lost_rows(lost))
  }
  steps
}

# Times as whole numbers of 12 digits, so that rounding error does not keep them from meeting.
in_ticks <- function(times) {
  floor(times * 10^(12 - ceiling(log10(max(abs(times[is.finite(times)]), 1e-200)))) + 0.5)
}

split_between <- function(rows, lost) {
  paste0(
    "Follow-up seems to be split between points of the grid, at the end of ", name_rows(rows),
    ". Grouped row by row, a subject is at risk twice in such an interval, or with covariates ",
    "from later in it, which biases the estimates. Give `id`, the subject of each row.",
    if (length(lost) > 0) paste0(" No time at risk is left at ", name_rows(lost), ", now NA.")
  )
}

unsure_ends <- function(rows) {
  if (length(rows) > 0) {
    paste0(
      "At ", name_rows(rows), ", censoring on the grid cannot be told from follow-up that goes on ",
      "in another row, so the times stay there. Give `id`, or use `censored = \"ceiling\"`."
    )
  }
}

lost_rows <- function(rows) {
  if (length(rows) > 0) {
    paste0(
      "Grouping leaves no time at risk at ", name_rows(rows), ", now NA. Use ",
      "`censored = \"late\"` or a finer grid to keep such rows."
    )
  }
}

# Which rows are `continued` by another, and for which of those that is `unsure`. Late entrants
# also start where others stop, by chance, so the data must show a sign of having been split:
# every later start meets a stop, or most meetings are of neighbours, or they far exceed chance.
find_pieces <- function(start, stop, status, counts) {
  known <- which(!is.na(start))
  by_next <- continued_by_next(start, stop, counts)
  late <- known[start[known] > min(start[known], Inf)]
  meetings <- list(starts = tally(start[late], counts[late]), stops = tally(stop, counts))
  met <- count_pairings(meetings$starts, meetings$stops)
  is_in_order <- count_total(counts[by_next], sum(by_next)) > met / 2
  by_next <- by_next & is_in_order
  if (met < sum(meetings$starts$count) && (is_in_order || !exceeds_chance(met, meetings))) {
    return(list(continued = by_next, unsure = FALSE))
  }
  loose <- setdiff(known, which(by_next) + 1)
  loose <- tally(start[loose], counts[loose])
  at <- replace(match(stop, loose$values), by_next, NA)
  open <- which(status == 0 & !is.na(at))
  spare <- sum_by_code(counts[open], at[open], length(loose$count)) > loose$count
  list(continued = by_next | !is.na(at), unsure = spare[at] %in% TRUE)
}

# Whether the next row starts where each stops, with as many people.
continued_by_next <- function(start, stop, counts) {
  is_met <- stop[-length(stop)] == start[-1] & if (is.null(counts)) TRUE else diff(counts) == 0
  replace(logical(length(stop)), which(is_met), TRUE)
}

# Chance meetings are as many when the starts are moved by a typical gap between times. `meetings`
# has a tally of the later `starts`, and one of the `stops`.
exceeds_chance <- function(met, meetings) {
  if (met <= max(5, sum(meetings$starts$count) / 1000)) {
    return(FALSE)
  }
  times <- sort(unique(c(meetings$starts$values, meetings$stops$values)))
  gap <- quantile(diff(times), 0.5, type = 1, names = FALSE)
  roughly <- function(own, by = 0) tally(round((own$values + by) / 100), own$count)
  moved <- function(by) count_pairings(roughly(meetings$starts, by), roughly(meetings$stops))
  chance <- max(if (!is.na(gap)) c(moved(gap), moved(-gap)), 1)
  met > chance + 4 * sqrt(chance)
}
