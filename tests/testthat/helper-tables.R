table_method_names <- c("wmh", "mh", "exact", "bp", "mh_pr")

# Four numbers for each table: n11, n12, n21, n22.
tables_of <- function(...) {
  as.data.frame(matrix(c(...), ncol = 4, byrow = TRUE, dimnames = list(NULL, cell_names)))
}

random_tables <- function(count, seed) {
  withr::with_seed(seed, {
    sizes <- matrix(sample(2:15, 2 * count, TRUE), count)
    z <- rnorm(count)
    n11 <- rbinom(count, sizes[, 1], plogis(0.3 * z))
    n21 <- rbinom(count, sizes[, 2], 0.35)
    data.frame(n11, n12 = sizes[, 1] - n11, n21, n22 = sizes[, 2] - n21, z)
  })
}

as_table_array <- function(tables) {
  array(t(tables[c("n11", "n21", "n12", "n22")]), c(2, 2, nrow(tables)))
}

# A row per subject. `first` marks group 1.
as_table_subjects <- function(tables) {
  cells <- expand.grid(table = seq_len(nrow(tables)), event = 1:0, first = 1:0)
  cells$z <- tables$z[cells$table]
  cells[rep(seq_len(nrow(cells)), unlist(tables[cell_names])), ]
}

table_errors <- function(fit, type = fit$variance) {
  unname(sqrt(diag(vcov(fit, type))))
}

# Each table's term of the estimating equation, straight from its definition.
literal_table_scores <- function(counts, log_ratio, method) {
  counts <- as.data.frame(counts)
  n1 <- counts$n11 + counts$n12
  n2 <- counts$n21 + counts$n22
  odds <- method %in% c("wmh", "mh")
  a <- counts$n11 / n1 * if (odds) counts$n22 / n2 else 1
  b <- counts$n21 / n2 * if (odds) counts$n12 / n1 else 1
  k <- if (method %in% c("wmh", "bp")) exp(log_ratio) else 1
  ifelse(n1 * n2 > 0, n1 * n2 / (n1 * k + n2) * (a - exp(log_ratio) * b), 0)
}
