# Plots of sampled risk sets, and of plans to sample them.

#' @rdname predict.dsurv_ncc
#' @export
plot.dsurv_ncc <- function(x, newdata = NULL, type = c("cumhaz", "survival", "probability"),
                           conf.int = TRUE, level = 0.95, ...) {
  picture <- ncc_picture(x, newdata, type, conf.int, level)
  draw_curves(picture, list(...))
  invisible(picture$predicted)
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_ncc <- function(object, newdata = NULL,
                               type = c("cumhaz", "survival", "probability"), conf.int = TRUE,
                               level = 0.95, ...) {
  check_no_dots(...)
  ggplot_curves(ncc_picture(object, newdata, type, conf.int, level))
}

ncc_picture <- function(fit, newdata, type, conf.int, level) {
  labels <- c(
    cumhaz = "Cumulative hazard", survival = "Survival probability", probability = "Absolute risk"
  )
  type <- check_choice(type, names(labels), "type")
  shown <- c("time", "estimate", if (check_flag(conf.int, "conf.int")) c("conf.low", "conf.high"))
  predicted <- predict(fit, newdata, type = type, level = level)
  curve <- paste0(fit$exposure$label, ": ", predicted$exposure)
  if (!is.null(predicted$stratum)) {
    curve <- paste0(curve, ", ", predicted$stratum)
  }
  check_curve_count(
    length(unique(curve)), "Pick exposures with `newdata`, or refit with `baseline = \"common\"`."
  )
  list(
    predicted = predicted, points = cbind(curve = factor(curve, unique(curve)), predicted[shown]),
    origin = min(0, predicted$time), start = as.numeric(type == "survival"),
    label = labels[[type]], log = ""
  )
}

# The `points` of each plan, with the ratio as their `time`, and the axis's `label`.
plan_picture <- function(plans, what) {
  labels <- c(
    efficiency.cohort = "Share of the full cohort's information",
    efficiency = "Share of partial likelihood's information",
    variance = "Scaled variance", variance.partial = "Scaled variance of partial likelihood",
    std.error = "Standard error of the log ratio", power = "Power"
  )
  what <- check_choice(what, intersect(names(labels), names(plans)), "what")
  plan <- ifelse(plans$design == "full", "full cohort", paste0(plans$design, ", m = ", plans$m))
  points <- data.frame(
    curve = factor(plan, unique(plan)), time = plans$ratio, estimate = plans[[what]]
  )
  # A share is shown against its whole, so that a small loss looks small.
  ends <- c(0, if (what %in% c("efficiency", "efficiency.cohort", "power")) 1)
  list(points = points[order(points$time), ], label = labels[[what]], ends = ends)
}

#' @rdname dsurv_efficiency
#' @export
plot.dsurv_efficiency <- function(x, what = "efficiency.cohort", ...) {
  picture <- plan_picture(x, what)
  curves <- split(picture$points, picture$points$curve)
  style <- curve_styles(length(curves), list(...))
  frame <- list(
    x = range(x$ratio), y = range(picture$ends, picture$points$estimate, finite = TRUE), log = "x",
    xlab = "Rate ratio (log scale)", ylab = picture$label
  )
  keyed_panel(frame, list(...), c(list(legend = names(curves)), style), function() {
    draw_lines(curves, style)
    for (k in which(vapply(curves, nrow, 0) == 1)) {
      graphics::points(curves[[k]]$time, curves[[k]]$estimate, col = style$col[k], pch = 19)
    }
  })
  invisible(x)
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_efficiency <- function(object, what = "efficiency.cohort", ...) {
  check_no_dots(...)
  picture <- plan_picture(object, what)
  points <- picture$points
  is_alone <- tabulate(points$curve)[points$curve] == 1
  ggplot2::ggplot(points, columns_aes(x = "time", y = "estimate", colour = "curve")) +
    list(
      if (!all(is_alone)) ggplot2::geom_line(columns_aes(linetype = "curve"), points[!is_alone, ]),
      if (any(is_alone)) ggplot2::geom_point(data = points[is_alone, ]),
      line_scales(curve_styles(nlevels(points$curve))), ggplot2::theme(legend.position = "top"),
      ggplot2::scale_x_log10(), ggplot2::expand_limits(y = picture$ends),
      ggplot2::labs(x = "Rate ratio (log scale)", y = picture$label)
    )
}
