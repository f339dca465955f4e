# Times one call in a process of its own, so that no call inherits another's heap.

# Seconds (the median of repeats), peak megabytes above the data in the first run, and the answer.
# `is_timed` is FALSE for a call that is there for its answer alone.
measure <- function(name, data_file, is_timed = TRUE) {
  callr::r(function(name, data_file, is_timed) {
    suppressPackageStartupMessages(lapply(c("survival", "dsurv"), library, character.only = TRUE))
    lapply(sprintf("bench/%s.R", c("literal", "calls", "measure")), source)
    get("cap_memory")()
    timed <- get("calls")[[name]]
    get("measure_here")(timed$make(readRDS(data_file)), timed$answer, is_timed)
  }, list(name, data_file, is_timed))
}

# A call that runs away then fails alone, and does not take the machine with it.
cap_memory <- function(gigabytes = 8) {
  if (nzchar(Sys.which("prlimit"))) {
    system2("prlimit", c("--pid", Sys.getpid(), sprintf("--as=%.0f", gigabytes * 2^30)))
  }
}

measure_here <- function(run, answer, is_timed) {
  force(run) # or reading the data would count as part of the call
  gc()
  before <- reset_peak()
  first <- system.time(value <- run())[["elapsed"]]
  peak <- memory_status("VmHWM") - before
  value <- unname(answer(value))
  if (!is_timed) {
    return(list(seconds = first, peak_mb = peak, answer = value))
  }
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
