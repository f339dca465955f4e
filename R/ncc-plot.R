#' @rdname predict.dsurv_ncc
#' @export
plot.dsurv_ncc <- function(x, newdata = NULL, type = c("cumhaz", "survival", "probability"),
                           conf.int = TRUE, level = 0.95, ...) {
  labels <- c(cumhaz = "Cumulative hazard", survival = "Survival", probability = "Absolute risk")
  type <- check_choice(type, names(labels), "type")
  check_flag(conf.int, "conf.int")
  points <- predict(x, newdata, type = type, level = level)
  label <- paste0(x$exposure$label, ": ", points$exposure)
  if (!is.null(points$stratum)) {
    label <- paste0(label, ", ", points$stratum)
  }
  curves <- split(points, factor(label, unique(label)))
  if (length(curves) > 16) {
    abort(
      "limit", "There are ", big_number(length(curves)), " curves, too many to tell apart. Pick ",
      "exposures with `newdata`, or refit with `baseline = \"common\"`."
    )
  }
  start <- c(time = min(0, points$time), value = as.numeric(type == "survival"))
  shown <- c("estimate", if (conf.int) c("conf.low", "conf.high"))
  frame <- list(
    x = range(start[["time"]], points$time),
    y = range(start[["value"]], unlist(points[shown]), finite = TRUE),
    xlab = "Time", ylab = labels[[type]]
  )
  open_curve_plot(frame, list(...), length(curves))
  style <- curve_styles(length(curves))
  for (i in seq_along(curves)) {
    draw_steps(curves[[i]], start, conf.int, style$col[i], style$lty[i])
  }
  curve_legend(names(curves), style)
  invisible(points)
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
  defaults <- c(frame, list(type = "n", ylim = limits, bty = "l"))
  ticks <- pretty(frame$y)
  if (length(ticks) > 1 && !any(c("ylim", "log") %in% names(parameters))) {
    # No tick beside the legend, where it could mark a probability above 1.
    defaults$yaxp <- c(range(ticks), length(ticks) - 1)
  }
  do.call(graphics::plot, utils::modifyList(defaults, parameters))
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
