for (engine in c("SQLite", "PostgreSQL")) {
  test_that(paste("a table in", engine, "is fitted as the data frame is"), {
    data <- transform(registry(), person = 1:3000)
    table <- upload(connect(engine), data)
    calls <- c(
      lapply(grouped_responses, function(response) bquote(dsurv_bp(.(response) ~ age, data))),
      alist(
        dsurv(Surv(month, died) ~ trt + factor(age) + region, data),
        dsurv_wmh(Surv(month, died) ~ splines::ns(age, 2), data, w, joined > "2020-01-01"),
        dsurv_pb(Surv(month, died) ~ scale(age), data, subset = site > mean(site), cluster = site),
        dsurv_pooled(dsurv_group(Surv(entry, day, died), 90) ~ trt, data, id = person),
        dsurv_exact(died ~ trt + strata(region), data, subset = !region %in% "east"),
        dsurv_rr(died ~ trt + offset(log(month)), data)
      )
    )
    for (call in calls) {
      fit <- function(data) suppressWarnings(eval(call), classes = "dsurv_warning")
      expect_equal(fit_numbers(fit(table)), fit_numbers(fit(data)), label = deparse1(call))
    }
    fit <- dsurv(dsurv_group(Surv(day, died), 30) ~ trt, table)
    expect_lt(nrow(fit$model), 100)
    expect_output(print(fit), paste0("by ", engine, ": 3,000 rows came as"))
    expect_equal(add1(fit, ~ . + w), add1(update(fit, data = data), ~ . + w))
    expect_equal(
      dsurv_ties(Surv(day, died) ~ trt, table, 30)$table,
      dsurv_ties(Surv(day, died) ~ trt, data, 30)$table
    )
    expect_refusal(dsurv(Surv(month, died) ~ age, table, na.action = na.fail), "missing", "age")
  })

  test_that(paste(engine, "gives the counts, dates and missing values of a data frame"), {
    data <- transform(registry(), .count = 2^31 + site, tenth = month / 10)
    table <- upload(connect(engine), data)
    formulas <- c(
      Surv(month, died) ~ region + joined + age, dsurv_group(Surv(day, died), 7) ~ 1,
      dsurv_group(Surv(tenth, died), 0.2) ~ 1
    )
    for (formula in formulas) {
      expect_equal(dsurv_count(formula, table), dsurv_count(formula, data), tolerance = 0)
    }
    young <- dplyr::group_by(dplyr::filter(table, age < 60), site)
    expect_equal(
      dsurv_count(died ~ trt, young, counts = NULL),
      dsurv_count(died ~ trt, subset(data, age < 60, 1:8))
    )
    expect_refusal(dsurv_count(died ~ trt, table, counts = w), "counts", "`w`")
    expect_refusal(dsurv_count(died ~ trt, table, counts = age), "counts", "missing")
    expect_refusal(dsurv(died ~ trt, dplyr::filter(table, age < 0)), "empty", "no rows")
  })

  test_that(paste("names and values stay text in", engine, "and nothing is written"), {
    con <- connect(engine)
    data <- registry(300)[c("month", "died", "trt", "region", "site", "w")]
    data$region[1:50] <- "'); DROP TABLE cohort; --"
    names(data) <- c("v2", "people", "a\"b; --", "select {x}", "n", "v1")
    table <- upload(con, data)
    locks <- c("PRAGMA query_only = 1", "SET default_transaction_read_only = 1")
    DBI::dbExecute(con, locks[1 + (engine == "PostgreSQL")])
    call <- quote(dsurv(
      dsurv_group(Surv(v2, people), 2, censored = "ceiling") ~ `a"b; --` + `select {x}` + n + v1,
      data,
      subset = `select {x}` != "' OR 1 = 1 --"
    ))
    expect_equal(fit_numbers(eval(call, list(data = table))), fit_numbers(eval(call)))
  })

  test_that(paste("too many rows in", engine, "are refused, with their cause"), {
    table <- upload(connect(engine), registry())
    withr::local_options(dsurv.distinct_rows = 500)
    expect_refusal(
      dsurv(Surv(day, died) ~ trt + site, table), "limit",
      "limit is 500.*`day` \\(3..\\), `site` \\(25\\).*floor\\(day / 10\\)"
    )
    expect_gt(nrow(dsurv_count(Surv(day, died) ~ trt + site, table, limit = 3000)), 500)
    for (subset in alist(1:10, which(trt == 1))) {
      expect_refusal(
        eval(bquote(dsurv_rr(died ~ trt, table, subset = .(subset)))), "argument", "lazy"
      )
    }
    expect_warning(
      dsurv_tables(Surv(month, died) ~ trt, data = table),
      class = "dsurv_warning_database"
    )
  })

  test_that(paste("a lost connection to", engine, "is a classed error, and a fit outlives it"), {
    con <- connect(engine)
    table <- upload(con, registry(300))
    fit <- dsurv(Surv(month, died) ~ trt, table)
    if (engine == "PostgreSQL") {
      process <- DBI::dbGetQuery(con, "SELECT pg_backend_pid()")[[1]]
      DBI::dbGetQuery(connect(engine), sprintf("SELECT pg_terminate_backend(%d, 5000)", process))
      expect_refusal(update(fit), "database", "connect again")
    }
    quietly(DBI::dbDisconnect(con))
    expect_refusal(update(fit), "database", "connect again")
    expect_refusal(dsurv_count(dsurv_group(Surv(day, died), 7) ~ trt, table), "database", "failed")
    expect_equal(dsurv_standardise(fit, list(trt = 0:1))$n, 300)
  })
}

test_that("PostgreSQL's REAL times are on the grid where the numbers that it sends are", {
  con <- connect("PostgreSQL")
  query <- "SELECT (k / 10.0)::real t, 1 s FROM generate_series(1, 50) k"
  table <- dplyr::tbl(con, dbplyr::sql(query))
  formula <- dsurv_group(Surv(t, s), 0.2) ~ 1
  expect_equal(dsurv_count(formula, table), dsurv_count(formula, dplyr::collect(table)))
})

test_that("what follows a fit never goes back to the table, or takes its rows for the counted", {
  for (package in c("emmeans", "insight")) skip_if_not_installed(package)
  con <- connect("SQLite")
  data <- na.omit(registry(500))
  table <- upload(con, data)
  formula <- Surv(month, died) ~ factor(trt) * log(age)
  fit <- dsurv(formula, table)
  expect_refusal(predict(fit, table), "argument", "dsurv_count")
  expect_refusal(augment(fit, table), "argument", "counted rows")
  DBI::dbDisconnect(con)
  means <- function(fit) as.data.frame(suppressMessages(emmeans::emmeans(fit, "trt")))
  expect_equal(means(fit), means(dsurv(formula, data)))
  counted <- dsurv_count(formula, data)
  expect_equal(insight::get_data(fit), counted)
  expect_equal(augment(fit, counted), augment(dsurv(formula, counted), counted))
  expect_refusal(augment(dsurv(formula, counted), data), "argument", "counted rows")
})
