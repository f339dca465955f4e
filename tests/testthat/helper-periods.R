veteran_months <- function() {
  data <- survival::veteran
  cbind(data, month = ceiling(data$time / 30), treat = data$trt - 1)
}

# A row for each row of a grouped_cohort() in each of its `periods`, with the outcome `y`.
period_rows <- function(data, periods, start = 0) {
  at <- which(outer(data$t, periods, `>=`) & outer(start + 0 * data$t, periods, `<`), TRUE)
  rows <- cbind(data[at[, 1], ], .time = periods[at[, 2]])
  cbind(rows, y = rows$s * (rows$t == rows$.time))
}

period_glm <- function(formula, rows, link = "logit", weights = rep(1, nrow(rows))) {
  formula <- update(formula, y ~ .)
  arguments <- list(formula, binomial(link), rows, weights, epsilon = 1e-14, maxit = 200)
  suppressWarnings(do.call(glm, arguments))
}

# The row of `table` for this quantity, as its estimate and error.
line_of <- function(result, quantity) {
  unlist(result$table[result$table$quantity == quantity, c("estimate", "std.error")][1, ])
}
