# Reading a frailty() term: its law, and each row's group.

# The frame with that column made plain. Its terms gain "frailty": the term's `label`, its `law`,
# and the variance if that is `fixed`, or the `df` that it must give.
read_frailty <- function(frame) {
  terms <- attr(frame, "terms")
  at <- special_variables(terms, "frailty")
  if (length(at) == 0) {
    return(frame)
  }
  if (length(at) > 1) {
    abort(
      "frailty", "A formula may have one frailty() term. Keep the finer grouping, and put the ",
      "other in strata() or among the covariates."
    )
  }
  attr(terms, "frailty") <- c(label = own_term(at, terms), attr(.subset2(frame, at), "frailty"))
  written <- written_variable(terms, at)
  attr(terms, "predvars")[[at + 1]] <- match.call(frailty_groups, written)$x
  frame <- change_columns(frame, seq_along(frame) == at, function(column, name) {
    structure(column, frailty = NULL)
  })
  structure(frame, terms = terms)
}

frailty_term <- function(fit) attr(.subset2(fit, "terms"), "frailty")

has_frailty <- function(fit) !is.null(frailty_term(fit))

is_frailty_estimated <- function(fit) {
  has_frailty(fit) && is.null(c(frailty_term(fit)$fixed, frailty_term(fit)$df))
}

# The groups that a frame has, in order.
frailty_levels <- function(frame) {
  values <- special_value(frame, attr(frame, "terms"), "frailty")
  if (is.factor(values)) levels(droplevels(values)) else sort(unique(values))
}

# Each row's place among the fit's groups. In new data it is 0 where the group is not known.
frailty_codes <- function(fit, frame = fit$model) {
  if ("(group)" %in% names(frame)) {
    return(frame[["(group)"]])
  }
  match(special_value(frame, fit$terms, "frailty"), fit$shared$groups)
}
