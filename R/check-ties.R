#' Do ties matter here?
#'
#' Counts the ties, and measures how far Breslow's and Efron's approximations are from the
#' Poisson-binomial estimate: for the times as recorded, and as they are grouped more coarsely.
#'
#' The measures are those of Cho, Hong and Du, section 6. As there, a column of covariates with two
#' values is coded 0 and 1, any other is standardised, and the Poisson-binomial estimate is that of
#' `dsurv_pb(baseline = "efron")` on those columns.
#'
#' * SSH, the sum of squared hazards: the mean over event times of the mean squared fitted hazard
#'   of those at risk. The approximations assume that it is near 0.
#' * ED, the estimation discrepancy: the largest relative gap between a method's ratio and the
#'   Poisson-binomial one, for one standard deviation of a covariate or between two levels.
#' * APL, the accurate partial likelihood: the Poisson-binomial log likelihood at a method's
#'   coefficients, always with the baseline of the Poisson-binomial fit. Larger is better.
#'
#' In a small sample the Poisson-binomial estimate differs a little from Cox's even without ties,
#' so ED is not 0 there. The printed reading therefore says that ties hardly matter if Breslow's and
#' Efron's ratios are within 1% of each other; otherwise it calls an ED of over 5% large. Those
#' limits are a rule of thumb of this package.
#'
#' @inheritParams dsurv_bp
#' @param formula A formula as for [dsurv_bp()], without `tt()` terms.
#' @param widths Positive numbers, in the units of time: the grids to group on, by [dsurv_group()].
#'   By default 1%, 2.5%, 5%, 10%, 15%, 20% and 25% of the span of follow-up. `numeric()` gives only
#'   the times as recorded.
#' @param weights Whole numbers, which stand for repeated rows.
#' @param censored `"late"`, `"early"` or `"ceiling"`, as in [dsurv_group()]. By default `"late"`,
#'   or `"early"` if follow-up is split into several rows and there is no `id`.
#' @param id The subject of each row, as in [dsurv_group()]. Give it if follow-up is split.
#' @return A list of class `dsurv_ties` with two data frames, in which a `width` of 0 stands for the
#'   times as recorded:
#'   * `table`, which `as.data.frame()` returns, has for each `width` the numbers of `events` and
#'     event `times`, the number of events that are `tied`, the `largest` tie, `ssh`, `ed.breslow`,
#'     `ed.efron`, `ed.between` (the same gap between those two), `apl.breslow`, `apl.efron` and
#'     `apl.pb`;
#'   * `estimates` has the `estimate` for each `width`, `method` and `term`, in the covariates' own
#'     units.
#' @references Cho, Hong and Du, An Accurate Computational Approach for Partial Likelihood Using
#'   Poisson-Binomial Distributions.
#' @seealso [dsurv-plots], [dsurv_compare()].
#' @examples
#' dsurv_ties(Surv(time, status) ~ trt + karno, survival::veteran, widths = c(7, 30, 90))
#' @export
dsurv_ties <- function(formula, data, widths = NULL, weights, subset, na.action, censored = NULL,
                       control = dsurv_control(...), ..., id, counts) {
  arguments <- read_arguments(environment())
  caller <- parent.frame()
  call <- match.call()
  keep_cautions(study_ties(arguments, caller, call, widths, censored))
}

study_ties <- function(arguments, caller, call, widths, censored) {
  arguments <- count_lazy_data(arguments, caller)
  frame <- read_frame(
    arguments$formula, arguments$data, arguments$extras, arguments$na.action, caller
  )
  fit <- read_causes(new_fit(frame, "pb_efron", call, arguments))
  rows <- checked_rows(fit, arguments$data)
  warn_periods(frame, rows)
  design <- standard_design(fit, rows$weights)
  widths <- c(0, choose_widths(widths, rows$y))
  id <- fit$model[["(id)"]]
  if (is.null(censored)) {
    censored <- if (is.null(id) && is_split(rows$y)) "early" else "late"
  }
  censored <- check_choice(censored, censoring_rules, "censored")
  found <- lapply(widths, function(width) {
    grouped <- group_rows(rows, width, censored, id)
    c(diagnose_causes(fit, grouped, design, width), list(findings = grouped$findings))
  })
  warn_grouping(lapply(found, `[[`, "findings"), widths)
  gather <- function(name) {
    table <- do.call(rbind, lapply(found, `[[`, name))
    if (has_causes(fit)) `row.names<-`(do.call(rbind, split_causes(table)), NULL) else table
  }
  result <- list(
    table = gather("table"), estimates = gather("estimates"), call = fit$call, format_version = 1L
  )
  warn_undiagnosed(result$table)
  structure(result, class = "dsurv_ties")
}

# A design of standardised columns, with the `units` that each was divided by.
standard_design <- function(fit, weights) {
  design <- if (is.null(fit$tt)) fit_design(fit)
  if (length(design$names) == 0) {
    abort("formula", "`formula` must have at least one covariate, and no tt() term.")
  }
  total <- if (is.null(weights)) nrow(fit$model) else sum(weights)
  columns <- lapply(seq_along(design$names), function(k) {
    column <- design_column(design, k, nrow(fit$model))
    counted <- if (is.null(weights)) column else column[weights > 0]
    ends <- range(counted)
    if (all(counted == ends[1] | counted == ends[2])) {
      return(list(values = column - ends[1], unit = if (ends[2] > ends[1]) diff(ends) else 1))
    }
    values <- column - weighted_mean(column, weights)
    list(values = values, unit = sqrt(weighted_mean(values^2, weights) * total / (total - 1)))
  })
  standard <- plain_design(lapply(columns, function(column) column$values / column$unit))
  c(standard, list(names = design$names, units = vapply(columns, `[[`, 0, "unit")))
}

