# A status that is a factor: its first level is censoring, and each other level a cause.

has_states <- function(y) isTRUE(attr(y, "type") %in% c("mright", "mcounting"))

# The levels of the status, or NULL if it was no factor.
status_levels <- function(y) {
  levels <- attr(y, "inputAttributes")$event$levels
  if (is.null(levels) && has_states(y)) c("(censored)", attr(y, "states")) else levels
}

# Marks a Surv whose status counts these `levels` from 0, as survival does. One cause is no
# competition, and is fitted as coxph fits it.
with_causes <- function(y, levels) {
  if (is.null(levels)) {
    return(y)
  }
  attr(y, "inputAttributes")$event <- list(levels = levels, class = "factor")
  if (length(levels) > 2) {
    attributes(y)[c("type", "states")] <- list(paste0("m", attr(y, "type")), levels[-1])
  }
  y
}

# The same times with another `status`, which is not a factor's.
with_status <- function(y, status) {
  own <- attributes(y)
  y <- c(.subset(y, seq_len((ncol(y) - 1) * nrow(y))), as.double(status))
  own$inputAttributes$event <- NULL
  own[c("type", "states")] <- list(sub("^m", "", own$type), NULL)
  `attributes<-`(y, own)
}

censoring_words <- paste0(
  "^\\W*(0|no|none|false|cens|censor\\w*|alive|living|ongoing|healthy|still\\b.*|no[ _.-]?event|",
  "event[ _.-]?free|admin\\w*[ _.-]cens\\w*)\\W*$"
)
event_words <- paste0(
  "^[1-9]$|^yes$|^true$|dead|death|died|deceas|relaps|recur|progress|discharg|graduat|drop|fail|",
  "transplant|cancer|stroke|^event|^cause"
)

looks_like <- function(levels, words) grepl(words, levels, ignore.case = TRUE, useBytes = TRUE)

# factor() sorts its levels, so censoring comes first only by luck.
check_censoring_level <- function(y, written) {
  levels <- status_levels(y)
  if (length(levels) == 0 || looks_like(levels[1], censoring_words)) {
    return(invisible())
  }
  is_censoring <- looks_like(levels, censoring_words)
  taken <- paste0("The first level of the status, ", quote_text(levels[1]), ", counts as censoring")
  if (any(is_censoring)) {
    abort(
      "status", taken, ", and ", quote_text(levels[is_censoring][1]), " would be an event. Put ",
      "censoring first, as in `", factor_call(levels, written), "`."
    )
  }
  if (looks_like(levels[1], event_words)) {
    warn(
      "status", taken, ", but it looks like an event. Put censoring first, under a name such as ",
      "\"censored\". If nobody is censored, write `",
      factor_call(c("censored", levels), written), "`."
    )
  }
}

# The call that makes a status of causes from these `values`, with the likeliest censoring first.
factor_call <- function(values, written) {
  values <- values[order(!looks_like(values, censoring_words))]
  if (function_name(written) %in% c("factor", "as.factor") && length(written) > 1) {
    written <- written[[2]]
  }
  shown <- c(utils::head(show_values(values), 8), if (length(values) > 8) "...")
  paste0("factor(", status_name(written), ", levels = c(", toString(shown), "))")
}

status_name <- function(written) {
  if (is.language(written)) deparse1(written, backtick = TRUE) else "status"
}

# sort() fails on text that is not valid.
found_values <- function(values) {
  distinct <- unique(if (is.numeric(values)) as.vector(values) else as.character(values))
  distinct <- distinct[!is.na(distinct)]
  distinct[order(if (is.numeric(distinct)) distinct else quote_text(distinct))]
}

show_values <- function(values) if (is.numeric(values)) values else quote_text(values)

# The status in a response of the form Surv(time, status), or NULL.
written_status <- function(terms) {
  response <- terms[[2]]
  while (function_name(response) == "dsurv_group") {
    response <- response[[2]]
  }
  if (function_name(response) == "Surv" && is.null(names(response))) response[[length(response)]]
}

refuse_multistate <- function(...) {
  abort(
    "response", ..., " That is a multi-state model, and dsurv follows each subject to a first ",
    "event. Keep the rows up to that, fit each later transition to the rows at risk of it, or use ",
    "survival::coxph()."
  )
}
