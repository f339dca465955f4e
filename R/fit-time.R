# Fixes what the functions of `.time` take from the data.

# Knots and centres in a function of time are those that a row for each subject and event time would
# give. With more such rows than this, they are thinned in proportion.
most_time_rows <- 2e5

freeze_time <- function(fit, rows) {
  if (!uses_time(fit)) {
    return(fit)
  }
  terms <- fit$terms
  at_risk <- event_times(fit, without_weights(rows))
  share <- min(1, most_time_rows / sum(at_risk$n.risk))
  repeated <- rep(at_risk$time, ceiling(share * at_risk$n.risk))
  for (k in attr(terms, "timed")) {
    times <- if (k %in% attr(terms, "mixed")) own_times(fit, rows$y) else repeated
    place <- list(
      data = time_data(fit$model, k, TRUE, times), scope = formula_scope(terms),
      rows = length(times), name = variable_names(terms)[k]
    )
    written <- attr(terms, "variables")[[k + 1]]
    if (k %in% attr(terms, "mixed") && has_repeats(fit$model)) {
      written <- count_variable(written, c(place, rows["counts"]))
    }
    values <- evaluate_time(written, place$data, terms, place$name)
    attr(terms, "predvars")[[k + 1]] <-
      freeze_variable(makepredictcall(values, written), values, place, written)
  }
  fit$terms <- attr(fit$model, "terms") <- terms
  fit
}
