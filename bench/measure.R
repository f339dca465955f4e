# Times one call in a process of its own, so that no call inherits another's heap.

# Seconds (the median of repeats), peak megabytes above the data in the first run, and the answer.
measure <- function(name, data_file) {
  callr::r(function(name, data_file) {
    suppressPackageStartupMessages(lapply(c("survival", "dsurv"), library, character.only = TRUE))
    lapply(c("bench/calls.R", "bench/measure.R"), source)
    timed <- get("calls")[[name]]
    get("measure_here")(timed$make(readRDS(data_file)), timed$answer)
  }, list(name, data_file))
}

measure_here <- function(run, answer) {
  force(run) # or reading the data would count as part of the call
  gc()
  before <- reset_peak()
  first <- system.time(value <- run())[["elapsed"]]
  peak <- memory_status("VmHWM") - before
  value <- unname(answer(value))
  # Quick calls are timed in batches, and slow ones fewer times.
  warm <- if (first < 0.2) system.time(run())[["elapsed"]] else first
  batch <- ceiling(0.2 / max(warm, 1e-3))
  repeat_once <- function(...) system.time(for (i in seq_len(batch)) run())[["elapsed"]] / batch
  repeats <- seq_len(if (first > 9) 0 else if (first > 2) 2 else 5)
  seconds <- c(if (first > 2) first, vapply(repeats, repeat_once, 0))
  list(seconds = median(seconds), peak_mb = peak, answer = value)
}

# Linux alone reports the peak, and lets it be reset.
reset_peak <- function() {
  if (file.exists("/proc/self/clear_refs")) {
    cat("5", file = "/proc/self/clear_refs")
  }
  memory_status("VmRSS")
}

memory_status <- function(field) {
  if (!file.exists("/proc/self/status")) {
    return(NA_real_)
  }
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}
