# Observed and expected events, by risk group or by time, in base graphics and as ggplots.

# The `band`, the places and labels of any `ticks`, and the title of the `axis`.
event_picture <- function(fit, type, level) {
  chances <- (1 + c(-1, 1) * check_level(level)) / 2
  # Under tt() a row has no one fitted risk to be grouped by.
  if (type == "counts" || !is.null(fit$tt)) {
    return(list(band = event_band(fit, chances), axis = "Time"))
  }
  band <- risk_group_band(fit, chances)
  list(band = band, ticks = band$group, axis = "Group, from the lowest fitted risk to the highest")
}

# A group is expected to have about this many events or more, on average.
events_in_group <- 15

# For each group: its bar `from` and `to`, the counts, and the band's `low` and `high`. The band is
# Poisson's, narrowed to the spread of the group's martingale residuals, which ties make smaller.
# Three events' worth of Poisson's own spread keep it from closing where there are few.
risk_group_band <- function(fit, chances) {
  rows <- model_rows(fit)
  weights <- if (is.null(rows$weights)) 1 else rows$weights
  people <- row_copies(fit, rows)
  observed <- surv_status(rows$y)
  expected <- expected_events(fit, rows)
  squares <- weights^2 / pmax(people, 1) * cbind((observed - expected)^2, expected)
  sums <- cbind(people, weights * observed, weights * expected, squares)
  sums <- in_equal_groups(sums, risk_scores(fit), min(10, max(2, fit$nevent %/% events_in_group)))
  unit <- ifelse(sums[, 3] > 0, sums[, 5] / sums[, 3], 1)
  scale <- pmin((sums[, 4] + 3 * unit^2) / (sums[, 3] + 3 * unit), unit)
  group <- seq_len(nrow(sums))
  data.frame(
    group, from = group - 0.3, to = group + 0.3, observed = sums[, 2], expected = sums[, 3],
    low = scale * qpois(chances[1], sums[, 3] / scale),
    high = scale * qpois(chances[2], sums[, 3] / scale), row.names = NULL
  )
}

# The rows must be ranked by what was known before they failed, so by the effects at the first time.
risk_scores <- function(fit) {
  time <- if (uses_time(fit)) min(event_times(fit)$time)
  predict_linear(fit, NULL, "lp", NULL, NULL, "sample", time)$fit
}

# For each time or interval: its bar `from` and `to`, the counts and the band's `low` and `high`.
event_band <- function(fit, chances) {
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

draw_events <- function(picture, level, parameters) {
  band <- picture$band
  frame <- list(
    x = range(band$from, band$to), y = range(0, band$high, band$observed), xlab = picture$axis,
    ylab = "Number of events", xaxt = if (is.null(picture$ticks)) "s" else "n"
  )
  colour <- curve_styles(1, parameters)$col
  shade <- translucent(colour, 0.25)
  key <- list(
    legend = event_labels(level), pch = c(16, NA, 15), lty = c(0, 1, 0), lwd = 2,
    col = c("black", colour, shade), pt.cex = c(0.8, 1, 2)
  )
  keyed_panel(frame, parameters, key, function() {
    graphics::rect(band$from, band$low, band$to, band$high, col = shade, border = NA)
    graphics::segments(band$from, band$expected, band$to, band$expected, col = colour, lwd = 2)
    graphics::points((band$from + band$to) / 2, band$observed, pch = 16, cex = 0.8)
    if (!is.null(picture$ticks)) graphics::axis(1, picture$ticks)
  })
  invisible(band)
}

event_labels <- function(level) c("Observed", "Expected", paste(percent(level), "range by chance"))

ggplot_events <- function(picture, level) {
  colour <- curve_styles(1)$col
  ggplot2::ggplot(picture$band) +
    ggplot2::geom_rect(
      columns_aes(xmin = "from", xmax = "to", ymin = "low", ymax = "high"),
      fill = colour, alpha = 0.25
    ) +
    ggplot2::geom_segment(
      columns_aes(x = "from", xend = "to", y = "expected", yend = "expected"),
      colour = colour
    ) +
    ggplot2::geom_point(columns_aes(x = names(picture$band)[1], y = "observed")) +
    list(if (!is.null(picture$ticks)) ggplot2::scale_x_continuous(breaks = picture$ticks)) +
    ggplot2::expand_limits(y = 0) +
    ggplot2::labs(
      x = picture$axis, y = "Number of events",
      caption = paste0("Points: observed. Lines: expected. Bars: ", event_labels(level)[3], ".")
    )
}
