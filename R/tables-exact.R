# The exact test and interval for a common odds ratio.

most_exact_totals <- 1e7

# How many values group 1's total of events could take, given every table's margins.
exact_totals <- function(counts) {
  1 + sum(pmin(counts[, "n11"], counts[, "n22"]) + pmin(counts[, "n12"], counts[, "n21"]))
}

# Why a fit has no exact inference, or NULL if it has.
exact_obstacle <- function(fit) {
  if (fit$survival) {
    paste(
      "it needs independent tables, and the margins of a risk set depend on earlier events.",
      "Use the log-rank test"
    )
  } else if (table_method_of(fit)$ratio != "odds") {
    "it is for odds ratios. Refit with `method = \"exact\"`"
  } else if (!identical(names(fit$coefficients), "(Intercept)")) {
    "it is for a common odds ratio. Refit with `effect = ~ 1`"
  } else if (exact_totals(fit$counts) > most_exact_totals) {
    paste0(
      "the margins allow ", big_number(exact_totals(fit$counts)), " totals and the limit is ",
      big_number(most_exact_totals), ". Counts this large suit the score test and Wald interval"
    )
  }
}

# The p-values, and the interval for the log odds ratio.
exact_inference <- function(fit, level) {
  obstacle <- exact_obstacle(fit)
  if (!is.null(obstacle)) {
    abort("exact", "Exact inference is not available: ", obstacle, ".")
  }
  found <- call_core(
    core_tables_exact, fit$counts, exact_totals(fit$counts), as.double(check_level(level)),
    control = fit$control
  )
  list(
    p.value = setNames(found$p_values, c("two.sided", "less", "greater")),
    conf.int = label_intervals(matrix(found$limits, 1), "(Intercept)", level)
  )
}

print_exact <- function(exact, level, digits) {
  if (!is.null(exact)) {
    limits <- vapply(exp(exact$conf.int), format, "", digits = digits)
    cat(
      "Exact test: p = ", format(exact$p.value[["two.sided"]], digits = 3), "; exact ",
      100 * level, "% interval for the odds ratio: ", limits[1], " to ", limits[2], "\n",
      sep = ""
    )
  }
}
