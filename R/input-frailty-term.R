# The arguments of frailty() in a formula.

# Stands for frailty() in a formula. `sparse` and `eps` only steer survival's computation.
frailty_groups <- function(x, distribution = "gamma", ..., theta = NULL, method = "em",
                           sparse = NULL, eps = NULL) {
  laws <- c("gamma", "gaussian")
  law <- if (is.character(distribution)) laws[pmatch(distribution, laws)]
  if (length(law) != 1 || is.na(law)) {
    abort(
      "frailty", "The `distribution` of a frailty must be \"gamma\" or \"gaussian\", not ",
      describe(distribution), "."
    )
  }
  if (...length() > 0 || !isTRUE(method %in% c("em", if (!is.null(theta)) "fixed"))) {
    abort(
      "frailty", "A frailty's variance is found by maximum likelihood, or fixed by `theta`. Leave ",
      "out ", name_terms(c(Filter(nzchar, ...names()), "method")[1]), " and any other setting."
    )
  }
  if (!is.atomic(x) || !is.null(dim(x))) {
    abort("frailty", "frailty() takes one variable that marks the groups, not ", describe(x), ".")
  }
  structure(plain_column(x), frailty = list(law = law, fixed = check_theta(theta)))
}

check_theta <- function(theta) {
  is_zero <- is.numeric(theta) && isTRUE(theta == 0)
  if (is.null(theta) || is_zero) theta else check_number(theta, "theta", above = 0, below = 400)
}
