# Reading a model formula: its special terms, and the functions that evaluate them.

special_names <- c("strata", "cluster", "tt")

# The terms of a two-sided formula, with `.` expanded and the specials marked.
model_terms <- function(formula, data, caller) {
  if (is.character(formula) && length(formula) == 1) {
    formula <- tryCatch(as.formula(formula, env = caller), error = function(e) formula)
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort(
      "formula", "`formula` must be a formula with a response, such as ",
      "Surv(time, status) ~ x, not ", describe(formula), "."
    )
  }
  formula <- plain_specials(stats::formula(formula))
  terms <- as_formula_error(terms(formula, specials = special_names, data = data))
  check_specials(terms)
  check_bars(terms, data)
  terms
}

plain_specials <- function(formula) {
  if (any(c("::", ":::", "strat") %in% all.names(formula))) {
    formula[-1] <- lapply(as.list(formula)[-1], drop_prefixes)
  }
  formula
}

# A fit's formula has its specials respelt, so `. ~ . - rms::strat(g)` would remove nothing.
#' @export
update.dsurv <- function(object, formula., ...) {
  call <- match.call()
  call[[1]] <- quote(stats::update.default)
  call$object <- list(call = getCall(object), formula = formula(object))
  if (!missing(formula.)) {
    call$formula. <- plain_specials(as.formula(formula.))
  }
  eval(call, parent.frame())
}

# terms() knows `strata(g)`, but would take `survival::strata(g)` or rms's `strat(g)` for a
# covariate.
drop_prefixes <- function(expression) {
  if (!is.call(expression)) {
    return(expression)
  }
  name <- function_name(expression)
  if (name == "strat") {
    name <- "strata"
    expression$label <- NULL
  }
  if (name %in% c(special_names, "offset", "Surv", "dsurv_group")) {
    expression[[1]] <- as.name(name)
  }
  for (i in which(vapply(as.list(expression), is.call, NA))) {
    expression[[i]] <- drop_prefixes(expression[[i]])
  }
  expression
}

# The function that an expression calls, without its package; "" if it is no call.
function_name <- function(expression) {
  head <- if (is.call(expression)) expression[[1]]
  if (is.call(head) && as.character(head[[1]])[1] %in% c("::", ":::")) {
    head <- head[[3]]
  }
  if (is.name(head)) as.character(head) else ""
}

check_specials <- function(terms) {
  variables <- Filter(is.call, as.list(attr(terms, "variables"))[-(1:2)])
  if (length(variables) == 0) {
    return(invisible())
  }
  penalised <- grepl("^(frailty(\\..*)?|pspline|ridge)$", vapply(variables, function_name, ""))
  if (any(penalised)) {
    refuse_penalty(vapply(variables[penalised], deparse1, ""))
  }
  lapply(variables, check_variable)
  lapply(variables, check_foreign, formula_scope(terms))
  clusters <- special_variables(terms, "cluster")
  if (length(clusters) > 1 || any(attr(terms, "order")[terms_using(terms, clusters)] > 1)) {
    abort(
      "formula", "A formula may have one cluster() term, outside any interaction. For two ",
      "variables write cluster(interaction(a, b))."
    )
  }
}

# Refuses what would pass for an ordinary covariate but was not meant as one.
check_variable <- function(variable) {
  nested <- intersect(inner_functions(variable), c("tt", "offset", "cluster"))
  if (length(nested) > 0) {
    abort(
      "formula", nested[1], "() cannot be inside another call, as in ",
      name_terms(deparse1(variable)), ". Make it the outermost."
    )
  }
}

# The functions that the arguments of a call use. A variable may share a name with one.
inner_functions <- function(call) {
  parts <- Filter(is.call, as.list(call)[-1])
  c(vapply(parts, function_name, ""), unlist(lapply(parts, inner_functions)))
}

refuse_penalty <- function(terms) {
  abort(
    "penalty", "dsurv does not fit penalised terms: ", name_terms(terms), ". Use cluster() or ",
    "strata() in place of frailty(), splines::ns() in place of pspline(), and plain terms in ",
    "place of ridge()."
  )
}

# The positions, among the model frame's columns, of the variables of one kind of special.
special_variables <- function(terms, kind) {
  positions <- as.integer(attr(terms, "specials")[[kind]])
  if (length(positions) == 0) {
    return(positions)
  }
  positions[vapply(positions, function(at) any(terms_using(terms, at)), NA)]
}

# For each term, whether it involves any of these variables.
terms_using <- function(terms, variables) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0 || length(variables) == 0) {
    return(logical(length(attr(terms, "term.labels"))))
  }
  colSums(factors[variables, , drop = FALSE]) > 0
}

# For each term, whether it has coefficients: all but cluster() and those made of strata() alone.
is_covariate_term <- function(terms) {
  structural <- unlist(attr(terms, "specials")[c("strata", "cluster")])
  terms_using(terms, setdiff(seq_len(length(attr(terms, "variables")) - 1), structural))
}

# Where a formula's variables are evaluated. The specials work without the package attached, and
# Surv() stops at what survival's own would turn into NA.
formula_scope <- function(terms, variables = all.vars(terms), surv = checked_surv,
                          group = dsurv_group) {
  home <- if (is.null(environment(terms))) globalenv() else environment(terms)
  functions <- list(
    Surv = surv, strata = quick_strata, cluster = identity, tt = identity, offset = identity,
    dsurv_group = group
  )
  # The user's variables of the same names go in front: R passes over them to find a function.
  shared <- intersect(variables, names(functions))
  namesakes <- lapply(setNames(nm = shared), find_variable, NULL, home)
  list2env(Filter(Negate(is.null), namesakes), parent = list2env(functions, parent = home))
}

# The value of a name, from `data` or else from `home`; NULL if it has none, or is a function.
find_variable <- function(name, data, home) {
  value <- if (name %in% names(data)) {
    data[[name]]
  } else {
    tryCatch(get0(name, if (is.environment(data)) data else home), error = function(error) NULL)
  }
  if (!is.function(value)) value
}

# Whether a name has a value there. A function such as strata() or weights() does not count.
is_variable <- function(name, home) {
  exists(name, home) && !is.function(tryCatch(get(name, home), error = function(error) NULL))
}

# Gives a class to the errors that R raises while it evaluates the user's variables.
as_formula_error <- function(expr, context = "The model's variables could not be evaluated") {
  withCallingHandlers(expr, error = function(error) {
    if (!inherits(error, "dsurv_error")) {
      reason <- conditionMessage(error)
      kind <- if (grepl("cannot allocate", reason, fixed = TRUE)) "memory" else "formula"
      abort(kind, context, ": ", reason)
    }
  })
}
