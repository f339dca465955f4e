# Where each set stands: its time, its stratum and the number then at risk. A baseline needs these.

# A list of `rows` (time, stratum and at_risk for each row of `frame`), the labels of the `strata`,
# their `ends` of follow-up if known, whether cases are known to be `lost`, and any `ineligible`
# rows. NULL if nothing is known.
set_places <- function(frame, members, data, settings, weighted) {
  set <- members$set
  places <- if (!is.null(settings$cohort)) {
    ccwc_places(frame, members, data, settings)
  } else if (is_sample(data) && all(c("time", "at_risk") %in% names(data))) {
    sample_places(frame, set, data, settings$common)
  } else if (any(c("(time)", "(stratum)") %in% names(frame))) {
    given_places(frame, set, data, weighted, settings$common)
  }
  if (!is.null(places)) {
    stratum <- places$rows$stratum
    stratum <- quick_factor(if (is.null(stratum)) rep(1L, nrow(frame)) else stratum)
    places$strata <- if (!is.null(places$rows$stratum)) levels(stratum)
    places$rows$stratum <- as.integer(stratum)
    places$ends <- if (is.null(places$strata)) places$ends else places$ends[places$strata]
  }
  places
}

# The rows whose value is not that of their set's first row.
differing_rows <- function(values, set) {
  known <- which(!is.na(values))
  first <- values[known][match(set[known], set[known])]
  same <- values[known] == first
  if (is.numeric(values)) {
    same <- same | abs(values[known] - first) <= 1e-8 * abs(first)
  }
  known[!same]
}

sample_places <- function(frame, set, data, common) {
  column <- function(name) data[[name]][frame[["(row)"]]]
  if ("(stratum)" %in% names(frame) && !"stratum_at_risk" %in% names(data)) {
    abort("argument", "These sets were not matched, so they have no baseline by `stratum`.")
  }
  if (length(differing_rows(column("set"), set)) > 0) {
    return(NULL)
  }
  stratified <- !common && all(c("stratum", "stratum_at_risk") %in% names(data))
  rows <- list(
    time = if ("(time)" %in% names(frame)) given_times(frame, set, data) else column("time"),
    stratum = if (stratified) column("stratum"),
    at_risk = column(if (stratified) "stratum_at_risk" else "at_risk")
  )
  if (!isTRUE(all(is.finite(rows$time), rows$at_risk >= 1, !is.na(rows$stratum)))) {
    abort("missing", "Times, strata or numbers at risk that dsurv_sample() gave are now missing.")
  }
  list(
    rows = rows, ends = if (!"(time)" %in% names(frame)) sample_ends(data, stratified),
    lost = is.numeric(data$set) && isTRUE(max(data$set) > length(unique(data$set)))
  )
}

# What dsurv_sample() noted of the cohort's follow-up, unless the times have since been changed.
sample_ends <- function(data, stratified) {
  noted <- attr(data, "follow_up")
  if (identical(noted$cases, range(data$time))) {
    if (stratified) noted$ends else max(noted$ends)
  }
}

given_places <- function(frame, set, data, weighted, common) {
  if (!weighted || !"(time)" %in% names(frame)) {
    abort(
      "argument", "A baseline needs `time`, and `weights` that sum within each set to the number ",
      "at risk. For the result of Epi::ccwc(), give `cohort` in their place."
    )
  }
  stratum <- frame[["(stratum)"]]
  if (!is.null(stratum) && common) {
    abort(
      "argument", "For a common baseline leave out `stratum`, and give `weights` that sum to the ",
      "number at risk in the whole cohort."
    )
  }
  check_constant(stratum, set, frame, "`stratum`")
  # A member with a missing exposure still stood for others at risk.
  whole <- whole_frame(frame)
  sets <- frame_strata(whole)
  known <- !is.na(sets)
  totals <- rowsum(as.double(frame_weights(whole))[known], as.character(sets[known]), na.rm = TRUE)
  at_risk <- totals[match(as.character(frame_strata(frame)), rownames(totals))]
  list(rows = list(time = given_times(frame, set, data), stratum = stratum, at_risk = at_risk))
}

given_times <- function(frame, set, data) {
  time <- frame[["(time)"]]
  if (!is.numeric(time)) {
    abort("argument", "`time` must be numbers, not ", describe(time), ".")
  }
  advice <- if (is_ccwc(data)) " With `origin`, Epi::ccwc() gives each member's own date."
  check_constant(time, set, frame, "`time`", advice)
  time
}

