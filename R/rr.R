#' Risk ratios and mean ratios
#'
#' Fits `E(y) = exp(a + x'beta)`, with a free intercept `a` for each set of `strata()`. For a binary
#' outcome `exp(beta)` is a risk ratio, and for counts or costs a ratio of means. The coefficients
#' are those of Poisson regression, so the fit needs no starting values and exists where the
#' log-binomial `glm` fails. The intercepts are not among them: see [dsurv_basehaz()].
#'
#' Sets may be of any size: matched pairs of a cohort, one subject's repeated outcomes, or the
#' periods of person-period rows. In case-control sets `exp(beta)` is not a risk ratio; use
#' [dsurv_exact()].
#'
#' Nothing keeps a fitted risk below 1. The estimate remains valid if a few pass it, but they hint
#' that the log link fits badly there, so they are counted and reported.
#'
#' @section Variances:
#'
#' | Name | Meaning |
#' |---|---|
#' | `"model"` | For binary outcomes, in sets of any size; their default |
#' | `"robust"` | The sandwich of "modified Poisson" regression; the default for other outcomes |
#' | `"plugin"` | Samuelsen's adjusted variance, for binary outcomes in large sets |
#' | `"naive"` | Poisson `glm`'s: too large for binary outcomes, often too small for others |
#' | `"lazy"` | Naive times (1 - events / rows), for binary outcomes |
#'
#' A cluster, fractional weights, or an `id` with more than one event make `"robust"` the default.
#' A sandwich over rows is too small in small sets. So if no cluster is given and ten or more sets
#' have under 20 members, each of those sets is a cluster.
#'
#' `cbind(events, non_events)` gives the results of one row for each person.
#'
#' @inheritParams dsurv_bp
#' @param formula A formula. The response is 0/1, logical, a factor whose second level is the event,
#'   `cbind(events, non_events)`, or numbers of 0 or more. The right takes all that
#'   [model.matrix()] does, and `strata()`, `cluster()` and `offset()`. With a `Surv()` response
#'   the result is that of [dsurv_bp()].
#' @param id A variable that identifies subjects. They are the clusters unless `cluster` is given.
#' @param variance The name of the variance to report; see below.
#' @param efficient `TRUE` or `FALSE`: refit once with each row weighted by `1 / (1 - p)`, where
#'   `p` is its fitted risk? This comes close to the log-binomial fit and gains a few percent of
#'   precision. It is for binary outcomes, and is biased in small sets.
#' @param cap A number below 1, such as 0.9, or `NULL`: the most that `p` may be in those weights.
#'   Without it, a fitted risk of 1 or more is an error. With it, the default variance is
#'   `"plugin"`.
#' @return A list of class `c("dsurv_rr", "dsurv")`, with the fields that [dsurv_bp()] describes and
#'   * `outcome`: `"binary"`, `"counts"` (of events and non-events) or `"amount"`;
#'   * `high_risks`: the `count` of fitted risks of 1 or more, and the `largest` risk. It is `NULL`
#'     for amounts.
#'
#'   `nobs()` is the number of rows, or of people for counts. A mean ratio has no likelihood.
#' @references
#' Samuelsen, Mimicking Cox-regression.
#'
#' Tan (2020), Consistent and robust inference in hazard probability and odds models with
#' discrete-time survival data.
#' @seealso [predict.dsurv_rr()], [summary.dsurv()], [dsurv-methods].
#' @examples
#' fit <- dsurv_rr(rel ~ factor(histol) + factor(stage), data = survival::nwtco)
#' fit
#' dsurv_basehaz(fit, centered = FALSE) # the intercept
#'
#' # Counts of events and non-events, within departments
#' admissions <- as.data.frame(UCBAdmissions["Admitted", , ], responseName = "admitted")
#' admissions$rejected <- c(UCBAdmissions["Rejected", , ])
#' dsurv_rr(cbind(admitted, rejected) ~ Gender + strata(Dept), admissions)
#'
#' # A ratio of means
#' dsurv_rr(breaks ~ wool + tension, warpbreaks)
#' @export
dsurv_rr <- function(formula, data, weights, subset, na.action, init,
                     control = dsurv_control(...), robust, cluster, id, variance, ...,
                     efficient = FALSE, cap = NULL) {
  arguments <- read_arguments(environment())
  method <- efficient_method(efficient, cap)
  caller <- parent.frame()
  call <- match.call()
  keep_cautions({
    fit <- read_fit(arguments, caller, method, call, cap)
    if (is_matched(fit)) complete_rr(fit, arguments) else complete_fit(fit, arguments)
  })
}

