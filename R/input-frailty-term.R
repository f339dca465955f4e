# The arguments of frailty() in a formula.

# Stands for frailty() in a formula. `sparse` and `eps` only steer survival's computation.
frailty_groups <- function(x, distribution = "gamma", ..., theta = NULL, df = NULL,
                           method = "em", sparse = NULL, eps = NULL) {
  laws <- c("gamma", "gaussian")
  law <- if (is.character(distribution)) laws[pmatch(distribution, laws)]
  if (length(law) != 1 || is.na(law)) {
    abort(
      "frailty", "The `distribution` of a frailty must be \"gamma\" or \"gaussian\", not ",
      describe(distribution), "."
    )
  }
  given <- c(if (!is.null(theta)) "fixed", if (!is.null(df)) "df")
  if (any(...length() > 0, length(given) > 1, !isTRUE(method %in% c("em", given)), df %in% 0)) {
    abort(
      "frailty", "A frailty's variance is found by maximum likelihood, or is set by `theta` or by ",
      "a positive `df`. Leave out any other setting, such as `method`."
    )
  }
  if (!is.atomic(x) || !is.null(dim(x))) {
    abort("frailty", "frailty() takes one variable that marks the groups, not ", describe(x), ".")
  }
  df <- if (!is.null(df)) check_number(df, "df", above = 0)
  structure(plain_column(x), frailty = list(law = law, fixed = check_theta(theta), df = df))
}

check_theta <- function(theta) {
  is_zero <- is.numeric(theta) && isTRUE(theta == 0)
  if (is.null(theta) || is_zero) theta else check_number(theta, "theta", above = 0, below = 400)
}
