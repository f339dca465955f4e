# Proportions weighted by their trials, as glm() takes them.

# The outcome times the weights, if that is whole throughout.
weighted_events <- function(frame) {
  events <- as.double(frame[[1]]) * frame[["(weights)"]]
  if (length(events) > 0 && is_whole(events)) round(events)
}

# Such a frame becomes that of cbind(events, non_events), with no weights.
read_trials <- function(fit, variance) {
  trials <- fit$model[["(weights)"]]
  if (!is_mean_ratio(fit) || is.null(trials) || !is_whole(trials)) {
    return(fit)
  }
  events <- weighted_events(fit$model)
  trials <- round(trials)
  if (is.null(events) || any(events > trials)) {
    if (is.null(variance)) {
      warn_trials(as.double(fit$model[[1]])[trials > 0], trials[trials > 0], names(fit$model)[1])
    }
    return(fit)
  }
  fit$model[[1]] <- cbind(events = events, non_events = trials - events)
  fit$model[["(weights)"]] <- NULL
  fit[c("outcome", "trials")] <- list("counts", TRUE)
  fit
}

# Percentages and rounded proportions may be shares of trials too, but only the user knows.
warn_trials <- function(y, trials, name) {
  if (is_whole(y) || all(trials == 1)) {
    return(invisible())
  }
  whole <- if (max(y) <= 1) 1 else 100
  digits <- Find(function(digits) is_whole(y * 10^digits), 1:5)
  slack <- if (is.null(digits)) 1e-6 else 0.5001 / 10^digits
  fits <- max(y) <= whole && all(abs(y - whole * round(y / whole * trials) / trials) <= slack)
  # With large weights, any score out of 100 is a rounded percentage.
  if (fits && (whole == 1 || prod(pmin(2 * slack * trials / whole, 1)) < 0.001)) {
    warn(
      "trials", name_terms(name), " may be ", if (whole == 1) "a rounded share" else "a percentage",
      " of `weights` trials, but is taken as an amount, whose variance rests on the rows and not ",
      "the trials. If it is, write cbind(events, trials - events) and leave out `weights`. If it ",
      "is not, say `variance = \"robust\"`."
    )
  }
}
