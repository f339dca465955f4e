# A fit's forest plot, in base graphics and as a ggplot.

draw_term_forest <- function(fit, level, variance, parm, parameters) {
  old <- graphics::par(mar = c(3.6, 0.6, if (is.null(parameters$main)) 0.4 else 2.6, 0.6))
  on.exit(graphics::par(old))
  inches <- graphics::par("pin")
  measure <- function(text) graphics::strwidth(text, "inches", font = 2) / inches[1]
  page <- forest_page(fit, level, variance, parm, measure)
  lines <- nrow(page$rows) + 1
  size <- min(page$size, inches[2] / lines / graphics::par("csi"))
  open_panel(parameters[names(parameters) != "xlab"], list(
    x = 0:1, y = c(0.5 - lines, 0.5), axes = FALSE, xlab = "", ylab = "", xaxs = "i", yaxs = "i"
  ))
  graphics::rect(0, page$shaded - 0.5, 1, page$shaded + 0.5, col = "grey95", border = NA)
  graphics::abline(h = -0.5)
  graphics::segments(page$one, -0.5, y1 = 0.5 - lines, lty = 2, col = "grey40")
  for (text in split(page$text, page$text$side)) {
    graphics::text(
      text$x, text$y, text$label,
      adj = c(text$side[1], 0.5), font = 1 + text$is_heading, cex = size
    )
  }
  draw_marks(page$marks, c(parameters[["col"]], curve_styles(1)$col)[1])
  graphics::axis(1, page$room, FALSE, lwd.ticks = 0)
  graphics::axis(1, page$ticks$x, page$ticks$label, cex.axis = size, mgp = c(2, 0.6, 0))
  label <- if (is.null(parameters$xlab)) page$axis else parameters$xlab
  graphics::mtext(label, 1, 2, at = mean(page$room), cex = size * graphics::par("cex"))
  invisible(page$rows)
}

draw_marks <- function(marks, colour) {
  graphics::segments(marks$low, marks$y, marks$high, col = colour, lwd = 2)
  fill <- ifelse(marks$is_reference, "white", colour)
  graphics::points(marks$x, marks$y, pch = 22, col = colour, bg = fill, cex = 1.3)
}

# A ggplot does not know its size, so the text is laid out for a page 7 inches wide.
ggplot_term_forest <- function(fit, level, variance, parm) {
  page <- forest_page(fit, level, variance, parm, function(text) nchar(text, "width") / 92)
  colour <- curve_styles(1)$col
  bottom <- -nrow(page$rows) - 0.5
  page$text$face <- ifelse(page$text$is_heading, "bold", "plain")
  ggplot2::ggplot(page$marks, columns_aes(x = "x", y = "y")) +
    ggplot2::annotate(
      "rect",
      xmin = 0, xmax = 1, ymin = page$shaded - 0.5, ymax = page$shaded + 0.5, fill = "grey95"
    ) +
    ggplot2::annotate(
      "segment",
      x = c(0, page$one, page$room[1]), xend = c(1, page$one, page$room[2]),
      y = c(-0.5, -0.5, bottom), yend = c(-0.5, bottom, bottom), linetype = c(1, 2, 1)
    ) +
    ggplot2::geom_text(
      columns_aes(label = "label", hjust = "side", fontface = "face"), page$text,
      size = 3.5 * page$size
    ) +
    ggplot2::geom_linerange(
      columns_aes(xmin = "low", xmax = "high"),
      colour = colour, na.rm = TRUE
    ) +
    ggplot2::geom_point(
      columns_aes(fill = "is_reference"),
      shape = 22, colour = colour, size = 2.5
    ) +
    ggplot2::scale_fill_manual(values = c(`FALSE` = colour, `TRUE` = "white"), guide = "none") +
    ggplot2::scale_x_continuous(
      page$axis, page$ticks$x,
      labels = page$ticks$label, expand = c(0, 0)
    ) +
    ggplot2::scale_y_continuous(NULL, NULL, limits = c(bottom, 0.5), expand = c(0, 0)) +
    ggplot2::theme_classic() +
    ggplot2::theme(
      axis.line = ggplot2::element_blank(),
      axis.title.x = ggplot2::element_text(hjust = mean(page$room), size = 10)
    )
}
