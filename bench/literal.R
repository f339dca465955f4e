# Answers by the literal equations, for data that no other package can fit in reasonable time or
# memory.

# One Newton step on Breslow's score from the fit's coefficients. It goes nowhere if they are right.
breslow_step <- function(fit, data) {
  x <- Matrix::sparse.model.matrix(delete.response(terms(formula(fit))), data)[, -1]
  risk <- exp(as.vector(x %*% coef(fit)))
  sums <- rowsum(cbind(risk, data$status), data$time)
  hazard <- cumsum(sums[, 2] / rev(cumsum(rev(sums[, 1]))))
  residuals <- data$status - risk * hazard[match(data$time, rownames(sums))]
  coef(fit) + as.vector(vcov(fit, "naive") %*% as.vector(Matrix::crossprod(x, residuals)))
}

# The marginal log likelihood at the fit's coefficients, over the rows, by the trapezoid rule.
marginal_likelihood <- function(fit, data) {
  risk <- exp(as.matrix(data[names(coef(fit))]) %*% coef(fit))
  at_time <- function(time) {
    fails <- data$time == time & data$status == 1
    survivors <- rowsum(risk * (data$time >= time & !fails), data$set)[data$set]
    counts <- fails & survivors > 0
    height <- function(log_u) {
      chances <- log(-expm1(-exp(log_u) * risk[counts] / survivors[counts]))
      exp(log_u - exp(log_u) + rowsum(chances, data$set[counts]))
    }
    sum(log(0.2 * Reduce(`+`, lapply(seq(-20, 4.5, 0.2), height))))
  }
  sum(vapply(unique(data$time), at_time, 0)) / nrow(data)
}
