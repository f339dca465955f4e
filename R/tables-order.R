# Tables whose labels show that the non-event comes first, as table() sorts them.

# Words for the absence of an event or exposure, and for its presence.
absent_words <- rbind(
  c("0", "1"), c("false", "true"), c("f", "t"), c("no", "yes"), c("n", "y"), c("-", "+"),
  c("absent", "present"), c("negative", "positive"), c("neg", "pos"), c("never", "ever"),
  c("alive", "dead"), c("alive", "died"), c("survived", "died"), c("censored", "event"),
  c("control", "case"), c("controls", "cases"), c("control", "treated"), c("control", "treatment"),
  c("healthy", "ill"), c("healthy", "sick"), c("healthy", "diseased"), c("without", "with")
)

# Whether two labels differ only as "no" and "yes" do, or as "no relapse" and "relapse" do.
is_absent_first <- function(labels) {
  if (length(labels) != 2 || anyNA(labels)) {
    return(FALSE)
  }
  text <- tolower(iconv(labels, to = "ASCII", sub = "byte"))
  words <- regmatches(text, gregexpr("[a-z]+|[0-9]|[+-]$", text))
  only <- function(k) words[[k]][words[[1]] != words[[2]]]
  if (length(words[[1]]) == length(words[[2]]) && length(only(1)) == 1 &&
    any(absent_words[, 1] == only(1) & absent_words[, 2] == only(2))) {
    return(TRUE)
  }
  denied <- function(prefix) {
    at <- which(startsWith(words[[1]], prefix))
    vapply(at, function(k) {
      paste(replace(words[[1]], k, substring(words[[1]][k], nchar(prefix) + 1)), collapse = "")
    }, "")
  }
  paste(words[[2]], collapse = "") %in% unlist(lapply(c("no", "non", "not", "un"), denied))
}

# NULL unless the non-event is first. Then, whether the reference group is too (`both`), and the
# calls that swap the `outcomes` alone and `all`.
array_order <- function(x, name) {
  if (is_absent_first(dimnames(x)[[2]])) {
    swap <- function(rows) paste0(name, "[", rows, ", 2:1", strrep(", ", length(dim(x)) - 2), "]")
    list(both = is_absent_first(dimnames(x)[[1]]), outcomes = swap(""), all = swap("2:1"))
  }
}

column_order <- function(names) {
  if (is_absent_first(names[1:2]) && is_absent_first(names[3:4])) {
    swap <- function(columns) paste0("x[, ", columns, ", drop = FALSE]")
    both <- is_absent_first(names[c(1, 3)])
    list(both = both, outcomes = swap("c(2, 1, 4, 3)"), all = swap("4:1"))
  }
}

# Swapping both the groups and the outcomes leaves an odds ratio as it was.
warn_event_order <- function(order, fit) {
  if (is.null(order) || (order$both && table_method_of(fit)$ratio == "odds")) {
    return(invisible())
  }
  advice <- if (order$both) {
    paste(order$all, "to put the event and the exposed group first")
  } else {
    paste0(order$outcomes, " to put the event first, or ", order$all, " to swap the groups too")
  }
  warn(
    "event_order", "The first outcome is taken as the event (", fit$roles$event, "), but its ",
    "label marks a non-event, so this ", estimand(fit), " is for not having the event. Give ",
    advice, ". If that outcome is the one you mean, relabel it."
  )
}
