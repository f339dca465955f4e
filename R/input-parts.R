# A design holds its columns in `parts`, so that a factor stays codes and nothing is copied.
#
# A part has `values`, a vector of doubles, and `columns`, its column in the design. With `codes` it
# has one of `columns` for each level, or 0 for none, in which the row's value goes: 1 if there
# are no values. `size` counts the columns.
#
# The columns that are `changing` with time are these times a column of `basis`, which has a row for
# each time of `grid`; or, with tt(), they come from the function `expand` and have no parts.

plain_design <- function(columns) {
  part <- function(k) list(values = as.double(columns[[k]]), columns = k)
  list(parts = lapply(seq_along(columns), part), size = length(columns))
}

# Puts each column at its place in `to`, or drops it if that is 0.
move_columns <- function(design, to, size) {
  parts <- lapply(design$parts, function(part) {
    part$columns <- c(0L, as.integer(to))[part$columns + 1L]
    part
  })
  list(parts = Filter(function(part) any(part$columns > 0), parts), size = size)
}

select_columns <- function(design, columns) {
  moved <- move_columns(design, match(seq_len(design$size), columns, 0L), length(columns))
  c(moved, list(names = design$names[columns]))
}

design_rows <- function(design, rows) {
  design$parts <- lapply(design$parts, function(part) {
    held <- intersect(names(part), c("values", "codes"))
    replace(part, held, lapply(part[held], `[`, rows))
  })
  design
}

# The design as one matrix.
design_matrix <- function(design, rows) {
  x <- matrix(0, rows, design$size, dimnames = list(NULL, design$names))
  for (part in design$parts) {
    used <- part$columns > 0
    if (is.null(part$codes)) {
      x[, part$columns] <- part$values
      next
    }
    at <- which(used[part$codes])
    x[cbind(at, part$columns[part$codes[at]])] <- if (is.null(part$values)) 1 else part$values[at]
    x[c(which(is.na(part$codes)), which(is.na(part$values))), part$columns[used]] <- NA
  }
  x
}

design_column <- function(design, k, rows) {
  part <- Find(function(part) k %in% part$columns, design$parts)
  if (is.null(part$codes)) {
    return(part$values)
  }
  c(design_matrix(select_columns(list(parts = list(part), size = design$size), k), rows))
}

# A number for each column: `plain(values)`, or for a coded part `coded(codes, values, levels)`,
# which gives one for each level.
over_columns <- function(design, plain, coded) {
  found <- numeric(design$size)
  for (part in design$parts) {
    own <- if (is.null(part$codes)) {
      plain(part$values)
    } else {
      coded(part$codes, part$values, length(part$columns))
    }
    found[part$columns] <- own[part$columns > 0]
  }
  found
}
