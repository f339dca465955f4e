#' @rdname predict.dsurv_rr
#' @param parm Names or numbers of the terms in a [forest plot][dsurv-plots]; by default all.
#' @export
plot.dsurv_rr <- function(x, type = c("ratios", "calibration", "forest"), level = 0.95,
                          variance = NULL, ..., parm = NULL) {
  type <- check_plot_choice(type, c("ratios", "calibration"))
  if (type == "forest") {
    draw_term_forest(x, level, variance, parm, list(...))
  } else if (type == "ratios") {
    invisible(draw_ratios(ratio_points(check_fit(x), level, variance), estimand(x), list(...)))
  } else {
    invisible(draw_calibration(calibration_points(check_fit(x)), fitted_noun(x), list(...)))
  }
}

ratio_points <- function(fit, level, variance) {
  limits <- exp(confint(fit, level = level, variance = variance))
  shown <- is.finite(rowSums(log(limits)))
  if (!any(shown)) {
    abort("argument", "The fit has no finite ratio to draw.")
  }
  data.frame(
    term = rownames(limits), estimate = exp(fit$coefficients), conf.low = limits[, 1],
    conf.high = limits[, 2], row.names = NULL
  )[shown, ]
}

draw_ratios <- function(points, estimand, parameters) {
  margins <- graphics::par("mai")
  needed <- max(graphics::strwidth(points$term, "inches")) + 0.4
  margins[2] <- min(max(margins[2], needed), graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  heights <- rev(seq_len(nrow(points)))
  defaults <- list(
    x = points$estimate, y = heights, xlim = range(1, points$conf.low, points$conf.high),
    ylim = c(0.5, nrow(points) + 0.5), log = "x", ylab = "", yaxt = "n", bty = "n", pch = 19,
    xlab = capitalised(estimand), col = curve_styles(1)$col
  )
  settings <- utils::modifyList(defaults, parameters)
  do.call(graphics::plot, settings)
  graphics::abline(v = 1, lty = 3)
  graphics::segments(points$conf.low, heights, points$conf.high, col = settings$col, lwd = 2)
  graphics::axis(2, heights, points$term, las = 1, tick = FALSE)
  points
}

calibration_points <- function(fit) {
  observed <- observed_means(fit$model)
  fitted <- fitted_means(fit)
  weight <- times_or_either(observed$people * prior_weights(fit), frame_counts(fit$model))
  sums <- in_equal_groups(weight * cbind(1, fitted, observed$outcome), fitted, 10)
  data.frame(
    fitted = sums[, 2] / sums[, 1], observed = sums[, 3] / sums[, 1], weight = sums[, 1],
    row.names = NULL
  )
}

draw_calibration <- function(points, noun, parameters) {
  limits <- range(0, points$fitted, points$observed)
  defaults <- list(
    x = points$fitted, y = points$observed, xlim = limits, ylim = limits, bty = "l", pch = 19,
    las = 1,
    xlab = paste("Fitted", noun), ylab = paste("Observed", noun), col = curve_styles(1)$col
  )
  do.call(graphics::plot, utils::modifyList(defaults, parameters))
  graphics::abline(0, 1, lty = 3)
  points
}
