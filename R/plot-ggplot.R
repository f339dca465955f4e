# The plots as ggplots. These methods are registered when ggplot2 is loaded.

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv <- function(object, type = c("survival", "events", "forest"), newdata = NULL,
                           conf.int = TRUE, level = 0.95, ..., parm = NULL, variance = NULL,
                           cause = NULL) {
  check_no_dots(...)
  type <- check_plot_type(object, type, newdata, cause)
  if (type == "forest") {
    return(ggplot_term_forest(forest_fit(object, cause, variance), level, variance, parm))
  }
  if (type == "events") {
    return(ggplot_events(event_band(object, level), level))
  }
  points <- curve_points(object, newdata, conf.int, level, variance, cause)
  axis <- curve_axis(object)
  curves <- do.call(c, lapply(unname(split_causes(points)), function(own) split(own, own$curve)))
  corners <- do.call(rbind, lapply(curves, step_corners, time_origin(object), axis$start))
  style <- curve_styles(nlevels(points$curve))
  band <- if (conf.int) {
    list(
      ggplot2::geom_ribbon(
        columns_aes(ymin = "conf.low", ymax = "conf.high", fill = "curve"),
        alpha = 0.15
      ),
      ggplot2::scale_fill_manual(NULL, values = style$col)
    )
  }
  ggplot2::ggplot(corners, columns_aes(x = "time", y = "estimate")) +
    band +
    ggplot2::geom_path(columns_aes(colour = "curve", linetype = "curve")) +
    line_scales(style) +
    cause_facets(points) +
    ggplot2::labs(x = "Time", y = axis$label)
}

# Both ends of each step of a curve that has the value `start` at the `origin`.
step_corners <- function(curve, origin, start) {
  levels <- curve[c(1, seq_len(nrow(curve))), ]
  levels[1, !names(levels) %in% c("curve", "time", "cause")] <- start
  corners <- levels[rep(seq_len(nrow(levels)), each = 2)[-2 * nrow(levels)], ]
  corners$time <- c(origin, rep(curve$time, each = 2))
  corners
}

ggplot_events <- function(band, level) {
  colour <- curve_styles(1)$col
  ggplot2::ggplot(band) +
    ggplot2::geom_rect(
      columns_aes(xmin = "from", xmax = "to", ymin = "low", ymax = "high"),
      fill = colour, alpha = 0.25
    ) +
    ggplot2::geom_segment(
      columns_aes(x = "from", xend = "to", y = "expected", yend = "expected"),
      colour = colour
    ) +
    ggplot2::geom_point(columns_aes(x = "time", y = "observed")) +
    ggplot2::labs(
      x = "Time", y = "Events",
      caption = paste("Points: observed. Lines and bars: fitted, with", percent(level), "band.")
    )
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_compare <- function(object, parm = NULL, ...) {
  check_no_dots(...)
  points <- forest_points(object, parm)
  points$method <- factor(points$method, rev(unique(points$method)))
  ggplot2::ggplot(points, columns_aes(x = "ratio", y = "method", colour = "estimand")) +
    ggplot2::geom_vline(xintercept = 1, colour = "grey50", linetype = 2) +
    ggplot2::geom_linerange(columns_aes(xmin = "low", xmax = "high"), na.rm = TRUE) +
    ggplot2::geom_point(columns_aes(shape = "source"), fill = "white", size = 2, na.rm = TRUE) +
    ggplot2::facet_grid(
      estimand ~ term,
      scales = "free", space = "free_y", labeller = ggplot2::label_wrap_gen(12)
    ) +
    ggplot2::scale_x_log10(breaks = function(limits) pretty(limits, 3)) +
    ggplot2::scale_colour_manual(values = curve_styles(4)$col, guide = "none") +
    ggplot2::scale_shape_manual(values = c(dsurv = 19, coxph = 21), guide = "none") +
    ggplot2::labs(x = forest_axis(object), y = NULL) +
    ggplot2::theme(
      strip.text.y = ggplot2::element_text(angle = 0),
      axis.text.x = ggplot2::element_text(angle = 90, vjust = 0.5)
    )
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_ties <- function(object, type = c("measures", "estimates"), parm = NULL, ...) {
  check_no_dots(...)
  mapping <- columns_aes(
    x = "width", y = "value", colour = "method", linetype = "method", shape = "method"
  )
  ggplot2::ggplot(tie_points(object, type, parm), mapping) +
    ggplot2::geom_line() +
    ggplot2::geom_point() +
    ggplot2::facet_wrap("panel", scales = "free_y") +
    line_scales(curve_styles(3)) +
    ggplot2::scale_shape_manual(NULL, values = 15:17) +
    ggplot2::labs(x = "Width of grouping", y = NULL)
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_zph <- function(object, parm = NULL, ...) {
  check_no_dots(...)
  ticks <- time_ticks(object)
  colours <- curve_styles(2)$col
  ggplot2::ggplot(trend_points(object, parm), columns_aes(x = "x")) +
    ggplot2::geom_point(columns_aes(y = "estimate", size = "events"), colour = "grey60") +
    ggplot2::geom_line(columns_aes(y = "constant"), colour = colours[2], linetype = 2) +
    ggplot2::geom_line(columns_aes(y = "trend"), colour = colours[1]) +
    ggplot2::facet_wrap("term", scales = "free_y") +
    ggplot2::scale_x_continuous(breaks = ticks$at, labels = ticks$label) +
    ggplot2::scale_size_area(max_size = 3, guide = "none") +
    ggplot2::labs(x = "Time", y = "Coefficient")
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_rr <- function(object, type = c("ratios", "calibration", "forest"), level = 0.95,
                              variance = NULL, ..., parm = NULL) {
  check_no_dots(...)
  colour <- curve_styles(1)$col
  type <- check_plot_choice(type, c("ratios", "calibration"))
  if (type == "forest") {
    return(ggplot_term_forest(object, level, variance, parm))
  }
  if (type == "calibration") {
    points <- calibration_points(check_fit(object))
    return(
      ggplot2::ggplot(points, columns_aes(x = "fitted", y = "observed")) +
        ggplot2::geom_abline(linetype = 3) +
        ggplot2::geom_point(colour = colour) +
        ggplot2::labs(x = "Fitted", y = "Observed")
    )
  }
  points <- ratio_points(check_fit(object), level, variance)
  points$term <- factor(points$term, rev(points$term))
  ggplot2::ggplot(points, columns_aes(x = "estimate", y = "term")) +
    ggplot2::geom_vline(xintercept = 1, linetype = 3) +
    ggplot2::geom_pointrange(columns_aes(xmin = "conf.low", xmax = "conf.high"), colour = colour) +
    ggplot2::scale_x_log10() +
    ggplot2::labs(x = estimand(object), y = NULL)
}
