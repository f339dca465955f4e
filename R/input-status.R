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
        " If the values are competing causes, write `", factor_call(values, written), "`, whose ",
        "first level must be censoring."
      )
    }
  )
}

status_codings <- "It must be 0/1, 1/2 or FALSE/TRUE, for censored/event, or a factor."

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

name_values <- function(values) {
  if (length(values) == 0) "value NA" else name_rows(show_values(values), "value")
}

event_comparison <- function(values, written) {
  words <- "^(1|y|yes|t|true|dead|died|deceased|death|event|failed|failure|case)$"
  likely <- values[grepl(words, values, ignore.case = TRUE, useBytes = TRUE)]
  paste(status_name(written), "==", show_values(c(likely, rev(values), 1)[1]))
}

# Three or more values, unless they are yes and no with stray spellings, blanks or unknowns.
may_be_causes <- function(values) {
  if (is.numeric(values)) {
    return(length(values) > 2)
  }
  words <- unique(tolower(gsub("^\"\\s*|\\s*\"$", "", quote_text(values))))
  sum(nzchar(words)) > 2 && !all(c("yes", "no") %in% words)
}