check_constant <- function(values, set, frame, name, advice = NULL) {
  rows <- differing_rows(values, set)
  if (length(rows) > 0) {
    abort(
      "argument", name, " must be the same throughout a set, and differs in ",
      name_rows(rownames(frame)[rows]), ".", advice
    )
  }
}

# Epi::ccwc() keeps no numbers at risk, and its times depend on each member's origin, so both are
# taken from the cohort's row for the set's case.
ccwc_places <- function(frame, members, data, settings) {
  if (!is_ccwc(data) || any(c("(time)", "(stratum)") %in% names(frame))) {
    abort("argument", "`cohort` is for the result of Epi::ccwc(), without `time` or `stratum`.")
  }
  cohort <- count_at_risk(settings$cohort, settings$control)
  map <- data$Map[frame[["(row)"]]]
  set <- members$set
  is_case <- members$case == 1
  event <- match(map[is_case], cohort$case)[match(set, set[is_case])]
  y <- unclass(cohort$y)[match(map, cohort$row), , drop = FALSE]
  time <- cohort$time[event]
  slack <- 1e-7 * max(1, abs(cohort$time))
  stratum <- cohort$stratum[match(map, cohort$row)]
  wrong <- (is_case & !map %in% cohort$case) | map > cohort$size | y[, ncol(y) - 1] < time - slack
  wrong <- union(which(wrong), differing_rows(stratum, set))
  if (length(wrong) > 0) {
    abort(
      "argument", "`cohort` does not agree with ", name_rows(rownames(frame)[wrong]), " of the ",
      "sets. Give the rows that Epi::ccwc() was given, in their order, with times less any ",
      "`origin` and with the strata that were matched on."
    )
  }
  stratified <- !settings$common && !is.null(stratum)
  rows <- list(
    time = time, stratum = if (stratified) stratum,
    at_risk = (if (stratified) cohort$group_at_risk else cohort$at_risk)[event]
  )
  ineligible <- c(which(is.na(time)), late_entrants(y, time, frame))
  list(
    rows = rows, ineligible = ineligible, lost = !all(cohort$case %in% map[is_case]),
    ends = last_times(surv_stop(cohort$y), if (stratified) cohort$stratum)
  )
}

# Epi::ccwc() can draw a control at the instant of entry, when Surv() has it not yet at risk.
late_entrants <- function(y, time, frame) {
  entry <- if (ncol(y) == 3) y[, 1] else -Inf
  rows <- which(is.na(y[, 1]) | entry >= time)
  if (length(rows) > 0) {
    warn(
      "not_at_risk", "Left out ", count_of(length(rows), "control"), " not yet at risk in ",
      "`cohort`, where follow-up starts just after entry: ", name_rows(rownames(frame)[rows]), "."
    )
  }
  rows
}

# The numbers at risk at each event, from sets that hold their case alone.
count_at_risk <- function(cohort, control) {
  formula <- if (inherits(cohort, "Surv")) cohort ~ 1 else cohort
  if (!inherits(formula, "formula")) {
    abort("argument", "`cohort` must be a Surv object or a formula, not ", describe(cohort), ".")
  }
  home <- environment(formula)
  frame <- cohort_frame(model_terms(formula, NULL, home), NULL, list(), na.omit, home)
  stratum <- used_strata(frame)
  drawn <- draw_sets(cohort_rows(frame, stratum, NULL, control), 1, frame, control)
  c(drawn[c("time", "at_risk", "group_at_risk")], list(
    case = frame[["(row)"]][drawn$row], row = frame[["(row)"]], y = frame[[1]], stratum = stratum,
    size = nrow(frame) + length(attr(frame, "na.action"))
  ))
}

is_ccwc <- function(data) {
  is.data.frame(data) && all(c("Set", "Map", "Time", "Fail") %in% names(data))
}

whole_frame <- function(frame) {
  if (is.null(attr(frame, "whole"))) frame else attr(frame, "whole")
}

# The weights in the frame, or NULL.
frame_weights <- function(frame) {
  offset <- frame_offset(frame)
  if (!is.null(offset) && "(weights)" %in% names(frame)) {
    abort("weights", "Give the weights once: as `weights` or as offset(log(w)), not both.")
  }
  if (is.null(offset)) frame[["(weights)"]] else exp(offset)
}
