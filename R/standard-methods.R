# The methods of dsurv_standardise()'s result.

standard_nouns <- c(risk = "risk", survival = "survival", rmst = "restricted mean survival time")

#' @rdname dsurv_standardise
#' @param x A result of `dsurv_standardise()`.
#' @param digits The number of significant digits to print.
#' @param ... Not used.
#' @export
print.dsurv_standardise <- function(x, digits = 3, ...) {
  table <- check_format(x)$table
  times <- unique(table$time)
  count <- min(length(times), 5)
  shown <- table[table$time %in% times[ceiling(seq_len(count) * length(times) / count)], ]
  print_notes(paste0(
    "Standardised ", standard_nouns[[x$type]], ", averaged over ",
    if (x$is_outside) paste(count_of(x$n, "row"), "of newdata") else count_of(x$n, "subject"), "."
  ))
  cat("\n")
  print(data.frame(
    time = replace(format(shown$time), duplicated(shown$time), ""),
    ` ` = format(line_labels(shown)), estimate = fixed_digits(shown$estimate, digits),
    setNames(list(paste(
      fixed_digits(shown$conf.low, digits), "to", fixed_digits(shown$conf.high, digits)
    )), paste(percent(x$conf.level), "interval")),
    check.names = FALSE
  )[order(shown$time), ], row.names = FALSE)
  cat("\n")
  print_notes(
    if (count < length(times)) paste0(count, " of ", length(times), " times; tidy() has them all."),
    if (anyNA(shown$estimate)) "There is no ratio while the first scenario's value is 0.",
    paste("Model:", x$model), unname(x$cautions)
  )
  invisible(x)
}

# So many digits of a typical value, and as many decimals for the others.
fixed_digits <- function(values, digits) {
  size <- median(abs(values[is.finite(values) & values != 0]))
  formatC(values, max(0, digits - 1 - floor(log10(size)), na.rm = TRUE), format = "f")
}

# Such as "trt=1", "trt=1 minus trt=0" and "trt=1 over trt=0".
line_labels <- function(table, reference = table$scenario[1]) {
  link <- c(difference = "minus", ratio = "over")[table$quantity]
  ifelse(is.na(link), table$scenario, paste(table$scenario, link, reference))
}

#' @rdname dsurv_standardise
#' @export
tidy.dsurv_standardise <- function(x, ...) as_tidy_frame(as.data.frame(x))

#' @export
as.data.frame.dsurv_standardise <- function(x, ...) check_format(x)$table
