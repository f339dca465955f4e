# Fits a generated registry where it lives, on DuckDB and on Spark in local mode, and stores the
# figures in inst/results/registry.csv. It fails if a fit differs from the one in memory, or if the
# process, which holds DuckDB too, passes 2 GB.
#
#   SPARK_HOME=... Rscript validation/registry.R [people = 1e9]
#
# Run it from the package's root, on Linux. It needs the packages duckdb and sparklyr, Java, a Spark
# such as the folder of Python's pyspark, and 5 GB of disk for a billion people.

library(dsurv)

people <- as.double(c(commandArgs(trailingOnly = TRUE), 1e9)[1])
compared <- 1e7
model <- dsurv_group(Surv(day, died), 30) ~ trt + splines::ns(age, 3) + sex + factor(region)

# Ten years in days, with a log hazard ratio of -0.3 for `trt`. The draws are hashes of the row's
# number, so they do not depend on the threads.
generate <- function(con, name, rows) {
  DBI::dbExecute(con, sprintf("
    CREATE TABLE %s AS
    WITH draws AS (
      SELECT (hash(k) >> 1)::BIGINT AS a, hash(hash(k))::DOUBLE AS b FROM range(%.0f) AS rows(k)
    ),
    people AS (
      SELECT (a %% 2)::TINYINT AS trt, (30 + a // 2 %% 60)::TINYINT AS age,
        (a // 120 %% 2)::TINYINT AS sex, (1 + a // 240 %% 20)::TINYINT AS region,
        least(30 * (1 + a // 4800 %% 240) - 1, 3599) AS last_seen, ln(2 ^ 64 / (b + 1)) AS wait
      FROM draws
    ),
    fates AS (
      SELECT *,
        ceil(wait / exp((-1230 - 30 * trt + 4 * age::INT + 20 * sex + region) / 100)) AS fails
      FROM people
    )
    SELECT trt, age, sex, region, least(fails, last_seen)::SMALLINT AS day,
      (fails <= last_seen + 1)::TINYINT AS died
    FROM fates", name, rows))
  dplyr::tbl(con, name)
}

peak_megabytes <- function() {
  as.double(gsub("\\D", "", grep("^VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
}

seconds <- function(expr) system.time(expr)[["elapsed"]]

numbers <- function(fit) c(stats::coef(fit), sqrt(diag(stats::vcov(fit))), fit$loglik, fit$n)

# The two steps that a fitter takes for a lazy table, timed apart. With `in_memory`, the fitter is
# also given the table itself.
measure <- function(engine, table, in_memory = NULL) {
  force(table)
  engine_seconds <- seconds(counted <- dsurv_count(model, table))
  fit_seconds <- seconds(fit <- dsurv(model, counted))
  gap <- function(fit) max(abs(numbers(fit) - in_memory) / pmax(abs(in_memory), 1))
  data.frame(
    engine, people = fit$n, rows_sent = nrow(counted), engine_seconds, fit_seconds,
    trt = stats::coef(fit)[["trt"]],
    peak_mb = if (is.null(in_memory)) peak_megabytes() else NA,
    gap = if (is.null(in_memory)) NA else max(gap(fit), gap(dsurv(model, table)))
  )
}

stored <- file.path(getwd(), "inst/results/registry.csv")
folder <- tempfile()
dir.create(folder)
# Spark leaves its files where it starts.
setwd(folder)
con <- DBI::dbConnect(
  duckdb::duckdb(file.path(folder, "registry"), config = list(memory_limit = "600MB"))
)
duck <- paste("DuckDB", utils::packageVersion("duckdb"))
results <- measure(duck, generate(con, "everyone", people))

some <- generate(con, "some_people", compared)
in_memory <- numbers(dsurv(model, dplyr::collect(some)))
results <- rbind(results, measure(duck, some, in_memory))

parquet <- file.path(folder, "some.parquet")
invisible(DBI::dbExecute(con, paste("COPY some_people TO", DBI::dbQuoteString(con, parquet))))
DBI::dbDisconnect(con)
config <- c(sparklyr::spark_config(), `sparklyr.shell.driver-memory` = "3g")
spark <- sparklyr::spark_connect("local", config = config)
table <- sparklyr::spark_read_parquet(spark, "some_people", parquet, memory = FALSE)
results <- rbind(results, measure(paste("Spark", sparklyr::spark_version(spark)), table, in_memory))
sparklyr::spark_disconnect(spark)

print(results, digits = 3)
stopifnot(results$peak_mb[1] < 2000, results$gap[-1] < 1e-8)
if (people == 1e9) {
  results[4:8] <- signif(results[4:8], 4)
  utils::write.csv(results, stored, row.names = FALSE)
}
