#' Plots of fits, comparisons and diagnostics
#'
#' `plot()` draws with base graphics. With ggplot2 installed, `ggplot2::autoplot()` takes the same
#' arguments, apart from graphical parameters, and returns the same picture as a ggplot. The colours
#' are Okabe and Ito's, and line types or symbols differ too.
#'
#' * A fit, with `type = "survival"`: the curves of [survfit()][survfit.dsurv]. Below them are the
#'   numbers of the fit's own people at risk, by stratum. `lines()` can add to the picture.
#' * A fit, with `type = "events"`: observed against expected events, in up to ten groups of equal
#'   size by linear predictor. A run of points on one side shows a poor form or link. The bars take
#'   the rows as independent and the fit as known, so they are somewhat wide. Effects that change
#'   with `.time` rank the rows as they stand at the first event. With `tt()` it is drawn by time.
#' * A fit, with `type = "counts"`: the same at each time, over all strata. This checks a smooth
#'   baseline; any other is fitted to these counts. Over 100 times are pooled into 50 intervals. The
#'   bars are exact up to a million rows at risk, summed over the times, and with whole weights;
#'   otherwise they are from the binomial of the same mean and variance.
#' * A fit, with `type = "forest"`: a row for each coefficient and reference level, with its counts,
#'   ratio, Wald interval and p-value. `N` counts subjects if the fit has an `id`, and otherwise
#'   rows. Weights count only where they stand for repeated rows.
#' * [dsurv_standardise()]: each scenario's curve, or its `"difference"` or `"ratio"` against time.
#'   Lines join the times that were reported; three or fewer are drawn as points.
#' * [dsurv_compare()]: a forest plot with a panel for each term, grouped by estimand. `coxph`'s
#'   estimates have open symbols.
#' * [dsurv_ties()]: its three measures against the width of grouping, or the estimates themselves.
#' * [dsurv_zph()]: one-step estimates of each coefficient over time, larger where there are more
#'   events. Over 30 times are pooled into 30 runs. The solid line is their linear trend, and the
#'   dashed one the fitted constant. The band takes all events to carry the same information.
#'
#' @param x A fit, or the result of [dsurv_compare()], [dsurv_ties()] or [dsurv_zph()].
#' @param type What to draw.
#' @param newdata A data frame with a row for each curve, as for [survfit.dsurv()]. Its row names
#'   label the curves, if it has any.
#' @param conf.int `TRUE` or `FALSE`: shade the curves' pointwise intervals?
#' @param level The level of the intervals or the band, between 0 and 1.
#' @param parm Names or numbers of the coefficients to draw; by default all, up to 12. For a fit's
#'   forest plot, of the terms, which may take up to 60 rows.
#' @param variance The name of a variance; by default the one that the fit reports.
#' @param cause With competing risks, the names of the causes to draw; by default all. Their curves
#'   are cumulative incidences, with a panel for each.
#' @param fun The scale of the curves, as for survival's plot: `"event"`, `"cumhaz"`, `"cloglog"`,
#'   `"log"`, `"pct"` or a function. Incidences take the last two.
#' @param risk.table `TRUE` or `FALSE`: show the numbers at risk, if the panel has room?
#' @param ... Graphical parameters for each panel, such as `xlab` and `ylim`. `col`, `lty` and `lwd`
#'   are recycled over the curves.
#' @return `plot()` returns what it drew as a data frame, invisibly.
#' @examples
#' model <- dsurv_group(Surv(time, status), 30) ~ trt + karno
#' fit <- dsurv_wmh(model, survival::veteran)
#' plot(fit, newdata = data.frame(trt = 1, karno = c(40, 80)))
#' plot(fit, type = "events")
#' plot(fit, "forest")
#' plot(dsurv_zph(fit))
#' plot(dsurv_compare(model, survival::veteran))
#' plot(dsurv_ties(Surv(time, status) ~ trt + karno, survival::veteran))
#' @name dsurv-plots
NULL

#' @rdname dsurv-plots
#' @export
plot.dsurv <- function(x, type = c("survival", "events", "forest", "counts"), newdata = NULL,
                       conf.int = TRUE, level = 0.95, ..., parm = NULL, variance = NULL,
                       cause = NULL, fun = NULL, risk.table = TRUE) {
  type <- check_plot_type(x, type, newdata, cause)
  if (type == "forest") {
    return(draw_term_forest(forest_fit(x, cause, variance), level, variance, parm, list(...)))
  }
  if (type != "survival") {
    return(draw_events(event_picture(x, type, level), level, list(...)))
  }
  picture <- curve_picture(x, newdata, conf.int, level, variance, cause, fun, risk.table)
  draw_curves(picture, list(...))
  invisible(picture$points)
}

