#' Print and summarise a survival fit
#'
#' The output reads like `coxph`'s, and also says what `exp(coef)` is, which variance is shown and
#' how heavy the ties are.
#'
#' The three overall tests are of the hypothesis that the coefficients equal `init`, which is 0
#' by default. The Wald and score tests use the chosen variance. The Wald test leaves out infinite
#' coefficients; the other two remain valid with them.
#'
#' @param x,object A fit from [dsurv_bp()] or another survival fitter, or its summary.
#' @param conf.int The confidence level, between 0 and 1.
#' @param variance The name of a variance; by default the one that the fit reports.
#' @param digits The number of significant digits to print.
#' @param signif.stars `TRUE` or `FALSE`: mark small p-values with stars?
#' @param ... Not used.
#' @return `summary()` returns a list with the matrices `coefficients` and `conf.int`, the tests
#'   `logtest` (`NULL` without a likelihood), `waldtest` and `sctest`, and the fit's `call`, `n`,
#'   `nevent` and `loglik`, all as for `coxph`; and `estimand` and `variance`, which are text.
#' @examples
#' fit <- dsurv_bp(Surv(ceiling(time / 30), status) ~ trt + karno, survival::veteran)
#' fit
#' summary(fit, variance = "robust")
#' @export
summary.dsurv <- function(object, conf.int = 0.95, variance = NULL, ...) {
  check_no_dots(...)
  variance <- check_variance(check_fit(object), variance, "variance")
  matrix <- fit_variance(object, variance)
  beta <- object$coefficients
  has_terms <- any(!is.na(beta))
  result <- list(
    call = object$call, n = object$n, nevent = object$nevent, loglik = object$loglik,
    coefficients = coefficient_table(object, matrix, variance),
    conf.int = ratio_table(beta, matrix, check_level(conf.int, "conf.int")),
    logtest = if (has_terms) likelihood_ratio_test(object),
    waldtest = if (has_terms) wald_test(beta, matrix, null_coefficients(object)),
    sctest = if (has_terms) score_test(object, variance),
    estimand = estimand(object), variance = variance, counts = describe_counts(object),
    notes = with_cautions(c(
      describe_fit(object, variance),
      if (has_terms && has_likelihood(object)) likelihood_caveat(object, variance)
    ), object)
  )
  structure(result, class = "summary.dsurv")
}

coefficient_table <- function(fit, matrix, variance) {
  wald_table(fit$coefficients, matrix, if (variance == "robust") "robust se" else "se(coef)")
}

ratio_table <- function(beta, matrix, level) {
  table <- exp(cbind(beta, -beta, wald_intervals(beta, matrix, level)))
  ends <- paste(c("lower", "upper"), sub("^0", "", format(level, nsmall = 2)))
  structure(table, dimnames = list(names(beta), c("exp(coef)", "exp(-coef)", ends)))
}

#' @rdname summary.dsurv
#' @export
print.dsurv <- function(x, digits = max(1L, getOption("digits") - 3L), signif.stars = FALSE, ...) {
  print_call(check_fit(x)$call)
  if (length(x$coefficients) == 0) {
    cat(
      "Null model", if (has_likelihood(x)) paste(", log likelihood", format(x$loglik[2])), "\n",
      sep = ""
    )
  } else {
    table <- coefficient_table(x, x$var, x$variance)
    colnames(table)[5] <- "p"
    print_wald_table(table, digits, signif.stars)
    cat("\n")
    print_overall_test(x)
  }
  cat(describe_counts(x), sep = "\n")
  caveat <- if (shows_likelihood(x)) likelihood_caveat(x)
  print_notes(with_cautions(c(describe_fit(x, x$variance), caveat), x))
  invisible(x)
}

# The likelihood ratio test is shown where it can be trusted, or where there is no Wald test.
shows_likelihood <- function(fit) {
  model_size(fit) > 0 && has_likelihood(fit) &&
    (is.null(likelihood_caveat(fit)) || any(fit$infinite))
}

print_overall_test <- function(fit) {
  if (shows_likelihood(fit)) {
    print_test("Likelihood ratio test", likelihood_ratio_test(fit))
  } else if (model_size(fit) > 0 && !any(fit$infinite)) {
    print_test("Wald test", wald_test(fit$coefficients, fit$var, null_coefficients(fit)))
  }
}

#' @rdname summary.dsurv
#' @export
print.summary.dsurv <- function(x, digits = max(3L, getOption("digits") - 3L),
                                signif.stars = getOption("show.signif.stars"), ...) {
  print_call(x$call)
  cat(paste0("  ", x$counts), "", sep = "\n")
  if (nrow(x$coefficients) == 0) {
    cat("Null model\n")
  } else {
    print_wald_table(x$coefficients, digits, signif.stars)
    cat("\n")
    print(x$conf.int, digits = digits)
    cat("\n")
  }
  tests <- c(logtest = "Likelihood ratio test", waldtest = "Wald test", sctest = "Score test")
  shown <- names(Filter(Negate(is.null), x[names(tests)]))
  Map(print_test, format(tests)[shown], x[shown])
  cat("\n")
  print_notes(x$notes)
  invisible(x)
}

# A call made by do.call() holds the data themselves, so it is cut short.
print_call <- function(call) {
  if (is.function(call[[1]])) {
    call[[1]] <- as.name("dsurv")
  }
  lines <- deparse(call, nlines = 7)
  cat(
    "Call:", lines[seq_len(min(6, length(lines)))], if (length(lines) > 6) "    ...", "", sep = "\n"
  )
}

describe_counts <- function(fit) {
  omitted <- if (length(fit$na.action) > 0) paste0("   (", naprint(fit$na.action), ")")
  events <- if (is_mean_ratio(fit)) ", number above 0= " else ", number of events= "
  c(sprintf("n= %.0f%s%.0f", fit$n, events, fit$nevent), omitted)
}

# Sentences on the method, the variance, the ties and anything that went wrong.
describe_fit <- function(fit, variance) {
  UseMethod("describe_fit")
}

#' @export
describe_fit.dsurv <- function(fit, variance) {
  own <- if (fit$method == "pb_profile") " (this package's own version, backed by simulation)"
  c(
    paste0(
      fitting_methods[[fit$method]]$title, own, ": exp(coef) is ", with_article(estimand(fit)), "."
    ),
    paste0("Variance: ", describe_variance(fit, variance), "."),
    describe_ties(fit),
    unname(solution_notes(fit))
  )
}

with_article <- function(noun) {
  paste(if (grepl("^[aeiou]", noun)) "an" else "a", noun)
}

describe_ties <- function(fit) {
  ties <- fit$ties
  if (is_matched(fit)) {
    counts <- big_number(c(ties$times, ties$largest))
    return(paste0("Sets with cases: ", counts[1], ", with up to ", counts[2], " in one."))
  }
  if (ties$tied == 0) {
    return("Ties: none.")
  }
  paste0(
    "Ties: ", percent(ties$tied / ties$events), " of events are tied, up to ",
    big_number(ties$largest), " at one of ", count_of(ties$times, "event time"), "; on average ",
    percent(ties$hazard), " of those at risk fail at an event's time."
  )
}

percent <- function(share) {
  paste0(format(100 * share, digits = 2, scientific = FALSE), "%")
}
