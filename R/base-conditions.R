# Classed conditions, and the warnings that a fit keeps.

# Raises an error of classes dsurv_error_<kind> and dsurv_error. `...` is pasted together.
abort <- function(kind, ...) {
  stop(errorCondition(
    paste0(...),
    class = c(paste0("dsurv_error_", kind), "dsurv_error"), call = user_call()
  ))
}

# Raises a warning of classes dsurv_warning_<kind> and dsurv_warning.
warn <- function(kind, ...) {
  warning(warningCondition(
    paste0(...),
    class = c(paste0("dsurv_warning_", kind), "dsurv_warning"), call = user_call()
  ))
}

# Evaluates `fit`. The warnings that this raises stay in its `cautions`, named by their kind, so
# that whoever prints it later sees them too.
keep_cautions <- function(fit) {
  cautions <- character()
  fit <- withCallingHandlers(fit, dsurv_warning = function(warning) {
    kind <- sub("dsurv_warning_", "", class(warning)[1], fixed = TRUE)
    cautions <<- c(cautions, setNames(conditionMessage(warning), kind))
  })
  fit$cautions <- cautions[!duplicated(cautions)]
  fit
}

# Evaluates `expr`, and lets only the first warning of each kind through.
warn_once <- function(expr) {
  given <- character()
  withCallingHandlers(expr, dsurv_warning = function(warning) {
    if (class(warning)[1] %in% given) invokeRestart("muffleWarning")
    given <<- c(given, class(warning)[1])
  })
}

# The `notes` of a printout, with each of the fit's cautions once.
with_cautions <- function(notes, fit) {
  # An older fit's caution of separation has other words.
  if ("infinite" %in% names(fit$cautions)) {
    notes <- notes[setdiff(seq_along(notes), which(names(notes) == "infinite"))]
  }
  c(setdiff(notes, fit$cautions), paste0("Warning: ", fit$cautions, recycle0 = TRUE))
}

# The outermost call into this package, without arguments: do.call() would put the data there.
user_call <- function() {
  home <- topenv(environment(user_call))
  inside <- function(frame) identical(environment(sys.function(frame)), home)
  name <- sys.call(Find(inside, seq_len(sys.nframe())))[[1]]
  if (is.language(name)) as.call(list(name))
}
