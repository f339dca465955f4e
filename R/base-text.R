# The phrases that messages and printouts share, and text that may hold numbers.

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

describe <- function(value) {
  if (is.null(value) || (is.atomic(value) && length(value) == 1 && !is.object(value))) {
    return(deparse(unname(value)))
  }
  paste0("an object of class ", class(value)[1], " and length ", length(value))
}

percent <- function(share) {
  paste0(format(100 * share, digits = 2, scientific = FALSE), "%")
}

capitalised <- function(text) sub("^(.)", "\\U\\1", text, perl = TRUE)

with_article <- function(noun) {
  paste(if (grepl("^[aeiou]", noun)) "an" else "a", noun)
}

format_time <- function(times) {
  vapply(times, format, "", digits = 7, scientific = 10, USE.NAMES = FALSE)
}

# In quotes, with tabs and bytes that are not valid text shown as escapes.
quote_text <- function(values) encodeString(as.character(values), quote = "\"")

# A code with a leading zero, such as "007", is a label.
reads_as_number <- function(text, point = "[.]") {
  digits <- paste0("((0|[1-9][0-9]*)(", point, "[0-9]*)?|", point, "[0-9]+)")
  grepl(paste0("^\\s*[-+]?", digits, "([eE][-+]?[0-9]+)?\\s*$"), text, perl = TRUE, useBytes = TRUE)
}

describe_non_numbers <- function(others, cells) {
  if (cells == 0) {
    return("only numbers")
  }
  paste0("numbers in all but ", count_of(cells, "cell"), ": ", enumerate(quote_text(others)))
}

# Prints each of its arguments' elements as a paragraph.
print_notes <- function(...) {
  writeLines(strwrap(c(...), width = min(getOption("width"), 90), exdent = 2))
}

# A call made by do.call() holds the data themselves, so it is cut short.
print_call <- function(call) {
  if (is.function(call[[1]])) {
    call[[1]] <- as.name("dsurv")
  }
  lines <- deparse(call, nlines = 7)
  cat(
    "Call:", lines[seq_len(min(6, length(lines)))], if (length(lines) > 6) "    ...", "", sep = "\n"
  )
}
