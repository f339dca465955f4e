# Two models of the same people, each of which was counted by its own variables.

# Both fits, on the rows of the one that has more. Fits of other people are left as they are.
on_same_rows <- function(first, second) {
  fits <- list(first, second)
  counts <- lapply(fits, function(fit) frame_counts(fit$model))
  if (any(lengths(counts) == 0) || identical(counts[[1]], counts[[2]])) {
    return(fits)
  }
  for (k in order(lengths(counts))) {
    frame <- quietly(frame_on_rows(fits[[k]], fits[[3 - k]]))
    if (!is.null(frame) && identical(counted_frame(frame), counted_frame(fits[[k]]$model))) {
      fits[[k]]$model <- frame
      break
    }
  }
  fits
}

# The frame of `fit`, for the rows of `other`.
frame_on_rows <- function(fit, other) {
  inputs <- kept_frame(other)
  columns <- Map(function(name, k) {
    is_shared <- name %in% names(other$model)
    if (is_shared) other$model[[name]] else new_frame(fit, inputs, wanted = k)[[1]]
  }, names(fit$model), seq_along(fit$model))
  structure(
    columns,
    class = "data.frame", row.names = attr(other$model, "row.names"), terms = fit$terms
  )
}

# The people of a frame, in a form that does not depend on how they are split into rows. Terms
# that were evaluated anew may differ by rounding.
counted_frame <- function(frame) {
  columns <- lapply(.subset(frame, names(frame) != "(counts)"), function(column) {
    if (is.double(column)) signif(unclass(column), 9) else column
  })
  found <- distinct_rows(columns, frame_counts(frame))
  c(lapply(columns, function(column) as.vector(take_rows(column, found$first))), list(found$count))
}
