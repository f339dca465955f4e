# Checks of single arguments. Each returns the value it checked.

check_flag <- function(value, name) {
  if (!is.logical(value) || length(value) != 1 || is.na(value)) {
    abort("argument", "`", name, "` must be TRUE or FALSE, not ", describe(value), ".")
  }
  value
}

# One finite number strictly between `above` and `below`.
check_number <- function(value, name, above = -Inf, below = Inf, whole = FALSE) {
  is_number <- is.numeric(value) && length(value) == 1 && is.finite(value)
  if (!is_number || any(value <= above, value >= below, whole & value != round(value))) {
    bounds <- c(paste("above", above), paste("below", below))[is.finite(c(above, below))]
    wanted <- c("one", if (whole) "whole", "number", enumerate(bounds)[length(bounds) > 0])
    abort(
      "argument", "`", name, "` must be ", paste(wanted, collapse = " "), ", not ",
      describe(value), "."
    )
  }
  value
}

check_level <- function(value, name = "level") {
  check_number(value, name, above = 0, below = 1)
}

# Like match.arg(): the whole vector of choices means the first, and a prefix is enough.
check_choice <- function(value, choices, name) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  index <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(index)) {
    abort(
      "argument", "`", name, "` must be ", enumerate(dQuote(choices, FALSE), Inf, "or"),
      ", not ", describe(value), "."
    )
  }
  choices[index]
}

# Refuses whatever reached `...`, so that a misspelt argument is never ignored.
check_no_dots <- function(..., .known = names(formals(sys.function(sys.parent())))) {
  if (...length() > 0) {
    refuse_arguments(c(...names(), "")[1], .known)
  }
}

refuse_arguments <- function(name, known) {
  known <- setdiff(known, "...")
  if (is.na(name) || !nzchar(name)) {
    abort("argument", "An unnamed argument is left over. Name it: ", name_terms(known, Inf), ".")
  }
  distance <- utils::adist(name, known, ignore.case = TRUE)
  advice <- if (min(distance) <= 2) {
    paste0("Did you mean `", known[which.min(distance)], "`?")
  } else {
    paste0("The arguments are ", name_terms(known, Inf), ".")
  }
  abort("argument", "There is no argument `", name, "`. ", advice)
}
