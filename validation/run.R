# Reruns the simulations with the installed dsurv and stores the figures in results.csv.
#
#   Rscript validation/run.R                  every study
#   Rscript validation/run.R cho samuelsen    only these; the other rows are kept
#   Rscript validation/run.R gaps             no simulation; only list the stored gaps

library(dsurv)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(dirname(gsub("~+~", " ", script, fixed = TRUE)))

# This many give a coverage near 95% a Monte Carlo error of 0.007.
replicates <- 1000
studies <- c(
  "tan", "cho", "samuelsen", "coverage", "standardised", "causes", "firth", "frailty", "sampling",
  "tables", "small-sets"
)

# A study replaces its own rows, and the order does not depend on which was run last. One that
# keeps a file of its own gives NULL.
store <- function(figures) {
  if (is.null(figures)) {
    return()
  }
  old <- if (file.exists("results.csv")) utils::read.csv("results.csv")
  figures$ours <- signif(figures$ours, 5)
  figures$mc_error <- signif(figures$mc_error, 2)
  results <- rbind(old[!old$study %in% figures$study, ], figures)
  results <- results[order(results$study, method = "radix"), ]
  utils::write.csv(results, "results.csv", row.names = FALSE)
}

list_gaps <- function() {
  results <- utils::read.csv("results.csv")
  results$gap <- round((results$ours - results$printed) / results$mc_error, 1)
  old <- options(width = 200)
  on.exit(options(old))
  cat("\nMore than three Monte Carlo errors from the printed figure:\n")
  print(results[which(abs(results$gap) > 3), ], row.names = FALSE)
  is_ours <- is.na(results$printed) & startsWith(results$statistic, "coverage")
  cat("\nCoverage with no printed figure, outside 93% to 97%:\n")
  is_outside <- results$ours < 0.93 | results$ours > 0.97
  print(results[is_ours & is_outside, c(1:4, 6:7)], row.names = FALSE)
}

asked <- commandArgs(trailingOnly = TRUE)
if (!all(asked %in% c(studies, "gaps"))) {
  stop("The studies are ", toString(studies), ".", call. = FALSE)
}
source("figures.R")
for (study in if (length(asked) == 0) studies else intersect(studies, asked)) {
  source(paste0(study, ".R"))
  simulate <- match.fun(paste0("simulate_", chartr("-", "_", study)))
  seconds <- system.time(store(simulate(replicates)))
  message(study, ": ", round(sum(seconds[1:2])), " s of processor time")
}
list_gaps()
