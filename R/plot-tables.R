# The fitted and observed ratios of tables, in base graphics and as a ggplot.

#' @rdname predict.dsurv_tables
#' @export
plot.dsurv_tables <- function(x, level = 0.95, variance = x$variance, ...) {
  picture <- table_picture(x, level, variance)
  shown <- picture$shown
  is_scale <- !is.factor(shown$along)
  frame <- list(
    x = range(as.numeric(shown$along)) + if (is_scale) 0 else c(-0.5, 0.5), y = picture$limits,
    log = "y", xlab = x$axis$label, ylab = picture$label, xaxt = if (is_scale) "s" else "n"
  )
  colours <- curve_styles(2, list(...))$col
  keyed_panel(frame, list(...), NULL, function() draw_tables(picture, is_scale, colours))
  invisible(shown[names(shown) != "curve"])
}

draw_tables <- function(picture, is_scale, colours) {
  shown <- picture$shown
  if (!is_scale) {
    graphics::axis(1, seq_along(levels(shown$along)), levels(shown$along))
  }
  graphics::abline(h = 1, lty = 3)
  for (curve in split(shown, shown$curve, drop = TRUE)) {
    draw_fitted_ratios(curve[order(curve$along), ], is_scale, colours[1])
    if (is.factor(curve$curve)) {
      last <- curve[which.max(curve$along), ]
      graphics::text(last$along, last$fitted, last$curve, adj = c(1, -0.5), cex = 0.8, xpd = NA)
    }
  }
  marks <- picture$marks
  graphics::points(marks$x, marks$y, pch = marks$symbol, cex = marks$size, col = colours[2])
}

#' @exportS3Method ggplot2::autoplot
autoplot.dsurv_tables <- function(object, level = 0.95, variance = object$variance, ...) {
  check_no_dots(...)
  picture <- table_picture(object, level, variance)
  shown <- picture$shown
  colours <- curve_styles(2)$col
  mapping <- columns_aes(x = "along", y = "fitted", ymin = "lower", ymax = "upper")
  layers <- if (is.factor(shown$along) || length(unique(shown$along)) == 1) {
    ggplot2::geom_crossbar(
      data = shown[!duplicated(shown[c("along", "curve")]), ], colour = colours[1],
      fill = translucent(colours[1], 0.2), na.rm = TRUE
    )
  } else {
    lines <- if (is.factor(shown$curve)) columns_aes(linetype = "curve")
    list(
      ggplot2::geom_ribbon(columns_aes(group = "curve"), fill = colours[1], alpha = 0.2),
      ggplot2::geom_line(lines, colour = colours[1])
    )
  }
  ggplot2::ggplot(shown, mapping) +
    ggplot2::geom_hline(yintercept = 1, linetype = 3) +
    layers +
    ggplot2::geom_point(
      columns_aes(x = "x", y = "y"), picture$marks,
      shape = picture$marks$symbol, size = 2 * picture$marks$size, colour = colours[2],
      inherit.aes = FALSE
    ) +
    ggplot2::scale_y_log10() +
    ggplot2::coord_cartesian(ylim = picture$limits) +
    ggplot2::labs(x = object$axis$label, y = picture$label, linetype = NULL)
}

# The tables that are `shown`, the `marks` of what was observed, and the `limits` and `label`.
table_picture <- function(fit, level, variance) {
  variance <- check_variance(check_format(fit), variance, "variance")
  shown <- table_plot_data(fit, check_level(level), variance)
  marks <- if (fit$survival && !is.factor(shown$along)) pooled_runs(shown) else shown
  ratios <- c(1, marks$observed, shown$fitted, shown$lower, shown$upper)
  limits <- exp(grDevices::extendrange(log(ratios[which(ratios > 1e-6 & ratios < 1e6)]), f = 0.06))
  symbol <- ifelse(marks$observed == 0, 6, ifelse(is.finite(marks$observed), 1, 2))
  size <- ifelse(symbol == 1, 0.5 + 1.5 * sqrt(marks$information / max(marks$information)), 0.6)
  list(
    shown = shown[!names(shown) %in% c("above", "below")], limits = limits,
    label = paste(capitalised(estimand(fit)), "(log scale)"),
    marks = data.frame(
      x = as.numeric(marks$along), y = pmin(pmax(marks$observed, limits[1]), limits[2]),
      symbol, size
    )
  )
}

# A risk set with few events has a ratio of 0 or infinity, whatever the truth. So neighbouring ones
# are pooled, by Mantel and Haenszel's ratio, until they have the information of about 15 events.
pooled_runs <- function(shown) {
  do.call(rbind, lapply(split(shown, shown$curve, drop = TRUE), function(own) {
    sums <- own$information * cbind(1, own$along)
    count <- min(12, max(1, floor(sum(own$information) / 3.75)))
    sums <- in_equal_groups(cbind(sums, own$above, own$below), own$along, count)
    data.frame(
      along = sums[, 2] / sums[, 1], observed = sums[, 3] / sums[, 4], information = sums[, 1]
    )
  }))
}

table_plot_data <- function(fit, level, variance) {
  counts <- as.data.frame(fit$counts)
  sizes <- list(counts$n11 + counts$n12, counts$n21 + counts$n22)
  total <- sizes[[1]] + sizes[[2]]
  bases <- if (table_method_of(fit)$ratio == "odds") counts[c("n12", "n22")] else sizes
  above <- counts$n11 * bases[[2]] / total
  below <- counts$n21 * bases[[1]] / total
  found <- table_log_ratios(fit, fit$shifted$x, variance)
  margin <- critical_z(level) * found$se.fit
  shown <- data.frame(
    along = fit$axis$values, curve = fit$axis$curves,
    observed = above / below, above, below,
    information = (counts$n11 + counts$n21) * (sizes[[1]] / total) * (sizes[[2]] / total),
    fitted = exp(found$fit), lower = exp(found$fit - margin), upper = exp(found$fit + margin)
  )
  shown[fit$informative, ]
}

draw_fitted_ratios <- function(curve, is_scale, colour) {
  position <- as.numeric(curve$along)
  shade <- translucent(colour, 0.2)
  if (is_scale && length(unique(position)) > 1) {
    known <- which(is.finite(log(curve$lower) + log(curve$upper)))
    for (run in split(known, known - seq_along(known))) {
      draw_ribbon(position[run], curve$lower[run], curve$upper[run], shade)
    }
    graphics::lines(position, curve$fitted, col = colour, lwd = 2)
  } else {
    curve <- curve[!duplicated(position), ]
    left <- unique(position) - 0.4
    graphics::rect(left, curve$lower, left + 0.8, curve$upper, col = shade, border = NA)
    graphics::segments(left, curve$fitted, left + 0.8, col = colour, lwd = 2)
  }
}
