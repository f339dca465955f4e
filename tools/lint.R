# Lints all the R code in the checkout, and checks the layers of the R and Rust source. dsurv must
# be installed, for lintr to know its functions.

library(lintr)

folders <- c("R", "tests", "bench", "validation", "tools", "vignettes", "inst")
files <- list.files(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE)

# Functions in the tests may call testthat's and the helpers'.
library(testthat)
helpers <- new.env(parent = asNamespace("dsurv"))
invisible(source_test_helpers("tests/testthat", helpers))
# The simulations share these.
sys.source("validation/figures.R", helpers)
attach(helpers)

results <- parallel::mclapply(files, lint, mc.cores = 2)
is_clean <- vapply(results, function(lints) inherits(lints, "lints") && length(lints) == 0, NA)
invisible(lapply(results[!is_clean], print))
cat(sum(is_clean), "of", length(files), "files are clean\n")

# R lets a later definition replace an earlier one in silence.
definitions <- unlist(lapply(list.files("R", full.names = TRUE), readLines))
defined <- sub(" <- .*", "", grep("^[[:alnum:]_.]+ <- ", definitions, value = TRUE))
source("tools/layers.R")
breaches <- c(
  sprintf("`%s` is defined twice", defined[duplicated(defined)]), r_breaches(), test_breaches(),
  rust_breaches()
)
writeLines(breaches)
quit(status = as.integer(!all(is_clean) || length(breaches) > 0))
