# Puts the body of a user's function in place of its call, so that its summaries can be frozen.

open_functions <- function(call, place, depth = 3) {
  call <- map_arguments(call, function(part) open_functions(part, place, depth))
  definition <- if (is.call(call) && depth > 0) quietly(eval(call[[1]], place$scope))
  if (typeof(definition) != "closure" || isNamespace(environment(definition))) {
    return(call)
  }
  opened <- quietly(function_as_expression(definition, call, place))
  if (is.call(opened)) open_functions(opened, place, depth - 1) else call
}

# NULL unless the function is some assignments and then a value.
function_as_expression <- function(definition, call, place) {
  given <- as.list(match.call(definition, call, expand.dots = FALSE))[-1]
  known <- starting_values(definition, given[names(given) != "..."], place)
  lines <- body(definition)
  lines <- if (function_name(lines) == "{") as.list(lines)[-1] else list(lines)
  for (line in lines[-length(lines)]) {
    if (!function_name(line) %in% c("<-", "=")) {
      return(NULL)
    }
    target <- line[[2]]
    value <- line[[3]]
    if (function_name(target) == "[") {
      value <- as.call(c(as.name("[<-"), as.list(target)[-1], value = value))
      target <- target[[2]]
    }
    if (!is.name(target)) {
      return(NULL)
    }
    known[as.character(target)] <- list(fill_in(value, known))
  }
  last <- lines[[length(lines)]]
  splice_dots(fill_in(if (function_name(last) == "return") last[[2]] else last, known), given$...)
}

# What the names in a function's body stand for when it starts.
starting_values <- function(definition, given, place) {
  outer <- setdiff(all.vars(body(definition)), names(formals(definition)))
  known <- lapply(setNames(nm = outer), find_variable, NULL, environment(definition))
  known <- c(given, Filter(function(value) is_compact(value, place), known))
  defaults <- Filter(Negate(is_omitted), as.list(formals(definition)))
  for (name in setdiff(names(defaults), names(given))) {
    known[name] <- list(fill_in(defaults[[name]], known))
  }
  known
}

fill_in <- function(expression, known) do.call(substitute, list(expression, known))

splice_dots <- function(expression, dots) {
  if (!is.call(expression) || !"..." %in% all.names(expression)) {
    return(expression)
  }
  parts <- lapply(as.list(expression), splice_dots, dots)
  is_dots <- vapply(parts, identical, NA, quote(...))
  as.call(if (any(is_dots)) append(parts[!is_dots], dots, which(is_dots)[1] - 1) else parts)
}
