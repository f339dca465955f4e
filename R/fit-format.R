# The format of saved results.

# Raise this when a fit's fields change, and teach check_format() to bring older fits up to date.
# The earlier formats need no migration: all that they lack, such as `cautions`, `route`, `raw`,
# `causes`, `firth`, `smoothing`, `shared`, `engine` and the terms' marks, may be NULL.
fit_format <- 8L

# Every method starts here, so a result from another release is dealt with in one place.
check_format <- function(result) {
  if (!isTRUE(result$format_version <= fit_format)) {
    abort("version", "This fit was saved by a later version of dsurv. Update the package.")
  }
  result
}

check_fit <- function(fit, name = "fit") {
  if (missing(fit)) {
    abort("argument", "`", name, "` is missing. Give a fit from dsurv_bp() or another fitter.")
  }
  if (!inherits(fit, "dsurv")) {
    abort(
      "argument", "`", name, "` must be a fit from dsurv_bp() or another dsurv fitter, not ",
      describe(fit), "."
    )
  }
  check_format(fit)
}
