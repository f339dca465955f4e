# Swaps `coxph(` for `dsurv(` in each example and vignette of the installed survival package, runs
# it, and says why any statement stops. Fails if one stops for a reason that is not named below.
#
#   Rscript validation/one-word.R             writes inst/results/one-word.csv
#   Rscript validation/one-word.R FILE...     other scripts; only prints
#
# A statement counts only if it runs with coxph, and if it needs nothing from one that stopped.

reasons <- c(
  `several states` = "multi-state", `a spline in tt()` = "cannot change with time",
  `a test of models that are not nested` = "is not nested in",
  `a status of 0, 1 and 2` = "are competing causes, write",
  # Incidences have a stratum for each row of `newdata`, where coxph's have a dimension.
  `a three-way array of curves` = "\\[, , .*incorrect number of dimensions"
)

# These read a coxph fit's internals, so their errors are survival's. ?dsurv lists them.
internals <- c("coxph.detail", "royston", "yates", "survexp")

calls_coxph <- function(code) "coxph" %in% called(code)

called <- function(code) {
  if (!is.call(code) && !is.expression(code)) {
    return(NULL)
  }
  head <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]])
  c(head, unlist(lapply(Filter(is.call, as.list(code)), called)))
}

swap <- function(code) {
  if (identical(code[[1]], quote(coxph))) {
    code[[1]] <- quote(dsurv)
  }
  for (k in which(vapply(as.list(code), is.call, NA))) {
    code[[k]] <- swap(code[[k]])
  }
  code
}

survival_scripts <- function() {
  pages <- tools::Rd_db("survival")
  examples <- file.path(tempdir(), sub("Rd$", "R", basename(names(pages))))
  Map(tools::Rd2ex, pages, examples)
  examples <- examples[file.exists(examples)]
  vignettes <- list.files(system.file("doc", package = "survival"), "[.]R$", full.names = TRUE)
  kinds <- rep(c("example", "vignette"), c(length(examples), length(vignettes)))
  paths <- c(examples, vignettes)
  setNames(paths, paste(kinds, sub("[.]R$", "", basename(paths))))
}

# In a process of its own: for each statement, NA or the error that it gave.
run_statements <- function(statements, folder, packages) {
  callr::r(args = list(statements, folder, packages), function(statements, folder, packages) {
    lapply(packages, library, character.only = TRUE)
    setwd(folder)
    pdf(NULL)
    vapply(statements, function(statement) {
      tryCatch(
        {
          shown <- withVisible(eval(statement, globalenv()))
          if (shown$visible) print(shown$value)
          NA_character_
        },
        error = conditionMessage
      )
    }, "")
  })
}

assigned <- function(code) {
  own <- if (is.call(code) && deparse(code[[1]])[1] %in% c("<-", "=")) all.vars(code[[2]])[1]
  c(own, if (is.call(code)) unlist(lapply(Filter(is.call, as.list(code)), assigned)))
}

# Whether each statement reads a variable that a stopped statement should have set.
follows_a_stop <- function(statements, has_stopped) {
  lost <- NULL
  vapply(seq_along(statements), function(k) {
    code <- statements[[k]]
    is_plain <- is.call(code) && identical(code[[1]], quote(`<-`)) && is.name(code[[2]])
    follows <- any(all.names(if (is_plain) code[[3]] else code) %in% lost)
    update <- if (follows || has_stopped[k]) union else setdiff
    lost <<- update(lost, assigned(code))
    follows
  }, NA)
}

explain <- function(statement, error) {
  refused <- names(reasons)[vapply(reasons, grepl, NA, paste(deparse1(statement), error))]
  c(refused, sprintf("%s()", intersect(internals, called(statement))), "unexplained")[1]
}

try_script <- function(path, name) {
  statements <- as.list(parse(path, keep.source = FALSE))
  swapped <- lapply(statements, function(code) if (is.call(code)) swap(code) else code)
  folder <- tempfile()
  dir.create(folder)
  before <- run_statements(statements, folder, "survival")
  after <- run_statements(swapped, folder, "dsurv")
  lacks_plot <- grepl("plot.new", after, fixed = TRUE)
  counts <- is.na(before) & !follows_a_stop(statements, !is.na(after)) & !lacks_plot
  stops <- which(counts & !is.na(after))
  why <- vapply(stops, function(k) explain(statements[[k]], after[k]), "")
  for (k in stops[why == "unexplained"]) {
    message(name, ": ", strtrim(deparse1(swapped[[k]]), 150), "\n  ", after[k])
  }
  is_fit <- counts & vapply(statements, calls_coxph, NA)
  data.frame(
    script = name, fits = sum(is_fit), fits_run = sum(is_fit & is.na(after)),
    stops = length(stops), why = paste(sort(unique(why)), collapse = "; ")
  )
}

given <- commandArgs(trailingOnly = TRUE)
paths <- if (length(given) > 0) setNames(given, basename(given)) else survival_scripts()
paths <- Filter(function(path) calls_coxph(parse(path)), paths)
results <- do.call(rbind, Map(try_script, paths, names(paths)))
if (length(given) == 0) {
  utils::write.csv(results, "inst/results/one-word.csv", row.names = FALSE)
}
print(results[results$stops > 0, ], row.names = FALSE, width = 200)
cat(sprintf(
  "survival %s: %d of %d scripts run whole, and %d of %d statements that fit a model.\n",
  packageVersion("survival"), sum(results$stops == 0), nrow(results), sum(results$fits_run),
  sum(results$fits)
))
quit(status = as.integer(any(grepl("unexplained", results$why))))
