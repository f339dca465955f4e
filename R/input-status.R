# The errors for a status or outcome that does not say which rows are events.

# `written` is the status as the user wrote it.
refuse_status <- function(status, written) {
  if (!is.atomic(status) || is.null(status)) {
    abort("status", "The status in Surv() is ", describe(status), ". ", status_codings)
  }
  values <- found_values(status)
  odd <- if (is.numeric(status)) which(status != 0 & status != 1)
  choice <- paste0("`", event_comparison(values, written), "`")
  abort(
    "status", "The status in Surv() has the ", name_values(values),
    if (length(odd) > 0) paste0(" (see ", name_rows(odd), ")"), ". ", status_codings,
    " Say which value is the event, as in ", choice, ", and set codes for missing to NA.",
    if (may_be_causes(values)) {
      paste0(
        " If the values are causes, that fits one cause; dsurv has no multi-state models. ",
        on_causes
      )
    }
  )
}

status_codings <- "It must be 0/1, 1/2 or FALSE/TRUE, for censored/event."

on_causes <- paste(
  "Those who fail from another cause then count as surviving their last period. That is right",
  "for dsurv_bp(), whose ratio is of the chances of this cause, and for dsurv_wmh(),",
  "dsurv_exact() and the pooled logit, whose odds are of this cause against all else. Under heavy",
  "ties it is biased for a cause-specific hazard ratio (dsurv_pb(), dsurv_marginal(), the pooled",
  "cloglog). For that, use the finest times you have, or split off the last period of those who",
  "fail from another cause and give it an offset of log(1/2), which holds while under a quarter",
  "of those at risk fail per period."
)

refuse_multistate <- function() {
  abort(
    "response", "The response is multi-state, and dsurv fits one kind of event. To fit one ",
    "cause, write Surv(time, status == \"cause\"). ", on_causes
  )
}

# No fitter takes text as its response.
check_text_response <- function(frame) {
  y <- .subset2(frame, 1)
  if (is.character(y)) {
    values <- found_values(y)
    abort(
      "response", "The response ", name_terms(names(frame)[1]), " is text, with the ",
      name_values(values), ". It must be 0/1, logical, numbers or a Surv(), as the fitter takes. ",
      if (length(values) > 2 && mean(reads_as_number(y)) > 0.5) {
        "Convert it with as.numeric()."
      } else {
        paste0(
          "Say which value is the event, as in `",
          event_comparison(values, attr(frame, "terms")[[2]]), "`."
        )
      }
    )
  }
}

# sort() fails on text that is not valid.
found_values <- function(values) {
  distinct <- unique(if (is.numeric(values)) as.vector(values) else as.character(values))
  distinct <- distinct[!is.na(distinct)]
  distinct[order(if (is.numeric(distinct)) distinct else quote_text(distinct))]
}

show_values <- function(values) if (is.numeric(values)) values else quote_text(values)

name_values <- function(values) {
  if (length(values) == 0) "value NA" else name_rows(show_values(values), "value")
}

event_comparison <- function(values, written) {
  words <- "^(1|y|yes|t|true|dead|died|deceased|death|event|failed|failure|case)$"
  likely <- values[grepl(words, values, ignore.case = TRUE, useBytes = TRUE)]
  name <- if (is.language(written)) deparse1(written, backtick = TRUE) else "status"
  paste(name, "==", show_values(c(likely, rev(values), 1)[1]))
}

# Three or more values, unless they are yes and no with stray spellings, blanks or unknowns.
may_be_causes <- function(values) {
  if (is.numeric(values)) {
    return(length(values) > 2)
  }
  words <- unique(tolower(gsub("^\"\\s*|\\s*\"$", "", quote_text(values))))
  sum(nzchar(words)) > 2 && !all(c("yes", "no") %in% words)
}
