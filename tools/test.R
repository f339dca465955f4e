# Run by tools/test. Tests the installed package, and appends the numbers of passed, failed and
# skipped tests to the file named on the command line.

Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "dsurv", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error
skipped <- results$skipped & !failed
counts <- c(sum(!failed & !skipped), sum(failed), sum(skipped))
write(counts, commandArgs(trailingOnly = TRUE), append = TRUE)
