# What the plots show, as data frames that base graphics and ggplot2 both draw.

# Every fit has a forest plot, besides its `own` kinds.
check_plot_choice <- function(type, own) {
  if (identical(type, own)) own[1] else check_choice(type, c(own, "forest"), "type")
}

check_plot_type <- function(fit, type, newdata, cause = NULL) {
  if (is.data.frame(type)) {
    abort("argument", "Name the data frame: `newdata = `.")
  }
  type <- check_plot_choice(type, c("survival", "events"))
  if (!has_times(check_fit(fit, "x")) && type != "forest") {
    abort(
      "argument", "This fit has no times, so it has no curves or counts over time to plot. Use ",
      "`type = \"forest\"`."
    )
  }
  if (type == "events") {
    refuse_causes(fit, "The plot of events")
  }
  if (!is.null(cause) && !has_causes(fit)) {
    abort("cause", "`cause` is for a fit with competing risks.")
  }
  if (type != "survival" && !is.null(newdata)) {
    abort("argument", "`newdata` is for `type = \"survival\"`; other plots show the fit's rows.")
  }
  type
}

# For each time or interval: its bar `from` and `to`, the counts and the band's `low` and `high`.
event_band <- function(fit, level) {
  chances <- (1 + c(-1, 1) * check_level(level)) / 2
  rows <- model_rows(fit)
  times <- event_times(fit, rows)
  bins <- bin_times(times$time)
  sums <- rowsum(cbind(times$n.event, call_model(core_hazard_sums, fit)), bins$code)
  limits <- if (sum(times$n.risk) <= 1e6 && !has_fractions(own_weights(rows))) {
    call_model(core_event_quantiles, fit, bins$code, chances)
  } else {
    binomial_band(sums[, 2], sums[, 3], chances)
  }
  data.frame(
    time = bins$time, from = bins$time - 0.4 * bins$width, to = bins$time + 0.4 * bins$width,
    observed = sums[, 1], expected = sums[, 2], low = limits[, 1], high = limits[, 2],
    row.names = NULL
  )
}

# A `code` for each of `times`, the `time` of each bin, and the `width` to draw them with.
bin_times <- function(times) {
  span <- diff(range(times))
  if (length(unique(times)) > 100) {
    times <- min(times) + (pmin(floor(50 * (times - min(times)) / span), 49) + 0.5) * span / 50
  }
  distinct <- sort(unique(times))
  width <- if (span > 0) max(min(diff(distinct)), span / 200) else 1
  list(code = match(times, distinct), time = distinct, width = width)
}

# Quantiles of the binomial that matches a sum of hazards and the sum of their squares.
binomial_band <- function(sums, squares, chances) {
  size <- pmax(round(pmin(sums^2 / pmax(squares, 1e-300), 1e15)), ceiling(sums - 1e-8), 1)
  matrix(qbinom(rep(chances, each = length(sums)), size, pmin(sums / size, 1)), length(sums))
}

# The names that `parm` picks, for a panel each.
choose_panels <- function(terms, parm) {
  chosen <- unique(terms[select_terms(terms, parm)])
  if (!length(chosen) %in% 1:12) {
    abort(
      "limit", "A plot has room for 1 to 12 coefficients, not ", length(chosen), ". Pick them ",
      "with `parm`."
    )
  }
  chosen
}

# Each method's height `y` leaves a line above its group for a heading.
forest_points <- function(comparison, parm) {
  table <- comparison$table
  chosen <- choose_panels(unique(table$term), parm)
  table <- table[table$term %in% chosen, ]
  estimand <- factor(table$estimand, unique(table$estimand))
  # An infinite estimate, or one that has run away, would leave no room for the rest.
  is_shown <- is.finite(exp(pmax(abs(table$conf.low), abs(table$conf.high))))
  ratio <- function(values) ifelse(is_shown, exp(values), NA_real_)
  data.frame(
    method = table$method, term = factor(table$term, chosen), estimand,
    source = ifelse(startsWith(table$method, "coxph_"), "coxph", "dsurv"),
    y = -match(table$method, unique(table$method)) - 1.4 * as.integer(estimand),
    ratio = ratio(table$estimate), low = ratio(table$conf.low), high = ratio(table$conf.high)
  )
}

