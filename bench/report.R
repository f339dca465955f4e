# Turns measurements into the Markdown tables.

compare_speeds <- function(targets, results) {
  field <- function(case, call, name) lapply(results[paste(case, call)], `[[`, name)
  ours <- function(name) field(targets$case, targets$ours, name)
  peer <- function(name) unlist(field(targets$peer_case, targets$peer, name))
  gap <- function(a, b) if (is.null(b)) NA else max(abs(head(a, length(b)) - b))
  targets$gap <- unlist(Map(gap, ours("answer"), field(targets$like_case, targets$like, "answer")))
  targets$agrees <- is.na(targets$like) | (!is.na(targets$gap) & targets$gap <= targets$within)
  cbind(
    targets,
    seconds = unlist(ours("seconds")), peer_seconds = peer("seconds"),
    mb = unlist(ours("peak_mb")), peer_mb = peer("peak_mb"), row.names = NULL
  )
}

figure <- function(x, digits = 3) vapply(signif(x, digits), format, "", scientific = FALSE)

ratio <- function(speedup) {
  ifelse(
    speedup >= 1, paste0(figure(speedup), "x faster"), paste0(figure(1 / speedup), "x the time")
  )
}

name_case <- function(case) {
  sizes <- gsub(".*\\(|\\)", "", case)
  words <- c(
    `times = Inf` = "untied", `late = TRUE` = "late entry", `hospitals = TRUE` = "hospitals"
  )
  sizes <- sub("^(\\w+, \\d+)(,|$)", "\\1 groups\\2", sizes)
  for (setting in names(words)) {
    sizes <- sub(setting, words[[setting]], sizes)
  }
  kinds <- c(
    survival = "", paired = " pairs", binary = " binary", cohort = " cohort",
    probability = " trials", registry = " (registry)", strong = ", strong effect",
    stratified = " strata of 10", dominated = ", five dominant risks", period = " (periods)",
    cause = ", two causes", frailty = ""
  )
  paste0(sub("times = (\\d+)", "\\1 times", sizes), kinds[sub("_.*", "", case)])
}

speed_table <- function(speeds) {
  speedup <- speeds$peer_seconds / speeds$seconds
  is_same_case <- speeds$case == speeds$peer_case
  knitr::kable(format = "pipe", data.frame(
    Data = name_case(speeds$case), dsurv = speeds$ours, s = figure(speeds$seconds),
    MB = round(speeds$mb),
    Against = ifelse(is_same_case, speeds$peer, paste("itself at", name_case(speeds$peer_case))),
    s = figure(speeds$peer_seconds), MB = round(speeds$peer_mb), Result = ratio(speedup),
    Target = ratio(speeds$speedup), Met = ifelse(speedup >= speeds$speedup, "yes", "**no**"),
    Gap = ifelse(
      is.na(speeds$like), "", paste(formatC(speeds$gap, 0, format = "e"), "from", speeds$like)
    ),
    check.names = FALSE
  ))
}

memory_table <- function(targets, results) {
  targets <- targets[paste(targets$case, targets$call) %in% names(results), ]
  peak <- unname(vapply(results[paste(targets$case, targets$call)], `[[`, 0, "peak_mb"))
  if (nrow(targets) > 0) {
    knitr::kable(format = "pipe", data.frame(
      Data = name_case(targets$case), dsurv = targets$call, `Peak MB` = round(peak),
      Target = targets$most, Met = ifelse(peak <= targets$most, "yes", "**no**"),
      check.names = FALSE
    ))
  }
}

# Rewrites the rows of the README's table of timings.
update_readme <- function(results, case) {
  seconds <- function(...) {
    toString(figure(vapply(results[paste(case, c(...))], `[[`, 0, "seconds"), 2))
  }
  readme <- readLines("README.md")
  readme[which(readme == "| Fit | Seconds | `coxph()` |") + 2:3] <- sprintf(
    "| %s | %s | %s, by %s |",
    c("`dsurv_bp()`, `dsurv_wmh()`", "`dsurv_marginal()`, `dsurv_exact()`, `dsurv_pb()`"),
    c(seconds("bp", "wmh"), seconds("marginal", "exact", "pb")),
    c(seconds("coxph"), seconds("coxph, Efron")), c("Breslow's method", "Efron's")
  )
  writeLines(readme, "README.md")
}

describe_run <- function() {
  cpu <- if (file.exists("/proc/cpuinfo")) {
    grep("model name", readLines("/proc/cpuinfo"), value = TRUE)
  }
  strwrap(width = 100, paste0(
    "Measured by `Rscript bench/run.R` on ", parallel::detectCores(), " cores (",
    sub(".*: ", "", cpu[1]),
    "), with R ", getRversion(), " and survival ", packageVersion("survival"), ". Data have 10 ",
    "covariates and 20 event times unless stated; `bench/data.R` makes them. Each call runs in a ",
    "fresh process, with at most 8 GB, and is timed whole. Seconds are the median of 5 runs, ",
    "of 3 above 2 s, and of one above 9 s. ",
    "MB is the peak above the data. `coxph` uses Breslow's ties unless stated, and also computes ",
    "concordance and residuals; `coxph.fit` gets a ready matrix and computes neither. Gap is the ",
    "largest difference between the two answers."
  ))
}
