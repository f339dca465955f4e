exposed <- data.frame(x = rep(1:0, each = 100), y = rep(c(1, 0, 1, 0), c(30, 70, 10, 90)), k = 1:2)

test_that("a table with the non-event first names the call that is right", {
  no_yes <- function(values) c("No", "Yes")[values + 1]
  forms <- with(exposed, list(
    table(x, y), table(x == 1, y == 1), table(no_yes(x), no_yes(y)), unclass(table(x, y)),
    xtabs(~ x + y + k), ftable(table(x, y, k)), table(x, y, k, k),
    table(c("control", "treated")[x + 1], factor(y, labels = c("No relapse", "Relapse"))),
    data.frame(n00 = 90, n01 = 10, n10 = 70, n11 = 30),
    cbind(unexposed_noncases = 90, unexposed_cases = 10, exposed_noncases = 70, exposed_cases = 30)
  ))
  for (x in forms) {
    for (method in c("mh_pr", "bp")) {
      expect_warning(fit <- dsurv_tables(x, method = method), class = "dsurv_warning_event_order")
      advice <- sub(".*Give (.*) to put.*", "\\1", fit$cautions[["event_order"]])
      right <- expect_silent(dsurv_tables(eval(str2lang(advice)), method = method))
      expect_equal(exp(coef(right))[[1]], 3)
    }
    for (method in c("wmh", "mh", "exact")) {
      expect_gt(coef(expect_silent(dsurv_tables(x, method = method))), 1)
    }
  }
})

test_that("an odds ratio is warned about unless the groups are reversed too", {
  x <- with(exposed, table(c("placebo", "drug")[x + 1], y))
  for (method in rownames(table_methods)) {
    expect_warning(dsurv_tables(x, method = method), "x[, 2:1]", fixed = TRUE)
    expect_silent(dsurv_tables(x[, 2:1], method = method))
  }
  for (labels in list(c("none", "all"), c("Admitted", "Rejected"), c("1", "2"), c("", "é"))) {
    colnames(x) <- labels
    expect_silent(dsurv_tables(x, method = "bp"))
  }
})

test_that("printouts repeat each warning once", {
  fit <- suppressWarnings(dsurv_tables(with(exposed, table(x, y * x)), method = "bp"))
  apart <- suppressWarnings(dsurv_tables(tables_of(3, 0, 0, 3)))
  for (show in c(identity, summary)) {
    expect_output(print(show(fit)), "Warning: The first outcome")
    expect_length(grep("estimate is infinite", capture.output(print(show(apart)))), 1)
  }
  expect_length(dsurv_tables(tables_of(3, 1, 1, 3))$cautions, 0)
})
