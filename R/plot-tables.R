#' @rdname predict.dsurv_tables
#' @export
plot.dsurv_tables <- function(x, level = 0.95, variance = x$variance, ...) {
  variance <- check_variance(check_format(x), variance, "variance")
  shown <- table_plot_data(x, check_level(level), variance)
  position <- as.numeric(shown$along)
  is_scale <- !is.factor(shown$along)
  ratios <- c(1, shown$observed, shown$fitted, shown$lower, shown$upper)
  frame <- list(
    x = range(position) + if (is_scale) 0 else c(-0.5, 0.5), y = c(1, 1), type = "n", log = "y",
    ylim = exp(grDevices::extendrange(log(ratios[ratios > 1e-6 & ratios < 1e6]), f = 0.06)),
    xlab = x$axis$label, ylab = sub("^(.)", "\\U\\1", estimand(x), perl = TRUE), las = 1,
    xaxt = if (is_scale) "s" else "n"
  )
  do.call(graphics::plot.default, utils::modifyList(frame, list(...)))
  if (!is_scale) {
    graphics::axis(1, seq_along(levels(shown$along)), levels(shown$along))
  }
  graphics::abline(h = 1, lty = 3)
  colours <- grDevices::palette.colors(palette = "Okabe-Ito")
  for (curve in split(shown, shown$curve, drop = TRUE)) {
    draw_fitted_ratios(curve[order(curve$along), ], is_scale, colours[["blue"]])
    if (is.factor(curve$curve)) {
      last <- curve[which.max(curve$along), ]
      graphics::text(last$along, last$fitted, last$curve, adj = c(1, -0.5), cex = 0.8, xpd = NA)
    }
  }
  draw_observed_ratios(position, shown$observed, shown$information, colours[["vermillion"]])
  invisible(shown[names(shown) != "curve"])
}

table_plot_data <- function(fit, level, variance) {
  counts <- as.data.frame(fit$counts)
  sizes <- list(counts$n11 + counts$n12, counts$n21 + counts$n22)
  total <- sizes[[1]] + sizes[[2]]
  bases <- if (table_method_of(fit)$ratio == "odds") counts[c("n12", "n22")] else sizes
  found <- table_log_ratios(fit, fit$shifted$x, variance)
  margin <- qnorm((1 + level) / 2) * found$se.fit
  shown <- data.frame(
    along = fit$axis$values, curve = fit$axis$curves,
    observed = counts$n11 * bases[[2]] / (counts$n21 * bases[[1]]),
    information = (counts$n11 + counts$n21) * (sizes[[1]] / total) * (sizes[[2]] / total),
    fitted = exp(found$fit), lower = exp(found$fit - margin), upper = exp(found$fit + margin)
  )
  shown[fit$informative, ]
}

draw_fitted_ratios <- function(curve, is_scale, colour) {
  position <- as.numeric(curve$along)
  shade <- grDevices::adjustcolor(colour, 0.2)
  if (is_scale && length(unique(position)) > 1) {
    known <- which(is.finite(log(curve$lower) + log(curve$upper)))
    for (run in split(known, known - seq_along(known))) {
      outline <- c(curve$lower[run], rev(curve$upper[run]))
      graphics::polygon(position[c(run, rev(run))], outline, col = shade, border = NA)
    }
    graphics::lines(position, curve$fitted, col = colour, lwd = 2)
  } else {
    curve <- curve[!duplicated(position), ]
    left <- unique(position) - 0.4
    graphics::rect(left, curve$lower, left + 0.8, curve$upper, col = shade, border = NA)
    graphics::segments(left, curve$fitted, left + 0.8, col = colour, lwd = 2)
  }
}

draw_observed_ratios <- function(position, observed, information, colour) {
  ends <- graphics::grconvertY(c(0.02, 0.98), "npc")
  height <- ifelse(observed == 0, min(ends), ifelse(is.finite(observed), observed, max(ends)))
  symbol <- ifelse(observed == 0, 6, ifelse(is.finite(observed), 1, 2))
  size <- ifelse(symbol == 1, 0.5 + 1.5 * sqrt(information / max(information)), 0.6)
  graphics::points(position, height, pch = symbol, cex = size, col = colour)
}
