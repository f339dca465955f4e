# Measures the installed dsurv and its peers, checks that the answers agree, and writes the table.
#
#   Rscript bench/run.R            one cause, into inst/results, the README and the picture
#   Rscript bench/run.R causes     competing risks, into inst/results
#   Rscript bench/run.R penalties  penalties and frailties, the same
#   Rscript bench/run.R PATTERN    only prints, for rows whose "case call peer" matches

scripts <- c("data", "targets", "measure", "report", "picture")
invisible(lapply(sprintf("bench/%s.R", scripts), source))

pattern <- commandArgs(trailingOnly = TRUE)
is_suite <- isTRUE(pattern %in% names(suites))
if (is_suite) {
  targets <- suites[[pattern]]
} else if (length(pattern) > 0) {
  targets <- do.call(rbind, c(list(targets), unname(suites)))
  targets <- targets[grepl(pattern, paste(targets$case, targets$ours, targets$peer)), ]
}

# A machine's speed drifts, so each call is timed just before its peer where it can be.
needed <- with(targets, data.frame(
  case = c(rbind(case, peer_case, like_case)), call = c(rbind(ours, peer, like))
))
drawn <- expand.grid(
  case = if (length(pattern) == 0) scaling else character(),
  call = c("coxph, Efron", "bp", likelihoods), stringsAsFactors = FALSE
)
needed <- unique(na.omit(rbind(needed, drawn)))
timed <- c(paste(targets$case, targets$ours), paste(targets$peer_case, targets$peer))
timed <- c(timed, paste(drawn$case, drawn$call))
results <- list()
for (case in unique(needed$case)) {
  data_file <- tempfile()
  saveRDS(eval(str2lang(case)), data_file, compress = FALSE)
  gc()
  for (call in needed$call[needed$case == case]) {
    results[[paste(case, call)]] <- found <- measure(call, data_file, paste(case, call) %in% timed)
    message(sprintf("%-46s %-28s %9.4f s %6.0f MB", case, call, found$seconds, found$peak_mb))
  }
  unlink(data_file)
}

speeds <- compare_speeds(targets, results)
timings <- c(describe_run(), "", speed_table(speeds))
report <- c(timings, "", memory_table(memory_targets, results))
if (is_suite) {
  writeLines(timings, sprintf("inst/results/speed-%s.md", pattern))
} else if (length(pattern) > 0) {
  writeLines(report)
} else {
  writeLines(report, "inst/results/speed.md")
  update_readme(results, grouped)
  draw_scaling(results, scaling, "vignettes/speed.png")
}
if (!all(speeds$agrees)) {
  stop("Answers differ for: ", toString(paste(speeds$case, speeds$ours)[!speeds$agrees]))
}
