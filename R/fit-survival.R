# The front end that every survival fitter shares: check, build the design, call Rust, assemble.

# `own` is the fitter's frame, which holds its arguments, and `caller` the frame that called it.
# `method` is a row of `fitting_methods`.
fit_survival <- function(own, call, caller, method, cap = NULL) {
  if ("subdistribution" %in% eval(quote(...names()), own)) {
    refuse_subdistribution(fitter_of(method))
  }
  arguments <- read_arguments(own)
  keep_cautions(complete_fit(read_fit(arguments, caller, method, call, cap), arguments))
}

read_fit <- function(arguments, caller, method, call, cap = NULL, takes_penalties = TRUE) {
  arguments <- count_lazy_data(arguments, caller)
  frame <- read_frame(
    arguments$formula, arguments$data, arguments$extras, arguments$na.action, caller,
    takes_time = TRUE, takes_penalties = takes_penalties
  )
  fit <- read_causes(new_fit(frame, method, call, arguments, cap), arguments$subdistribution)
  fit$firth <- if (!is.null(arguments$firth) && check_flag(arguments$firth, "firth")) TRUE
  lay_on_grid(fit, arguments$periods)
}

complete_fit <- function(fit, arguments) {
  check_penalties(fit)
  rows <- checked_rows(fit, arguments$data)
  fit <- solve_fit(fit, rows, arguments, choose_variance(fit, rows, arguments))
  if (length(fit$aliased) > 0 && isFALSE(arguments$singular.ok)) {
    abort("aliased", aliased_note(fit$aliased), " Remove the cause, or use `singular.ok = TRUE`.")
  }
  warn_fit(fit, rows)
  warn_penalties(fit)
  warn_rivals(fit)
  if (has_causes(fit)) warn_small_causes(fit, rows) else warn_small_sets(fit, rows)
  warn_intent(fit, rows)
  fit[names(method_of(fit)$own)] <- method_of(fit)$own
  fit
}

# The values of a fitter's arguments; those that name columns stay unevaluated in `extras`.
read_arguments <- function(own, read_settings = read_control) {
  ask <- function(question, name) eval(call(question, as.name(name)), own)
  value <- function(name) {
    if (exists(name, own, inherits = FALSE) && !ask("missing", name)) {
      as_formula_error(own[[name]], paste0("`", name, "` could not be evaluated"))
    }
  }
  columns <- intersect(c("weights", "subset", "cluster", "id", "counts"), names(own))
  plain <- c(
    "formula", "data", "na.action", "init", "robust", "tt", "variance", "periods",
    "subdistribution", "firth"
  )
  c(
    lapply(setNames(nm = plain), value),
    list(
      extras = lapply(setNames(nm = columns), function(name) ask("substitute", name)),
      control = read_settings(value("control"), own)
    )
  )
}

# The fit as far as it is known before solving.
new_fit <- function(frame, method, call, arguments, cap = NULL) {
  terms <- attr(frame, "terms")
  fit <- list(
    method = method, cap = efficient_cap(cap), pilot = NULL, call = call, terms = terms,
    formula = formula(terms), model = structure(frame, raw = NULL, smoothers = NULL),
    raw = attr(frame, "raw"),
    na.action = attr(frame, "na.action"), inputs = describe_inputs(terms, arguments$data),
    tt = read_tt(arguments$tt, terms), control = arguments$control, format_version = fit_format
  )
  fit$smoothers <- attr(frame, "smoothers")
  fit$engine <- arguments$engine
  structure(fit, class = c(fitting_methods[[method]]$class, "dsurv"))
}

checked_rows <- function(fit, data) {
  if (!method_of(fit)$takes_sets) {
    need_surv(fit$model)
  }
  rows <- model_rows(fit)
  if (has_causes(fit)) {
    check_causes(fit)
  }
  if (is_smooth(fit)) {
    check_on_grid(fit, rows)
  } else if (uses_time(fit)) {
    refuse_time_alone(fit$terms)
  }
  if (!has_early_event(rows)) {
    check_events(surv_status(rows$y), rows$weights)
  }
  check_overlap(rows$y, fit$model[["(id)"]], rows$strata, fit$model)
  if (method_of(fit)$counts_rows && !is.null(rows$weights)) {
    check_whole_weights(rows, fit)
  }
  warn_unweighted_sample(fit, rows, data)
  rows
}

# Spares large data a pass over every row.
has_early_event <- function(rows) {
  first <- seq_len(min(nrow(rows$y), 1000))
  is.null(rows$weights) && any(.subset(rows$y, first, ncol(rows$y)) > 0)
}

check_whole_weights <- function(rows, fit) {
  weights <- own_weights(rows)
  if (has_fractions(weights)) {
    abort(
      "weights", class(fit)[1], "() takes a weight as a number of repeated rows, but `weights` is ",
      "fractional at ", name_rows(row.names(fit$model)[weights != round(weights)]), ". ",
      "dsurv_bp(), dsurv_wmh() and dsurv_pooled() take fractional weights."
    )
  }
  check_limit(sum(rows$weights), "weight", "Use smaller weights, or dsurv_pooled().")
}

warn_fit <- function(fit, rows) {
  warn_solution(fit, fit$control)
  warn_timefix(fit$ties$shift)
  if (fit$variance == "robust") {
    warn_clusters(fit, rows)
  }
}

warn_intent <- function(fit, rows) {
  if (has_times(fit)) {
    warn_periods(fit$model, rows)
  }
  if (is_smooth(fit)) {
    warn_idle_periods(fit, rows)
  }
  # The pooled likelihood, and the sandwich of an estimating equation, are linear in a set's weight.
  method <- method_of(fit)
  largest <- if (has_times(fit)) small_stratum else Inf
  if (method$likelihood != "full" && (fit$variance != "robust" || method$counts_rows)) {
    warn_set_weights(rows, largest)
  }
  if (is.null(fit$engine)) {
    warn_set_counts(rows, largest)
  }
}
