# coxph's fits for dsurv_compare(): on the rows and columns that ours use, and only if affordable.

# The `coefficients` and `var` of coxph with these `ties`, for the model of `reference`.
fit_coxph <- function(reference, ties, given, force) {
  if (uses_time(reference)) {
    abort("skipped", "Skipped: coxph does not read `.time`. Write the term with tt().")
  }
  if (is_by_cause(reference)) {
    each <- lapply(cause_fits(reference), fit_coxph, ties, given, force)
    gather <- function(name) lapply(each, `[[`, name)
    return(list(coefficients = unlist(gather("coefficients")), var = block_diagonal(gather("var"))))
  }
  rows <- model_rows(reference)
  if (ties == "exact" && !all(own_weights(rows) %in% 0:1)) {
    abort("skipped", "Skipped: coxph's exact method takes no weights.")
  }
  if (has_repeats(reference$model) && reference$n > most_repeated) {
    abort("skipped", "Skipped: coxph would need a row for each of ", big_number(reference$n), ".")
  }
  obstacle <- if (!force) coxph_obstacle(reference, ties, rows)
  if (!is.null(obstacle)) {
    abort("skipped", "Skipped: ", obstacle, ". Use `force = TRUE` to run it anyway.")
  }
  fit <- eval(coxph_call(reference, ties, given), list(data = coxph_data(reference, rows)))
  missing <- is.na(fit$coefficients)
  if (any(missing)) {
    warn("coxph", "coxph gave NA for ", name_terms(names(reference$coefficients)[missing]), ".")
  }
  list(coefficients = fit$coefficients, var = fit$var * ifelse(missing, NA, 1))
}

# The model frame with its variables named v1, v2 and so on. coxph refuses weights of 0.
coxph_data <- function(fit, rows) {
  data <- fit$model
  attr(data, "terms") <- NULL
  data[[1]] <- rows$y
  variables <- seq_along(variable_names(fit$terms))
  names(data)[variables] <- paste0("v", variables)
  if (is.null(rows$weights)) data else data[repeated_rows(people_in_rows(rows)), ]
}

coxph_call <- function(fit, ties, given) {
  extras <- c(weights = "(weights)", cluster = "(cluster)", id = "(id)")
  arguments <- c(
    list(
      formula = coxph_formula(fit$terms), data = quote(data), ties = ties, init = fit$init,
      tt = given[["tt"]], timefix = fit$control$timefix,
      robust = if (is.null(given$variance)) given$robust else given$variance == "robust"
    ),
    lapply(extras[extras %in% names(fit$model)], as.name)
  )
  as.call(c(quote(survival::coxph), Filter(Negate(is.null), arguments)))
}

# The formula in the names of coxph_data(). Its shape is kept, and so the coefficients' order.
coxph_formula <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1]
  rename <- function(part) {
    at <- Position(function(variable) identical(variable, part), variables)
    if (is.na(at)) {
      return(if (is.call(part)) as.call(c(part[[1]], lapply(as.list(part)[-1], rename))) else part)
    }
    column <- as.name(paste0("v", at))
    special <- function_name(part)
    if (special %in% names(formula_specials)) call(special, column) else column
  }
  as.formula(rename(formula(terms)), env = asNamespace("survival"))
}

# Why coxph should not be run, or NULL.
coxph_obstacle <- function(fit, ties, rows) {
  if (ties != "exact" && is.null(fit$tt)) {
    return(NULL)
  }
  rows <- without_weights(rows)
  times <- event_times(fit, rows)
  terms <- length(fit$coefficients)
  if (!is.null(fit$tt) && sum(times$n.risk) * (terms + 10) > 5e7) {
    return(paste("coxph would expand tt() to", count_of(sum(times$n.risk), "row")))
  }
  if (!is.null(fit$tt)) {
    # It makes each risk set a stratum of right-censored rows.
    times$stratum <- seq_len(nrow(times))
  }
  if (ties == "exact") coxph_exact_obstacle(times, terms, ncol(rows$y) == 3 && is.null(fit$tt))
}

coxph_exact_obstacle <- function(times, terms, is_counting) {
  log_subsets <- lchoose(times$n.risk, times$n.event)
  worst <- times[which.max(log_subsets), ]
  crowd <- paste(count_of(worst$n.event, "event"), "among", big_number(worst$n.risk), "at risk")
  # It sums over subsets without logarithms. Doubles end at exp(709), and derivatives need room.
  if (max(log_subsets) > 680) {
    return(paste0("with ", crowd, ", coxph's exact method would overflow and give NA"))
  }
  if (!is_counting && recursion_depth(times) > 30000) {
    return("coxph's exact method would recurse so deeply that it could crash R")
  }
  seconds <- coxph_exact_seconds(times, terms, is_counting)
  if (seconds > 10) {
    paste0(
      "coxph's exact method would take ", describe_seconds(seconds), " and cannot be interrupted",
      if (is_counting) paste0("; on (start, stop] data it visits every way to have ", crowd)
    )
  }
}

# On (start, stop] data it visits each subset in turn. Otherwise it fills one table of events by
# rows at risk for each stratum. The constants are rough, and were timed with survival 3.5-3.
coxph_exact_seconds <- function(times, terms, is_counting) {
  if (is_counting) {
    return(1.5e-8 * (terms + 1) * sum(times$n.event * choose(times$n.risk, times$n.event)))
  }
  largest <- function(values) tapply(values, times$stratum, max)
  2e-7 * choose(terms + 2, 2) * sum(largest(times$n.event) * largest(times$n.risk))
}

# It descends a row at a time: for one event to the next risk set, and for more at worst to none.
recursion_depth <- function(times) {
  has_next <- duplicated(times$stratum, fromLast = TRUE)
  max(times$n.risk - c(times$n.risk[-1], 0) * (has_next & times$n.event == 1))
}

describe_seconds <- function(seconds) {
  units <- c(second = 1, minute = 60, hour = 3600, day = 86400)
  unit <- units[max(1, findInterval(seconds / 2, units))]
  if (seconds > 3e7) "years" else paste("about", count_of(signif(seconds / unit, 1), names(unit)))
}
