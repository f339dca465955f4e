# Reading and evaluating the user's expressions.

# The function that an expression calls, without its package; "" if it is no call.
function_name <- function(expression) {
  head <- if (is.call(expression)) expression[[1]]
  if (is.call(head) && as.character(head[[1]])[1] %in% c("::", ":::")) {
    head <- head[[3]]
  }
  if (is.name(head)) as.character(head) else ""
}

# The functions that the arguments of a call use. A variable may share a name with one.
inner_functions <- function(call) {
  parts <- Filter(is.call, as.list(call)[-1])
  c(vapply(parts, function_name, ""), unlist(lapply(parts, inner_functions)))
}

is_omitted <- function(expression) {
  is.null(expression) || (is.name(expression) && !nzchar(as.character(expression)))
}

# Applies `change` to the names and calls among the arguments, where they are plainly evaluated.
map_arguments <- function(call, change) {
  if (!is.call(call) || function_name(call) %in% c("function", "~", "quote", "$", "@", "with")) {
    return(call)
  }
  # The function may itself be computed, as in ecdf(x)(x).
  for (k in if (nzchar(function_name(call))) seq_along(call)[-1] else seq_along(call)) {
    if (is.language(call[[k]]) && !is_omitted(call[[k]])) {
      call[[k]] <- change(call[[k]])
    }
  }
  call
}

# Like all.vars(), without the names that follow `$` or the arguments of a function written there.
free_variables <- function(expression) {
  if (!is.call(expression) || !any(c("$", "function") %in% all.names(expression))) {
    return(all.vars(expression))
  }
  if (function_name(expression) == "function") {
    return(setdiff(free_variables(expression[[3]]), names(expression[[2]])))
  }
  parts <- if (function_name(expression) == "$") list(expression[[2]]) else as.list(expression)[-1]
  as.character(unique(unlist(lapply(parts, free_variables))))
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
      kind <- if (grepl("cannot allocate|vector memory", reason)) "memory" else "formula"
      abort(kind, context, ": ", reason)
    }
  })
}

# The value of `expr`, or NULL if it fails. What it says is dropped, and it draws no random numbers
# from the user's stream, as it repeats or tries out what the user wrote.
quietly <- function(expr) {
  seed <- globalenv()$.Random.seed
  on.exit(restore_seed(seed))
  tryCatch(suppressMessages(suppressWarnings(expr)), error = function(error) NULL)
}

restore_seed <- function(seed) {
  if (!identical(seed, globalenv()$.Random.seed)) {
    if (is.null(seed)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", seed, envir = globalenv())
    }
  }
}

lazily <- function(value) function() value

formula_home <- function(terms) if (is.null(environment(terms))) globalenv() else environment(terms)