#' @rdname dsurv-plots
#' @export
plot.dsurv_compare <- function(x, parm = NULL, ...) {
  points <- forest_points(x, parm)
  labels <- forest_labels(points)
  panels <- split(points, points$term)
  old <- split_device(length(panels), min(length(panels), 3), margins = c(4.1, 0.6, 2, 0.6))
  on.exit(graphics::par(old))
  width <- max(graphics::strwidth(labels$label, "inches", font = 2))
  widen_margin(2, width + 0.1, length(panels))
  for (i in seq_along(panels)) {
    draw_forest(panels[[i]], labels, forest_axis(x), list(...))
    if (i %% 3 == 1) {
      graphics::mtext(
        labels$label, 2, 0.5,
        at = labels$y, las = 1, adj = 1, font = 1 + labels$is_heading, cex = graphics::par("cex")
      )
    }
  }
  invisible(points)
}

draw_forest <- function(rows, labels, axis, parameters) {
  open_panel(parameters, list(
    x = range(1, unlist(rows[c("ratio", "low", "high")]), na.rm = TRUE), y = range(labels$y),
    log = "x", axes = FALSE, xlab = axis, ylab = "", main = as.character(rows$term[1])
  ))
  ends <- 10^graphics::par("usr")[1:2]
  graphics::axis(1, ends, FALSE, lwd.ticks = 0)
  ticks <- compare_ticks(ends)
  graphics::axis(1, ticks, as.character(ticks), lwd = 0, lwd.ticks = 1)
  graphics::abline(h = rows$y, col = "grey92")
  graphics::abline(v = 1, col = "grey50", lty = 2)
  colours <- curve_styles(4)$col[as.integer(rows$estimand)]
  graphics::segments(rows$low, rows$y, rows$high, rows$y, col = colours, lwd = 2)
  fill <- ifelse(rows$source == "coxph", "white", colours)
  graphics::points(rows$ratio, rows$y, pch = 21, col = colours, bg = fill, cex = 1.2)
}

#' @rdname dsurv-plots
#' @export
plot.dsurv_ties <- function(x, type = c("measures", "estimates"), parm = NULL, ...) {
  points <- tie_points(x, type, parm)
  panels <- split(points, points$panel)
  old <- split_device(length(panels), columns = if (length(panels) <= 3) length(panels))
  on.exit(graphics::par(old))
  widen_margin(1, 0.35, length(panels))
  style <- c(curve_styles(3, list(...)), list(pch = 15:17))
  for (rows in panels) {
    draw_tie_panel(rows, style, list(...))
  }
  area <- if (length(panels) > 1) "ndc" else "nfc"
  graphics::legend(
    graphics::grconvertX(0.5, area), graphics::grconvertY(0, area),
    paste0(levels(points$method), "   "),
    col = style$col, lty = style$lty, pch = style$pch, lwd = 2, horiz = TRUE, bty = "n",
    xjust = 0.5, yjust = 0, xpd = NA, seg.len = 3, text.width = NA
  )
  invisible(points)
}

draw_tie_panel <- function(rows, style, parameters) {
  frame <- list(
    x = range(rows$width), y = range(rows$value), xlab = "Width of grouping",
    ylab = tie_axes(rows$panel[1]), main = tie_titles(rows$panel[1])
  )
  keyed_panel(frame, parameters, NULL, function() {
    for (line in split(rows, rows$method, drop = TRUE)) {
      own <- style_of(style, as.integer(line$method[1]))
      do.call(graphics::lines, c(list(line$width, line$value, type = "o"), own))
    }
  })
}

#' @rdname dsurv-plots
#' @export
plot.dsurv_zph <- function(x, parm = NULL, ..., level = 0.95) {
  points <- trend_points(x, parm, level)
  panels <- split(points, points$term)
  old <- split_device(length(panels), if (length(panels) <= 3) length(panels))
  on.exit(graphics::par(old))
  ticks <- time_ticks(x)
  for (rows in panels) {
    draw_trend(rows, ticks, paste("Log", x$estimand), list(...))
  }
  invisible(points)
}

draw_trend <- function(rows, ticks, label, parameters) {
  frame <- list(
    x = range(rows$x), y = range(rows[-1:-3], finite = TRUE), xaxt = "n", xlab = "Time",
    ylab = label, main = as.character(rows$term[1])
  )
  colours <- curve_styles(2, parameters)$col
  keyed_panel(frame, parameters, NULL, function() {
    graphics::axis(1, ticks$at, ticks$label)
    draw_ribbon(rows$x, rows$conf.low, rows$conf.high, translucent(colours[1]))
    size <- 0.3 + 0.8 * sqrt(rows$events / max(rows$events))
    graphics::points(rows$x, rows$estimate, pch = 16, cex = size, col = "grey50")
    graphics::abline(h = rows$constant[1], col = colours[2], lty = 2, lwd = 2)
    graphics::lines(rows$x, rows$trend, col = colours[1], lwd = 2)
  })
}
