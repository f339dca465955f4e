# Compares a dsurv fit with coxph's, on untied data, in packages that are too slow to load for the
# tests or that few people have. Skips those that are not installed, and fails on a difference.
#
#   Rscript validation/packages.R

library(dsurv)
options(marginaleffects_model_classes = "dsurv")

patients <- transform(veteran, time = time + seq_along(time) / 1000)
model <- Surv(time, status) ~ trt + karno + celltype
fits <- list(dsurv(model, patients), coxph(model, patients))

columns <- function(table, ...) as.data.frame(table)[c(...)]

answers <- list(
  sjPlot = function(fit) {
    drawn <- sjPlot::plot_model(fit)$data
    page <- sjPlot::tab_model(fit)$page.content
    list(
      columns(drawn, "estimate", "conf.low", "conf.high", "p.value"),
      regmatches(page, gregexpr("[0-9]+[.][0-9]+", page))
    )
  },
  broom.helpers = function(fit) {
    table <- broom.helpers::tidy_plus_plus(fit, exponentiate = TRUE)
    list(
      columns(table, "label", "n_obs", "n_event", "exposure", "estimate", "conf.low", "p.value"),
      attr(table, "coefficients_label")
    )
  },
  gtsummary = function(fit) {
    table <- gtsummary::tbl_regression(fit, exponentiate = TRUE)$table_body
    columns(table, "label", "estimate", "conf.low", "p.value")
  },
  modelsummary = function(fit) {
    columns(modelsummary::get_estimates(fit), "term", "estimate", "std.error", "p.value")
  },
  marginaleffects = function(fit) {
    type <- if (inherits(fit, "dsurv")) "link" else "lp"
    slopes <- marginaleffects::avg_comparisons(fit, newdata = patients, type = type)
    columns(slopes, "estimate", "std.error")
  }
)

verdicts <- vapply(names(answers), function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    return("not installed")
  }
  found <- lapply(fits, answers[[package]])
  same <- all.equal(found[[1]], found[[2]], tolerance = 1e-5, check.attributes = FALSE)
  if (isTRUE(same)) "agrees" else paste("DIFFERS:", same[1])
}, "")
writeLines(paste(format(names(verdicts)), verdicts))
quit(status = as.integer(any(startsWith(verdicts, "DIFFERS"))))