choose_widths <- function(widths, y) {
  if (is.null(widths)) {
    span <- max(surv_stop(y)) - if (ncol(y) == 3) min(surv_start(y)) else min(0, surv_stop(y))
    widths <- signif(span * c(0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25), 2)
  }
  widths <- plain_column(widths)
  if (!is.numeric(widths) || !all(is.finite(widths) & widths >= 0)) {
    abort("argument", "`widths` must be positive numbers, in the units of time.")
  }
  sort(setdiff(widths, 0))
}

# A row that grouping leaves with no time at risk gets a weight of 0.
group_rows <- function(rows, width, censored, id) {
  if (width == 0) {
    return(rows)
  }
  plan <- plan_grouping(rows$y, width, censored = censored, id = id)
  plan[c("strata", "counts")] <- list(rows$strata, rows$counts)
  grouped <- group_times(plan, if (is.null(rows$weights)) TRUE else rows$weights > 0)
  rows$findings <- grouped$findings
  y <- unclass(grouped$y)
  lost <- is.na(y[, 1])
  if (any(lost)) {
    y[lost, 1] <- y[lost, 2] - width
    rows <- with_own_weights(rows, times_or_either(own_weights(rows), as.double(!lost)))
  }
  rows$y <- structure(y, class = "Surv")
  rows
}

# One warning for each kind of finding, in the words of the first width that has it.
warn_grouping <- function(findings, widths) {
  widths <- rep(widths, lengths(findings))
  findings <- unlist(findings)
  for (kind in setdiff(names(findings), "lost")) {
    at <- widths[names(findings) == kind]
    others <- if (length(at) > 1) paste0(" (and likewise ", enumerate(big_number(at[-1]), Inf), ")")
    warn("group", "At width ", big_number(at[1]), others, ": ", findings[[kind]])
  }
}

diagnose_causes <- function(fit, rows, design, width) {
  if (!has_causes(fit)) {
    return(diagnose_ties(fit, rows, design, width))
  }
  status <- surv_status(rows$y)
  each <- lapply(seq_len(nrow(fit$causes)), function(k) {
    rows$y <- with_status(rows$y, status == k)
    found <- diagnose_ties(cause_data(fit, k, status), rows, design, width)
    lapply(found, cbind, cause = fit$causes$cause[k])
  })
  lapply(c(table = "table", estimates = "estimates"), function(name) {
    do.call(rbind, lapply(each, `[[`, name))
  })
}

diagnose_ties <- function(fit, rows, design, width) {
  spec <- model_spec(fit, "model", NULL, rows, design)
  # As in coxph, Breslow's and Efron's methods count a competing event as a survivor.
  solve <- function(method, rivals = NULL) {
    own <- replace(spec, c("method", "rivals"), list(method, rivals))
    call_model(core_fit, fit, NULL, rep(1L, length(design$names)), fit$control, spec = own)
  }
  pb <- solve("pb_efron", spec$rivals)
  efron <- if (is.null(spec$rivals)) pb$pilot else solve("pb_efron")$pilot
  breslow <- solve("bp")$solution
  solution <- solution_fields(pb$solution, design$names)
  aliased <- is.na(solution$coefficients)
  beta <- matrix(NA_real_, length(aliased), 3, dimnames = list(NULL, c("breslow", "efron", "pb")))
  measures <- rep(NA_real_, 7)
  has_pilots <- !is.null(pb$pilot) && !is.null(efron)
  if (all(solution$converged, breslow$converged, has_pilots, !all(aliased))) {
    beta[] <- c(breslow$coefficients, efron, pb$solution$coefficients)
    spec[c("pilot", "beta")] <- list(pb$pilot, unname(solution$coefficients))
    measures <- tie_measures(fit, spec, beta)
    beta[aliased, ] <- NA
  }
  names(measures) <- c(
    "ssh", "ed.breslow", "ed.efron", "ed.between", "apl.breslow", "apl.efron", "apl.pb"
  )
  list(
    table = data.frame(width, pb$ties[c("events", "times", "tied", "largest")], as.list(measures)),
    estimates = data.frame(
      width,
      method = rep(colnames(beta), each = nrow(beta)), term = design$names,
      estimate = c(beta / design$units)
    )
  )
}

# `spec` describes the Poisson-binomial fit, and `beta` has a column for each method.
tie_measures <- function(fit, spec, beta) {
  squares <- call_model(core_hazard_sums, fit, spec = spec)[, 2]
  times <- call_model(core_event_times, fit, spec = spec)
  gaps <- abs(
    beta[, c("breslow", "efron", "breslow"), drop = FALSE] - beta[, c("pb", "pb", "efron")]
  )
  c(
    mean(squares / times[, 4]), expm1(apply(gaps, 2, max)),
    call_model(core_accurate_likelihoods, fit, beta, spec = spec)
  )
}

warn_undiagnosed <- function(table) {
  failed <- unique(table$width[is.na(table$ssh)])
  if (length(failed) > 0) {
    warn(
      "convergence", "The measures are NA at ", name_rows(failed, "width"), ", where a fit is ",
      "infinite, did not converge or has nothing to estimate. dsurv_pb() names the terms."
    )
  }
}

#' @rdname dsurv_ties
#' @param x The result of `dsurv_ties()`.
#' @param row.names,optional Not used.
#' @export
as.data.frame.dsurv_ties <- function(x, row.names = NULL, optional = FALSE, ...) {
  x$table
}
