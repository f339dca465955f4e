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
  check_curve_count(
    length(curves), "Pick exposures with `newdata`, or refit with `baseline = \"common\"`."
  )
  start <- c(time = min(0, points$time), value = as.numeric(type == "survival"))
  draw_curves(curves, start, conf.int, labels[[type]], list(...))
  invisible(points)
}

#' @rdname dsurv_efficiency
#' @export
plot.dsurv_efficiency <- function(x, what = "efficiency", ...) {
  labels <- c(
    efficiency = "Efficiency against partial likelihood",
    efficiency.cohort = "Efficiency against the full cohort",
    variance = "Scaled variance", variance.partial = "Scaled variance of partial likelihood",
    std.error = "Standard error of the log ratio", power = "Power"
  )
  what <- check_choice(what, intersect(names(labels), names(x)), "what")
  plan <- ifelse(x$design == "full", "full cohort", paste0(x$design, ", m = ", x$m))
  curves <- split(as.data.frame(x)[order(x$ratio), ], factor(plan, unique(plan))[order(x$ratio)])
  open_curve_plot(
    list(x = x$ratio, y = x[[what]], log = "x", xlab = "Rate ratio", ylab = labels[[what]]),
    list(...), length(curves)
  )
  style <- curve_styles(length(curves))
  for (i in seq_along(curves)) {
    graphics::lines(
      curves[[i]]$ratio, curves[[i]][[what]],
      type = if (nrow(curves[[i]]) > 1) "l" else "p", col = style$col[i], lty = style$lty[i],
      lwd = 2, pch = 19
    )
  }
  curve_legend(names(curves), style)
  invisible(x)
}
