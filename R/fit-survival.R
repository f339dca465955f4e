# The front end that every survival fitter shares: check, build the design, call Rust, assemble.

# `own` is the fitter's frame, which holds its arguments, and `caller` the frame that called it.
# `method` is a row of `fitting_methods`.
fit_survival <- function(own, call, caller, method, cap = NULL) {
  arguments <- read_arguments(own)
  keep_cautions(complete_fit(read_fit(arguments, caller, method, call, cap), arguments))
}

read_fit <- function(arguments, caller, method, call, cap = NULL) {
  frame <- read_frame(
    arguments$formula, arguments$data, arguments$extras, arguments$na.action, caller,
    takes_time = TRUE
  )
  lay_on_grid(new_fit(frame, method, call, arguments, cap), arguments$periods)
}

complete_fit <- function(fit, arguments) {
  rows <- checked_rows(fit, arguments$data)
  fit <- solve_fit(fit, rows, arguments, choose_variance(fit, rows, arguments))
  if (length(fit$aliased) > 0 && isFALSE(arguments$singular.ok)) {
    abort("aliased", aliased_note(fit$aliased), " Remove the cause, or use `singular.ok = TRUE`.")
  }
  warn_fit(fit, rows)
  warn_small_sets(fit, rows)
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
  columns <- intersect(c("weights", "subset", "cluster", "id"), names(own))
  plain <- c("formula", "data", "na.action", "init", "robust", "tt", "variance", "periods")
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
    formula = formula(terms), model = structure(frame, raw = NULL), raw = attr(frame, "raw"),
    na.action = attr(frame, "na.action"), inputs = describe_inputs(terms, arguments$data),
    tt = read_tt(arguments$tt, terms), control = arguments$control, format_version = fit_format
  )
  structure(fit, class = c(fitting_methods[[method]]$class, "dsurv"))
}

checked_rows <- function(fit, data) {
  if (!method_of(fit)$takes_sets) {
    need_surv(fit$model)
  }
  rows <- model_rows(fit)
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
    check_whole_weights(rows$weights, fit)
  }
  warn_unweighted_sample(fit, rows, data)
  rows
}

# Spares large data a pass over every row.
has_early_event <- function(rows) {
  first <- seq_len(min(nrow(rows$y), 1000))
  is.null(rows$weights) && any(.subset(rows$y, first, ncol(rows$y)) > 0)
}

check_whole_weights <- function(weights, fit) {
  if (has_fractions(weights)) {
    abort(
      "weights", class(fit)[1], "() takes a weight as a number of repeated rows, but `weights` is ",
      "fractional at ", name_rows(row.names(fit$model)[weights != round(weights)]), ". ",
      "dsurv_bp(), dsurv_wmh() and dsurv_pooled() take fractional weights."
    )
  }
  check_limit(sum(weights), "weight", "Use smaller weights, or dsurv_pooled().")
}

# With `expected`, the result has each row's fitted value too.
solve_fit <- function(fit, rows, arguments, variance, expected = FALSE) {
  fit <- freeze_time(fit, rows)
  design <- fit_design(fit)
  fit[c("assign", "xlevels", "contrasts")] <- list(design$assign, design$xlevels, design$contrasts)
  fit$init <- check_init(arguments$init, design$names)
  spec <- model_spec(fit, variance, NULL, rows, design)
  spec$expected <- expected
  spec$clustered <- variance == "robust" && has_cluster(fit$model)
  free <- rep(1L, length(design$names))
  # The copy is made once, and if possible while the core works.
  copy <- lazily(copy_frame(fit$model))
  found <- call_model(core_fit, fit, fit$init, free, fit$control, spec = spec, meanwhile = copy)
  fit$model <- copy()
  counted <- if (is.null(rows$weights)) TRUE else rows$weights > 0
  results <- c(
    solution_fields(found$solution, design$names),
    list(
      n = if (isTRUE(counted)) nrow(rows$y) else sum(counted),
      nevent = found$ties$event_rows,
      nclusters = if (!is.null(rows$cluster)) length(unique(rows$cluster[counted])),
      ties = found$ties, variance = variance
    )
  )
  fit <- structure(c(results, fit), class = class(fit))
  # Spares later methods an evaluation.
  fit$solved <- list(at = fit$coefficients, information = found$information)
  fit$expected <- found$expected
  fit$held <- held_coefficients(fit)
  fit$shortfall <- found$shortfall
  fit$aliased <- explain_aliases(fit, design)
  fit <- check_efficient(settle_pilot(fit, found$pilot))
  # The warning that the search failed says all that there is to say of the variance.
  has_failed <- all(!fit$converged, !fit$infinite, fit$control$iter.max > 0)
  fit$var <- finish_variance(found$variance, fit, variance, is_checked = !has_failed)
  fit
}

check_init <- function(init, terms) {
  if (!is.null(init) &&
    !(is.numeric(init) && length(init) == length(terms) && all(is.finite(init)))) {
    abort(
      "argument", "`init` must be ", count_of(length(terms), "finite number"), ", for ",
      name_terms(terms), ", not ", describe(init), "."
    )
  }
  if (!is.null(init)) as.double(init)
}

# With no step to take, `init` is a given model, and an aliased term's share of it is an offset.
held_coefficients <- function(fit) {
  if (fit$control$iter.max == 0 && anyNA(fit$coefficients)) fit$init
}

# Says so when a term is aliased because of the strata.
explain_aliases <- function(fit, design) {
  reasons <- fit$aliased
  strata <- if (length(reasons) > 0) frame_strata(fit$model)
  if (!is.null(strata) && is.null(design$changing)) {
    first <- match(as.integer(strata), as.integer(strata))
    is_constant <- vapply(which(is.na(fit$coefficients)), function(k) {
      column <- design_column(design, k, length(strata))
      all(column == column[first])
    }, NA)
    reasons[is_constant] <- "is constant within strata"
  }
  reasons
}

# A method of two steps has no second step if its first does not converge.
settle_pilot <- function(fit, pilot) {
  fallback <- method_of(fit)$fallback
  if (!is.null(fallback) && is.null(pilot)) {
    warn(
      "pilot", "The first step of this estimator did not converge, so the fit is the ",
      fitting_methods[[fallback]]$title, "."
    )
    fit$method <- fallback
  }
  fit["pilot"] <- list(pilot)
  fit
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
  if (method$likelihood != "full" && (fit$variance != "robust" || method$counts_rows)) {
    warn_set_weights(rows, if (has_times(fit)) small_stratum else Inf)
  }
}
