# The one exposure of dsurv_ncc(), and the scores of its levels.

check_exposure_term <- function(terms) {
  kinds <- names(right_variables(terms))
  refused <- intersect(kinds, c("cluster", "tt"))
  if (length(refused) > 0) {
    abort("formula", "dsurv_ncc() takes no ", refused[1], "() term. See dsurv_exact().")
  }
  labels <- attr(terms, "term.labels")
  one <- sum(!kinds %in% c("strata", "offset")) == 1 && length(labels) == sum(kinds != "offset")
  if (!one || any(attr(terms, "order") > 1)) {
    abort(
      "formula", "The formula must have exactly one exposure beside strata() and offset(). Match ",
      "on confounders, or adjust for them with dsurv_exact()."
    )
  }
  terms
}

# `scores` is named by level and `level` indexes it by row. The core takes the `distinct` scores,
# in increasing order: `rank` is each level's place among them, and `ranks` labels them.
read_exposure <- function(frame, settings) {
  terms <- attr(frame, "terms")
  column <- 1 + which(!names(right_variables(terms)) %in% c("strata", "offset"))
  label <- names(frame)[column]
  values <- exposure_values(frame[[column]], label)
  levels <- if (is.factor(values)) levels(droplevels(values)) else sort(unique(values))
  check_level_count(length(levels), label, settings$method)
  scores <- setNames(level_scores(settings$scores, levels, levels(values), label), levels)
  distinct <- sort(unique(scores))
  rank <- match(scores, distinct)
  expression <- attr(terms, "predvars")[[column + 1]]
  variables <- all.vars(expression)
  columns <- intersect(variables, settings$columns)
  suffix <- if (is.factor(values) && is.null(settings$scores)) levels[2]
  list(
    label = label, name = paste0(rownames(attr(terms, "factors"))[column], suffix),
    expression = expression, columns = if (length(columns) > 0) columns else variables,
    numeric = !is.factor(values) && is.null(settings$scores), scores = scores,
    level = match(values, levels), distinct = distinct, rank = rank,
    ranks = unname(vapply(split(names(scores), rank), paste, "", collapse = ", "))
  )
}

# A factor or plain numbers.
exposure_values <- function(values, label) {
  if (NCOL(values) > 1 || !is.atomic(values)) {
    abort("formula", "The exposure ", name_terms(label), " must be one column.")
  }
  if (is.numeric(values)) as.double(values) else as.factor(drop(values))
}

check_level_count <- function(count, label, method) {
  most <- if (method == "optimal") 30 else 200
  if (count > most) {
    abort(
      "limit", name_terms(label), " has ", big_number(count), " values and the limit is ", most,
      " for this `method`. Group them, or fit a continuous exposure with dsurv_exact()."
    )
  }
  if (count < 2) {
    abort("uninformative", name_terms(label), " has only one value, so there is no ratio.")
  }
}

# `declared` is a factor's levels, with any that are unused.
level_scores <- function(scores, levels, declared, label) {
  if (is.null(scores)) {
    if (!is.null(declared) && length(levels) > 2) {
      abort(
        "argument", name_terms(label), " has ", length(levels), " levels, and one trend is fitted ",
        "over them. Give `scores` for ", enumerate(dQuote(levels, FALSE)), ", or get a ratio for ",
        "each level from dsurv_exact()."
      )
    }
    return(if (is.null(declared)) levels else c(0, 1))
  }
  given <- names(scores)
  if (is.null(given)) {
    given <- Find(function(known) length(known) == length(scores), list(levels, declared))
  }
  index <- match(levels, given)
  if (!is.numeric(scores) || !all(is.finite(scores)) || anyNA(index)) {
    abort(
      "argument", "`scores` must be finite numbers, one for each of ",
      enumerate(dQuote(levels, FALSE)), "."
    )
  }
  as.double(scores[index])
}
