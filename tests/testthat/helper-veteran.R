# The veteran trial by month, with columns to use as weights, clusters and strata.
monthly_veteran <- function() {
  data <- survival::veteran
  rownames(data) <- NULL
  data$month <- ceiling(data$time / 30)
  data$count <- rep_len(1:3, nrow(data))
  data$centre <- rep_len(1:23, nrow(data))
  data
}

six_fitters <- c(
  "dsurv_bp", "dsurv_wmh", "dsurv_pb", "dsurv_exact", "dsurv_marginal", "dsurv_pooled"
)

# A fit by each fitter, whose call can be evaluated again where this was called.
fit_all_six <- function(...) {
  arguments <- as.list(sys.call())[-1]
  caller <- parent.frame()
  lapply(setNames(nm = six_fitters), function(fitter) {
    own <- as.call(c(as.name(fitter), arguments))
    suppressWarnings(eval(own, caller), classes = "dsurv_warning_small_sets")
  })
}