forest_labels <- function(points) {
  methods <- points[!duplicated(points$method), ]
  groups <- points[!duplicated(points$estimand), ]
  is_empty <- !methods$method %in% points$method[!is.na(points$ratio)]
  data.frame(
    label = c(paste0(methods$method, ifelse(is_empty, " (none)", "")), levels(groups$estimand)),
    y = c(methods$y, groups$y + 1), is_heading = rep(c(FALSE, TRUE), c(nrow(methods), nrow(groups)))
  )
}

forest_axis <- function(comparison) {
  paste0("Ratio, ", percent(comparison$conf.level), " interval")
}

tie_points <- function(ties, type, parm) {
  if (!is.null(ties$table[["cause"]])) {
    return(cause_tie_points(ties, type, parm))
  }
  methods <- c(breslow = "Breslow", efron = "Efron", pb = "Poisson-binomial")
  table <- ties$table
  if (check_choice(type, c("measures", "estimates"), "type") == "estimates") {
    panels <- choose_panels(unique(ties$estimates$term), parm)
    points <- setNames(ties$estimates, c("width", "method", "panel", "value"))
  } else {
    panels <- c("ED, %", "SSH", "Gap in APL")
    each <- function(values) rep(values, each = nrow(table))
    losses <- c(table$apl.breslow, table$apl.efron) - table$apl.pb
    points <- data.frame(
      width = table$width, method = each(names(methods)[c(1, 2, 3, 1, 2)]),
      panel = each(panels[c(1, 1, 2, 3, 3)]),
      value = c(100 * c(table$ed.breslow, table$ed.efron), table$ssh, losses)
    )
  }
  points <- points[points$panel %in% panels & is.finite(points$value), ]
  if (nrow(points) == 0) {
    abort("empty", "There is nothing to plot, as no width has a finite fit.")
  }
  points$method <- factor(points$method, names(methods), methods)
  points$panel <- droplevels(factor(points$panel, panels))
  points
}

cause_tie_points <- function(ties, type, parm) {
  tables <- lapply(unclass(ties)[c("table", "estimates")], split_causes)
  do.call(rbind, lapply(names(tables$table), function(cause) {
    own <- lapply(tables, function(each) each[[cause]][names(each[[cause]]) != "cause"])
    points <- tie_points(own, type, parm)
    levels(points$panel) <- paste0(cause, ": ", levels(points$panel))
    points
  }))
}

trend_points <- function(test, parm) {
  chosen <- choose_panels(colnames(test$y), parm)
  if (is.null(test$causes)) {
    return(points_of_trends(test, chosen, test$x))
  }
  # Each cause has its own transform, so all are drawn against time.
  do.call(rbind, lapply(chosen, function(term) {
    own <- !is.na(test$y[, term])
    part <- lapply(unclass(test)[c("x", "y", "n.event")], take_rows, which(own))
    points_of_trends(replace(unclass(test), names(part), part), term, test$time[own])
  }))
}

# The points are drawn `at` these places.
points_of_trends <- function(test, chosen, at) {
  weights <- test$n.event
  y <- test$y[, chosen, drop = FALSE]
  lines <- matrix(lm.wfit(cbind(1, test$x - mean(test$x)), y, weights)$fitted.values, nrow(y))
  place <- match(test$x, sort(unique(test$x)))
  run <- if (max(place) > 200) ceiling(100 * place / max(place)) else place
  events <- c(rowsum(weights, run))
  average <- function(values) c(rowsum(values * weights, run) / events)
  data.frame(
    term = factor(rep(chosen, each = length(events)), chosen), x = average(at), events,
    estimate = average(y), trend = average(lines),
    constant = rep(unname(test$coefficients[chosen]), each = length(events))
  )
}

# Round times, spread evenly along the transformed axis.
time_ticks <- function(test) {
  if (!is.null(test$causes)) {
    return(list(at = pretty(test$time), label = as.character(pretty(test$time))))
  }
  wanted <- seq(min(test$x), max(test$x), length.out = 6)
  times <- approx(test$x, test$time, wanted, ties = mean, rule = 2)$y
  gaps <- pmax(abs(diff(times)), 1e-6 * diff(range(test$time)))
  times <- unique(round(times, -floor(log10(pmin(c(gaps, Inf), c(Inf, gaps))))))
  at <- approx(test$time, test$x, times, ties = mean)$y
  list(at = at[!is.na(at)], label = as.character(times[!is.na(at)]))
}
