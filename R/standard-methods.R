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
  for (own in split_causes(shown)) {
    writeLines(paste("Cause:", unique(own$cause), recycle0 = TRUE))
    print(standard_lines(own[order(own$time), ], x$conf.level, digits), row.names = FALSE)
    cat("\n")
  }
  print_notes(
    if (count < length(times)) paste0(count, " of ", length(times), " times; tidy() has them all."),
    if (anyNA(shown$estimate)) "There is no ratio while the first scenario's value is 0.",
    paste0("Model: ", x$model, "."), unname(x$cautions)
  )
  invisible(x)
}

# Ratios share one number of decimals and the other rows another, by their typical size.
standard_lines <- function(table, level, digits) {
  sizes <- ave(abs(table$estimate), table$quantity == "ratio", FUN = function(values) {
    median(values[values > 0], na.rm = TRUE)
  })
  decimals <- as.integer(pmax(0, digits - 1 - floor(log10(sizes)), na.rm = TRUE))
  show <- function(values) sprintf("%.*f", decimals, values)
  lines <- data.frame(
    replace(format(table$time), duplicated(table$time), ""), format(line_labels(table)),
    show(table$estimate), paste(show(table$conf.low), "to", show(table$conf.high))
  )
  setNames(lines, c("time", " ", "estimate", paste(percent(level), "interval")))
}

# Such as "trt=1", "trt=1 minus trt=0" and "trt=1 over trt=0".
line_labels <- function(table, reference = table$scenario[1]) {
  link <- c(difference = "minus", ratio = "over")[table$quantity]
  unname(ifelse(is.na(link), table$scenario, paste(table$scenario, link, reference)))
}

#' @rdname dsurv_standardise
#' @export
tidy.dsurv_standardise <- function(x, ...) as_tidy_frame(as.data.frame(x))

#' @export
as.data.frame.dsurv_standardise <- function(x, ...) check_format(x)$table
