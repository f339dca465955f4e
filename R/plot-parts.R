# Panels, step curves and styles that the base plots share.

# Divides the device into panels, and returns the parameters that undo it. One panel takes its
# place in the user's own layout.
split_device <- function(panels, columns = NULL, margins = c(3.2, 3.2, 2, 1)) {
  old <- graphics::par(c(if (panels > 1) c("mfrow", "oma"), "cex", "mex", "mar", "mgp"))
  if (panels > 1) {
    columns <- if (is.null(columns)) ceiling(sqrt(panels)) else columns
    graphics::par(mfrow = c(ceiling(panels / columns), columns))
    graphics::par(cex = if (panels > 3) 0.7 else 0.85)
  }
  graphics::par(mar = margins, mgp = c(2, 0.6, 0))
  old
}

# Hands `draw` the `points` of each cause, in a panel of its own, and the graphical `parameters`.
draw_causes <- function(points, parameters, draw) {
  panels <- split_causes(points)
  if (length(panels) > 1) {
    check_curve_count(length(panels), "Pick some with `cause`.")
    old <- split_device(length(panels), if (length(panels) <= 3) length(panels), c(3.2, 4, 2, 1))
    on.exit(graphics::par(old))
    graphics::par(mgp = c(2.4, 0.6, 0))
  }
  for (own in panels) {
    title <- if (!is.null(own[["cause"]])) list(main = as.character(own$cause[1]))
    draw(own, utils::modifyList(as.list(title), parameters))
  }
}

cause_facets <- function(points) {
  if (!is.null(points[["cause"]])) {
    in_order <- call("factor", quote(cause), unique(as.character(points$cause)))
    ggplot2::facet_wrap(do.call(ggplot2::vars, list(cause = in_order)), scales = "free_y")
  }
}

# Adds inches on one side of all the panels, after split_device().
widen_margin <- function(side, inches, panels) {
  name <- if (panels > 1) "omi" else "mai"
  graphics::par(setNames(list(graphics::par(name) + inches * (1:4 == side)), name))
}

# Empty axes. The user's parameters win.
open_panel <- function(parameters, defaults) {
  defaults <- utils::modifyList(list(type = "n", bty = "l"), defaults)
  do.call(graphics::plot, utils::modifyList(defaults, parameters), quote = TRUE)
}

check_curve_count <- function(curves, advice = "Pick rows and strata with `newdata`.") {
  if (curves > 16) {
    abort("limit", "There are ", big_number(curves), " curves, too many to tell apart. ", advice)
  }
}

# Each of the named `curves` has a `time`, an `estimate` and, with `conf.int`, its limits.
draw_curves <- function(curves, start, conf.int, label, parameters) {
  gather <- function(columns) unlist(lapply(curves, `[`, columns), use.names = FALSE)
  shown <- c("estimate", if (conf.int) c("conf.low", "conf.high"))
  frame <- list(
    x = range(start[["time"]], gather("time")),
    y = range(start[["value"]], gather(shown), finite = TRUE), xlab = "Time", ylab = label
  )
  open_curve_plot(frame, parameters, length(curves))
  style <- curve_styles(length(curves))
  for (i in seq_along(curves)) {
    draw_steps(curves[[i]], start, conf.int, style$col[i], style$lty[i])
  }
  curve_legend(names(curves), style)
}

draw_steps <- function(curve, start, conf.int, colour, line) {
  curve <- curve[!duplicated(curve$time), ]
  time <- c(start[["time"]], rep(curve$time, each = 2))
  steps <- function(values) rep(c(start[["value"]], values), each = 2)[seq_along(time)]
  if (conf.int) {
    graphics::polygon(
      c(time, rev(time)), c(steps(curve$conf.low), rev(steps(curve$conf.high))),
      col = grDevices::adjustcolor(colour, 0.15), border = NA
    )
  }
  graphics::lines(time, steps(curve$estimate), col = colour, lty = line, lwd = 2)
}

# Empty axes, with room above the data for the legend. The user's parameters win.
open_curve_plot <- function(frame, parameters, curves) {
  limits <- range(frame$y)
  limits[2] <- limits[2] + 0.08 * ceiling(curves / 2) * diff(limits)
  defaults <- c(frame, list(ylim = limits))
  ticks <- pretty(frame$y)
  if (length(ticks) > 1 && !any(c("ylim", "log") %in% names(parameters))) {
    # No tick beside the legend, where it could mark a probability above 1.
    defaults$yaxp <- c(range(ticks), length(ticks) - 1)
  }
  open_panel(parameters, defaults)
}

# Okabe and Ito's colours, with line types that differ too.
curve_styles <- function(curves) {
  colours <- grDevices::palette.colors(palette = "Okabe-Ito")[c(6, 7, 4, 8, 2, 3, 1)]
  list(col = rep_len(unname(colours), curves), lty = rep_len(c(1, 2, 4, 5), curves))
}

curve_legend <- function(labels, style) {
  graphics::legend(
    "topleft", legend = labels, col = style$col, lty = style$lty, lwd = 2, bty = "n",
    ncol = min(2, length(labels)), cex = 0.85, seg.len = 3
  )
}

# aes() from the names of columns.
columns_aes <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

line_scales <- function(style) {
  list(
    ggplot2::scale_colour_manual(NULL, values = style$col),
    ggplot2::scale_linetype_manual(NULL, values = style$lty),
    ggplot2::theme(legend.position = "bottom")
  )
}
