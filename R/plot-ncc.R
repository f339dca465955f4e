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
