#' Limits on size and work
#'
#' Input past these limits is refused with an error of class `dsurv_error_limit`, before the
#' memory for it is taken. Running out of memory within them is an ordinary error, of class
#' `dsurv_error_memory` if it happens in building the model or in compiled code.
#'
#' | What | Limit |
#' |---|---|
#' | Rows | 500 million |
#' | Coefficients | 2,000 |
#' | Rows times coefficients | 10 billion |
#' | Rows at risk, summed over event times, where each is visited | 5 billion |
#' | Steps in the curves of one `survfit()` call | 100 million |
#' | Rows times `times` in one `predict()` call | 100 million |
#' | Sum of the weights in [dsurv_exact()], [dsurv_marginal()] and [dsurv_pb()] | 1e15 |
#'
#' Each row at risk is visited at each event time by `tt()` terms, by `efficient = TRUE` and by
#' robust errors for survival curves. Other work is close to linear in the rows.
#'
#' @name dsurv-limits
NULL

size_limits <- list(
  rows = list(most = 5e8, unit = "rows"),
  coefficients = list(most = 5000, unit = "coefficients"),
  cells = list(most = 1e10, unit = "rows times coefficients"),
  steps = list(most = 1e8, unit = "steps in its curves"),
  predictions = list(most = 1e8, unit = "predictions to make"),
  weight = list(most = 1e15, unit = "rows once the weights are counted")
)

check_limit <- function(size, limit, advice) {
  limit <- size_limits[[limit]]
  if (size > limit$most) {
    abort(
      "limit", "The model has ", big_number(size), " ", limit$unit, " and the limit is ",
      big_number(limit$most), ". ", advice
    )
  }
}
