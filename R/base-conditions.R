# Classed conditions, and the phrases that their messages share.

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
  c(setdiff(notes, fit$cautions), paste0("Warning: ", fit$cautions, recycle0 = TRUE))
}

# The outermost call into this package, without arguments: do.call() would put the data there.
user_call <- function() {
  home <- topenv(environment(user_call))
  inside <- function(frame) identical(environment(sys.function(frame)), home)
  name <- sys.call(Find(inside, seq_len(sys.nframe())))[[1]]
  if (is.language(name)) as.call(list(name))
}

# "a, b and c", cut short after `most` items.
enumerate <- function(items, most = 5, last = "and") {
  items <- as.character(items)
  if (length(items) > most) {
    items <- c(items[seq_len(most)], paste(big_number(length(items) - most), "more"))
  }
  if (length(items) < 2) {
    return(paste(items, collapse = ""))
  }
  paste(paste(items[-length(items)], collapse = ", "), last, items[length(items)])
}

# "row 3" or "rows 3, 4 and 7".
name_rows <- function(rows, noun = "row") {
  paste0(noun, if (length(rows) > 1) "s", " ", enumerate(rows))
}

# "`x` and `z`".
name_terms <- function(terms, most = 5) {
  enumerate(paste0("`", gsub("^`([^`]*)`$", "\\1", terms), "`"), most)
}

# "1 row" or "1,200 rows".
count_of <- function(n, noun, plural = paste0(noun, "s")) {
  paste(big_number(n), if (n == 1) noun else plural)
}

big_number <- function(n) {
  vapply(n, function(n) format(n, big.mark = ",", scientific = n >= 1e12, digits = 4), "")
}
