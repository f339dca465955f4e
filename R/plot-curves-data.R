# The points of a fit's curves.

curve_axis <- function(fit) {
  list(
    label = if (has_causes(fit)) "Cumulative incidence" else "Survival", start = 1 - has_causes(fit)
  )
}

curve_points <- function(fit, newdata, conf.int, level, variance, cause = NULL) {
  newdata <- as_rows(newdata)
  strata <- special_variables(fit$terms, "strata")
  by_row <- !is.null(newdata) && provides(fit, newdata, strata)
  check_curve_count(max(1, NROW(newdata)) * if (by_row) 1 else max(1, fit$ties$strata))
  check_flag(conf.int, "conf.int")
  level <- check_level(level)
  curves <- survfit(fit, newdata, conf.int, level, variance = variance, na.action = na.pass)
  rows <- if (NROW(newdata) > 1) label_rows(as.data.frame(newdata))
  if (has_causes(fit)) {
    return(incidence_points(fit, curves, curve_labels(fit, newdata, rows, by_row), cause, conf.int))
  }
  parts <- if (by_row) rows else names(curves$strata)
  down <- if (length(curves$strata) > 1) rep(parts, curves$strata)
  across <- if (!by_row) rep(rows, each = length(curves$time))
  labels <- do.call(paste, c(Filter(length, list(across, down)), sep = ", "))
  if (length(labels) == 0) {
    labels <- only_label(newdata)
  }
  points <- data.frame(
    curve = factor(labels, unique(labels)), time = curves$time, estimate = c(curves$surv)
  )
  if (conf.int) with_limits(points, curves$lower, curves$upper) else points
}

# A label for each row of `newdata`, in each stratum unless it has its own. `rows` label several.
curve_labels <- function(fit, newdata, rows, by_row) {
  own <- frame_strata(fit$model)
  strata <- if (!by_row && !is.null(own)) levels(own)[strata_in_use(fit, own)]
  labels <- state_labels(list(columns = rows, labels = strata))
  if (!is.null(labels)) labels else only_label(newdata)
}

only_label <- function(newdata) {
  if (is.null(newdata)) "Reference covariates" else label_rows(as.data.frame(newdata))
}

incidence_points <- function(fit, curves, labels, cause, conf.int) {
  chosen <- choose_causes(fit, cause)
  sizes <- if (is.null(curves$strata)) length(curves$time) else curves$strata
  points <- data.frame(
    curve = factor(rep(labels, sizes), labels), time = curves$time,
    estimate = c(curves$pstate[, chosen + 1])
  )
  if (conf.int) {
    points <- with_limits(points, curves$lower[, chosen + 1], curves$upper[, chosen + 1])
  }
  cbind(points, cause = rep(fit$causes$cause[chosen], each = length(curves$time)))
}

# A curve at 0 has no limits.
with_limits <- function(points, lower, upper) {
  limit <- function(values) ifelse(is.na(c(values)), points$estimate, c(values))
  cbind(points, conf.low = limit(lower), conf.high = limit(upper))
}

# Row names if the user gave any, and otherwise the values that tell the rows apart.
label_rows <- function(data) {
  varies <- vapply(data, function(column) NROW(unique(column)) > 1 && NCOL(column) == 1, NA)
  if (is.character(attr(data, "row.names")) || !sum(varies) %in% 1:3) {
    return(if (nrow(data) == 1 && row.names(data) == "1") "New data" else row.names(data))
  }
  values <- Map(function(name, column) {
    paste0(name, "=", if (is.numeric(column)) signif(column, 4) else column)
  }, names(data)[varies], data[varies])
  make.unique(do.call(paste, c(unname(values), sep = ", ")))
}
