# The awkward cases again, with their events shared out among causes.

competing_case <- function(case, seed) {
  withr::local_seed(seed)
  shares <- one_of(c(1, 1, 0), c(5, 1, 0), c(3, 2, 1))
  case$data$k <- case$data$s * sample(3, nrow(case$data), TRUE, shares)
  case$data$cause <- factor(case$data$k, 0:sum(shares > 0))
  case$call$formula[[2]][[length(case$call$formula[[2]])]] <- quote(cause)
  if (isTRUE(case$call$efficient)) {
    arguments <- as.list(case$call)[-(1:3)]
    case$call <- as.call(c(quote(dsurv_pooled), arguments, link = "multinomial"))
  }
  takes_weights <- as.character(case$call[[1]]) %in% c("dsurv_bp", "dsurv_wmh", "dsurv_pooled")
  if (takes_weights && length(case$call$formula[[2]]) == 3 && sometimes(0.4)) {
    case$call$subdistribution <- "1"
  }
  case
}

cause_calls <- alist(
  length(utils::capture.output(fit, summary(fit))), vcov(fit, "robust", complete = FALSE),
  residuals(fit), residuals(fit, "dfbeta"), residuals(fit, "schoenfeld"), dsurv_zph(fit)$table,
  predict(fit, rows, "cif", TRUE, 1:2), predict(fit, rows, "cif", TRUE, 2, variance = "robust"),
  unclass(survfit(fit, rows))[c("pstate", "cumhaz", "std.err")],
  dsurv_standardise(fit)$table[4:7], sum(anova(fit, test = "Wald")$Df, na.rm = TRUE)
)

cause_faults <- function(case, seed) {
  case <- competing_case(case, seed)
  variant_faults(case, cause_calls, function(fit, rows) broken_cause_agreements(fit, case, rows))
}

# The states' chances add up to 1, and the order of the causes and of the rows does not matter.
broken_cause_agreements <- function(fit, case, rows) {
  turned <- case$data[rev(seq_len(nrow(case$data))), ]
  turned$cause <- factor(turned$cause, c(0, rev(levels(turned$cause)[-1])))
  other <- judge(eval(case$call, list(data = turned)), coef)
  states <- judge(survfit(fit, rows, se.fit = FALSE)$pstate)$value
  by_cause <- function(fit) {
    table <- tidy(fit)
    as.matrix(table[order(table$cause), c("estimate", "std.error")])
  }
  gap <- if (!is.null(other$value) && !other$announced) abs(by_cause(fit) - by_cause(other$value))
  miss <- if (!is.null(states)) c(abs(rowSums(states) - 1), -states)
  # With nobody surviving, which cause is aliased depends on their order.
  slack <- if (fit$ties$hazard == 1) Inf else 1e-4 * rowSums(abs(by_cause(fit))) + 1e-8
  c(
    states = if (any(miss > 1e-8, na.rm = TRUE)) "the states do not add up to 1",
    order = if (any(gap > slack, na.rm = TRUE)) "the order matters"
  )
}
