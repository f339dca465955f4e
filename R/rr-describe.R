# What the printout of a dsurv_rr() fit says below its table.

#' @export
describe_fit.dsurv_rr <- function(fit, variance, is_brief) {
  y <- fit$model[[1]]
  event <- if (is.factor(y)) paste(" for", names(fit$model)[1], "=", dQuote(levels(y)[2], FALSE))
  title <- method_of(fit)$title
  describe_regression(fit, variance, is_brief, c(
    paste0(title, ": exp(coef) is ", with_article(estimand(fit)), event, "."),
    paste0("Variance: ", describe_rr_variance(fit, variance), "."),
    describe_reading(fit),
    describe_sets(fit),
    high_risk_note(fit)
  ))
}

describe_rr_variance <- function(fit, variance) {
  shared <- describe_variance(fit, variance)
  switch(variance,
    model = if (method_of(fit)$weighs_by_risk) shared else "model-based, right for binary outcomes",
    plugin = "plug-in, for large sets",
    naive = "naive, as Poisson regression reports it",
    lazy = "lazy, the naive one times (1 - events / rows)",
    robust = if (!is.null(frame_cluster(fit$model))) {
      shared
    } else if (!is.null(fit$nclusters)) {
      paste0(shared, "; each set of under ", small_set, " is one")
    } else if (fit$outcome == "counts") {
      "robust, each person a cluster"
    } else {
      shared
    }
  )
}

# How the weights and offset were read, where another reading would give another variance.
describe_reading <- function(fit) {
  has_offset <- !is.null(attr(fit$terms, "offset"))
  c(
    if (isTRUE(fit$trials)) {
      paste(
        "The outcome is read as a share of `weights` trials. If the weights are person-time, use",
        "`rate = TRUE`."
      )
    },
    if (has_offset && is_rate(fit) && !is_mean_ratio(fit)) {
      "The offset is read as the log of each person's time. If it is not, use `rate = FALSE`."
    } else if (has_offset && is_risk(fit)) {
      "The offset is read as fixed in advance. If an event cuts it short, use `rate = TRUE`."
    }
  )
}

describe_sets <- function(fit) {
  if (length(special_variables(fit$terms, "strata")) == 0) {
    return(NULL)
  }
  sets <- length(unique(frame_strata(fit$model)))
  is_one_each <- !is_mean_ratio(fit) && fit$ties$times == sets && fit$nevent == sets && sets > 1
  paste0(
    "Sets: ", big_number(sets), ", of which ", big_number(fit$ties$times), " have ",
    if (is_mean_ratio(fit)) "values above 0." else "events.",
    if (is_one_each) " Each has one: if they are case-control sets, exp(coef) is an odds ratio."
  )
}

high_risk_note <- function(fit) {
  count <- fit$high_risks[["count"]]
  if (isTRUE(count > 0)) {
    paste0(
      count_of(count, "fitted risk is", "fitted risks are"), " 1 or more; the largest is ",
      format(fit$high_risks[["largest"]], digits = 3), ". The ratios can still be estimated, but ",
      "such fitted values are not probabilities."
    )
  }
}