complete_rr <- function(fit, arguments) {
  class(fit) <- c("dsurv_rr", "dsurv")
  fit$outcome <- outcome_kind(fit$model)
  check_rr(fit, arguments)
  rows <- model_rows(fit)
  check_events(surv_status(rows$y), rows$weights)
  fit$exposure <- if (is.null(rows$weights)) nrow(rows$y) else sum(rows$weights)
  variance <- choose_rr_variance(fit, rows, arguments)
  fit <- solve_fit(fit, rows, arguments, variance, expected = !is_mean_ratio(fit))
  people <- people_in_rows(rows)
  if (fit$outcome == "counts") {
    fit[c("n", "nevent")] <- list(sum(people), sum(people * surv_status(rows$y)))
    fit["nclusters"] <- list(if (!is.null(rows$cluster)) count_clusters(rows, people))
  }
  fit["high_risks"] <- list(if (!is_mean_ratio(fit)) count_high_risks(fit$expected, people))
  fit$expected <- NULL
  warn_rr(fit, rows)
  fit
}

warn_rr <- function(fit, rows) {
  warn_fit(fit, rows)
  if (fit$variance == "robust" && is.null(fit$nclusters) && fit$n < 10 + model_size(fit)) {
    warn("cluster", "The robust variance rests on ", count_of(fit$n, "row"), ", which is too few.")
  }
  # In small sets they are routine: a pair with two events has one.
  if (isTRUE(fit$high_risks[["count"]] > 0) && (is.null(rows$strata) || !has_small_sets(fit))) {
    warn("risk", high_risk_note(fit))
  }
}

is_mean_ratio <- function(fit) {
  identical(fit$outcome, "amount")
}

check_rr <- function(fit, arguments) {
  if (!is.null(fit$tt)) {
    abort("tt", "tt() needs a Surv() response. For a covariate by period, write an interaction.")
  }
  if (is_mean_ratio(fit) && fit$method == "efficient") {
    abort(
      "efficient", "`efficient = TRUE` is for binary outcomes, and ",
      name_terms(names(fit$model)[1]), " has other values than 0 and 1."
    )
  }
  if (is_sample(arguments$data)) {
    warn(
      "sample", "These are sampled risk sets, in which the share of cases is not a risk. Use ",
      "dsurv_ncc() or dsurv_exact()."
    )
  }
}

choose_rr_variance <- function(fit, rows, arguments) {
  if (is_mean_ratio(fit)) {
    if (isFALSE(arguments$robust) && is.null(arguments$variance)) {
      check_variance(fit, "model", "variance")
    }
    return(choose_variance(fit, rows, arguments, "robust"))
  }
  # Only an `id` shows that events are dependent; sets that stand in as clusters do not.
  events <- if ("(id)" %in% names(fit$model)) {
    rep(seq_len(nrow(rows$y)), pmin(people_in_rows(rows), 2) * surv_status(rows$y))
  }
  rows <- list(
    y = rows$y[events, , drop = FALSE], cluster = rows$cluster[events],
    weights = fit$model[["(weights)"]]
  )
  choose_variance(fit, rows, arguments)
}

#' @export
check_variance.dsurv_rr <- function(fit, variance, name) {
  variance <- NextMethod()
  if (is_mean_ratio(fit) && !variance %in% c("robust", "naive")) {
    abort(
      "argument", "The \"", variance, "\" variance is for binary outcomes, and ",
      name_terms(names(fit$model)[1]), " has other values than 0 and 1. Use \"robust\", or ",
      "\"naive\" for counts that are known to be Poisson."
    )
  }
  variance
}

count_high_risks <- function(risks, people) {
  c(count = sum((risks >= certain_risk) * people), largest = max(risks))
}

refuse_rr <- function(fit, wanted) {
  if (inherits(fit, "dsurv_rr")) {
    abort(
      "no_time", "A dsurv_rr() fit has no time scale, so it gives no ", wanted, ". Use ",
      "predict(type = \"response\") for fitted values, or dsurv_bp() for survival times."
    )
  }
}

#' @export
nobs.dsurv_rr <- function(object, ...) {
  object$n
}
