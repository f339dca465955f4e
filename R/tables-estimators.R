# The estimators for 2x2 tables.

# `weighted` is the relative of an unweighted equation that always has a single root.
table_method <- function(title, ratio, is_conditional = FALSE, weighted = NULL) {
  as.list(environment())
}

table_methods <- list(
  wmh = table_method("Weighted Mantel-Haenszel", "odds"),
  mh = table_method("Mantel-Haenszel", "odds", weighted = "wmh"),
  exact = table_method("Conditional likelihood", "odds", is_conditional = TRUE),
  bp = table_method("Breslow-Peto", "probability"),
  mh_pr = table_method("Mantel-Haenszel", "probability", weighted = "bp")
)

table_method_of <- function(fit) table_methods[[fit$method]]

#' @export
estimand.dsurv_tables <- function(fit) {
  paste(c(if (fit$survival) "hazard", table_method_of(fit)$ratio, "ratio"), collapse = " ")
}
