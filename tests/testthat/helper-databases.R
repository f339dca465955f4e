# Real engines for the tests. PostgreSQL's needs a server on this machine, at DSURV_POSTGRES_PORT.

connect <- function(engine, env = parent.frame()) {
  for (package in c("DBI", "dbplyr", paste0("R", engine))) skip_if_not_installed(package)
  port <- Sys.getenv("DSURV_POSTGRES_PORT")
  skip_if(engine == "PostgreSQL" && !nzchar(port), "no PostgreSQL server")
  con <- if (engine == "SQLite") {
    DBI::dbConnect(RSQLite::SQLite(), extended_types = TRUE)
  } else {
    DBI::dbConnect(
      RPostgreSQL::PostgreSQL(),
      host = "127.0.0.1", port = port, user = "dsurv", dbname = "postgres"
    )
  }
  withr::defer(quietly(DBI::dbDisconnect(con)), env)
  con
}

upload <- function(con, data) {
  force(con)
  name <- paste0("cohort", Sys.getpid())
  DBI::dbWriteTable(con, name, data, row.names = FALSE, overwrite = TRUE)
  # dbplyr warns that RPostgreSQL's interface is old.
  suppressWarnings(dplyr::tbl(con, name))
}

# A small registry, with times in days and some missing values.
registry <- function(n = 3000, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    trt = rbinom(n, 1, 0.5), age = sample(4:8 * 10L, n, TRUE), site = sample(25L, n, TRUE),
    region = sample(c("north", "South", "east", NA), n, TRUE, c(3, 3, 3, 1)),
    w = sample(c(0.5, 2), n, TRUE), joined = as.Date("2020-01-01") + sample(0:2, n, TRUE)
  )
  failure <- ceiling(rexp(n, exp(-0.4 * data$trt + data$age / 50) / 900))
  data$day <- as.integer(pmin(failure, sample(360, n, TRUE)))
  data$died <- as.integer(failure == data$day)
  data$month <- ceiling(data$day / 30)
  data$entry <- floor(data$day * runif(n) * rbinom(n, 1, 0.3)) + 0.5
  data$age[1:20] <- NA
  data$day[21:25] <- NA
  data
}

fit_numbers <- function(fit) {
  fields <- c("coefficients", "var", "loglik", "n", "nevent", "nclusters", "ties", "xlevels")
  c(unclass(fit)[fields], describe_counts(fit), names(fit$cautions))
}

grouped_responses <- alist(
  dsurv_group(Surv(day, died), 30), dsurv_group(Surv(day, died == 1), 365.25 / 12, censored = "e"),
  dsurv_group(Surv(day, died), breaks = c(-Inf, 7, 30, 200, Inf), censored = "ceiling"),
  dsurv_group(Surv(day, factor(died + died * trt)), breaks = 0:4 * 100),
  dsurv_group(Surv(entry, day, died), 60), dsurv_group(Surv(entry, day, died), breaks = 0:4 * 100)
)
