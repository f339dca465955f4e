# Vectors whose elements each stand for a number of people. `counts` may be NULL for one each.

count_column <- ".count"

count_total <- function(counts, rows) if (is.null(counts)) rows else as_count(sum(counts))

# Integers, if R has them so large.
as_count <- function(counts) {
  if (all(counts <= .Machine$integer.max)) as.integer(counts) else counts
}

# The rows of the people at these `places`, were the rows repeated.
rows_of_people <- function(places, counts) {
  if (is.null(counts)) places else findInterval(places - 1, cumsum(counts)) + 1
}

# Each distinct one of the `values`, and the `count` of people who have it.
tally <- function(values, counts = NULL) {
  distinct <- unique(values)
  list(values = distinct, count = sum_by_code(counts, match(values, distinct), length(distinct)))
}

# How many people of one tally can each be paired with one of their own in the other.
count_pairings <- function(first, second) {
  sum(pmin(first$count, second$count[match(first$values, second$values)]), na.rm = TRUE)
}

# The `first` row of each distinct one, in sorted order, and the `count` of people who have it.
distinct_rows <- function(columns, counts = NULL) {
  keys <- unlist(lapply(unname(columns), sort_keys), recursive = FALSE)
  sorted <- do.call(order, c(keys, method = "radix"))
  is_new <- seq_along(sorted) == 1
  for (key in keys) {
    is_new <- is_new | c(TRUE, diff(key[sorted]) != 0)
  }
  list(first = sorted[is_new], count = sum_by_code(counts[sorted], cumsum(is_new), sum(is_new)))
}

# Ranks that do not depend on the locale: a vector for each of the column's own columns.
sort_keys <- function(column) {
  if (is.data.frame(column)) {
    return(unlist(lapply(unname(column), sort_keys), recursive = FALSE))
  }
  values <- if (inherits(column, "integer64")) as.character(column) else unclass(column)
  values <- matrix(values, NROW(column))
  lapply(seq_len(ncol(values)), function(k) {
    distinct <- unique(values[, k])
    own <- if (is.character(distinct)) enc2utf8(distinct) else distinct
    match(values[, k], distinct[order(own, method = "radix")])
  })
}
