# A term means on new rows what it meant in the fit, or new rows are refused.

veteran <- transform(
  monthly_veteran(),
  cell = as.character(celltype), gappy = replace(age, c(2, 70), NA),
  seen = as.POSIXct("2020-01-01", tz = "UTC") + 3600 * (age - 30)^2,
  first = as.POSIXct("2020-01-01", tz = "UTC")
)

with_right <- function(right) {
  reformulate(right, quote(Surv(month, status)), env = parent.frame())
}

expect_row_by_row <- function(fit, label, ...) {
  wanted <- predict(fit, ...)
  for (rows in list(1:5, 2, 137, c(100, 20), which.max(veteran$karno))) {
    expect_equal(predict(fit, droplevels(veteran[rows, ]), ...), wanted[rows], label = label)
  }
}

test_that("a nested scale() keeps the fit's centre, after saving and without the data", {
  data <- veteran
  fit <- dsurv_bp(Surv(month, status) ~ scale(karno) + I(scale(karno)^2), data)
  rm(data)
  fit <- unserialize(serialize(fit, NULL))
  expect_equal(predict(fit, veteran[1:5, ])[[1]], -0.079284, tolerance = 1e-5)
})

test_that("summaries of the data are frozen, in covariates, strata and offsets", {
  centre <- function(x) x - mean(x)
  standardise <- function(values, by = sd(values)) {
    values <- centre(values)
    values / by
  }
  capped <- function(x, ...) {
    top <- quantile(x, ...)
    x[x > top] <- top
    x
  }
  terms <- c(
    "capped(age, probs = 0.9)", "I(scale(age, 50)^2)",
    "I(karno - mean(karno))", "cut(karno, 3)", "I(karno > median(karno))", "I(poly(age, 2)[, 2])",
    "cut(age, quantile(age), include.lowest = TRUE)", "pmin(age, quantile(age, 0.99))",
    "ifelse(is.na(gappy), mean(gappy, na.rm = TRUE), gappy)", "centre(age)", "standardise(age)",
    "splines::ns(centre(age), 3)", "I(splines::bs(age, 4)[, 1])", "base::scale(age)",
    "scale(age, TRUE, FALSE)", "log(scale(age, FALSE))", "as.numeric(factor(cell))",
    "as.numeric(celltype)", "relevel(factor(cell), \"large\")", "ecdf(age)(age)",
    "factor(trt, labels = c(\"a\", \"b\"))", "as.integer(cut(age, 4))", "I(age / age[1])",
    "I(age - tapply(age, cell, mean)[cell])", "findInterval(age, quantile(age, 1:2 / 3))",
    "trt + strata(age >= median(age))", "trt + strata(cut(age, 2), prior)",
    "trt + strata(cell, old = age > mean(age))", "trt + offset(log(age / max(age)))",
    "trt:I(age - min(age))", "sapply(age, function(one) one^2)", "poly(age, karno, degree = 2)"
  )
  for (term in terms) {
    fit <- small(dsurv_wmh(with_right(term), veteran))
    if (startsWith(term, "poly")) {
      expect_equal(predict(fit, veteran[1:5, ]), predict(fit)[1:5])
      next
    }
    expect_row_by_row(fit, term)
    expect_row_by_row(fit, term, type = "expected")
  }
})

test_that("rows that the fit did not see get the values of a fit of ready columns", {
  rows <- data.frame(age = c(20, 61.5, 95), karno = 50, month = 3, status = 0)
  ready <- function(data) {
    transform(data, a = ((age - mean(veteran$age)) / sd(veteran$age))^2, g = age > 62)
  }
  fit <- dsurv_wmh(
    Surv(month, status) ~ I(scale(age)^2) + strata(age > median(age)), veteran, subset = trt == 1
  )
  plain <- dsurv_wmh(Surv(month, status) ~ a + strata(g), ready(veteran), subset = trt == 1)
  expect_equal(survfit(fit, rows)$surv, survfit(plain, ready(rows))$surv)
  expect_same_numbers(model.matrix(fit, rows), model.matrix(plain, ready(rows)))
  expect_same_numbers(model.frame(fit, rows)[[2]], ready(rows)$a)
  grouped <- dsurv_bp(Surv(month, status) ~ cut(age, 3), veteran)
  expect_warning(predict(grouped, rows), "rows 1 and 3", class = "dsurv_warning_newdata")
})

test_that("every kind of fit, and the response, keep their summaries", {
  rr <- small(dsurv_rr(I(month > 3) ~ I(scale(age)^2), veteran))
  expect_row_by_row(rr, "rr")
  expect_row_by_row(dsurv_ncc(Surv(time, status) ~ I(age > median(age)), veteran), "ncc")
  tables <- dsurv_tables(Surv(month, status) ~ trt, ~ I(time - mean(time)), veteran)
  expect_same_numbers(predict(tables, data.frame(time = 1:2)), predict(tables)[1:2])
  capped <- dsurv_wmh(Surv(pmin(month, median(month)), status) ~ age, veteran)
  expect_row_by_row(capped, "response", type = "expected")
  times <- transform(veteran, cap = pmin(month, median(month)))
  expect_equal(
    concordance(capped, newdata = veteran[1:15, ])$count,
    concordance(update(capped, Surv(cap, status) ~ ., data = times), newdata = times[1:15, ])$count
  )
})

test_that("a constant from the workspace keeps the value that it had", {
  limit <- 60
  scores <- sqrt(seq_len(137))
  fit <- dsurv_bp(Surv(month, status) ~ I(age > limit) + I(scores[centre]), veteran)
  rm(limit)
  expect_row_by_row(fit, "constants")
})

test_that("a term that cannot be frozen is refused on any rows but the fitted ones", {
  looping <- function(x) {
    for (k in 1:2) x <- x - min(x) / 2
    x
  }
  terms <- c(
    "rank(age)", "ave(age, cell)", "cummax(age)", "c(0, diff(age))", "looping(age)",
    "duplicated(centre)", "trt + offset(rank(age) / 137)", "trt + strata(rank(age) > 60)",
    "I(age %in% karno)", "as.numeric(seen - first)", "sapply(age, function(one) mean(age < one))"
  )
  for (term in terms) {
    fit <- small(dsurv_bp(with_right(term), veteran))
    expect_equal(predict(fit, veteran), predict(fit), label = term)
    for (rows in list(veteran[1, ], veteran[1:5, ], veteran[137:1, ])) {
      expect_error(predict(fit, rows), "Compute it as a column", class = "dsurv_error_newdata")
    }
  }
  fit <- dsurv_bp(Surv(month, status) ~ rank(age), veteran)
  expect_error(survfit(fit, transform(veteran, age = age + 1)), class = "dsurv_error_newdata")
  expect_error(model.frame(fit, veteran[1:5, ]), class = "dsurv_error_newdata")
  ncc <- dsurv_ncc(Surv(time, status) ~ I(rank(age) > 60), veteran)
  expect_error(predict(ncc, veteran[1:5, ]), class = "dsurv_error_newdata")
  tables <- dsurv_tables(Surv(month, status) ~ trt, ~ rank(time), veteran)
  expect_error(predict(tables, data.frame(time = 5)), class = "dsurv_error_newdata")
})

test_that("a saved fit whose terms were never frozen refuses them too", {
  for (term in c("I(scale(age)^2)", "I(age - min(age))", "I(age > median(age))", "cut(age, 3)")) {
    fit <- dsurv_bp(with_right(term), veteran)
    attr(fit$terms, "predvars") <- attr(fit$terms, "variables")
    for (rows in list(1, 1:5)) {
      expect_error(predict(fit, veteran[rows, ]), "other rows", class = "dsurv_error_newdata")
    }
  }
})

test_that("freezing keeps the fit small and draws no random numbers", {
  data <- grouped_cohort(2e4)
  size <- function(formula) as.double(utils::object.size(dsurv_bp(formula, data)))
  # The fit keeps `x` itself too, once, for dsurv_standardise() to set.
  expect_lt(size(Surv(t, s) ~ rank(x) + I(x - mean(x))), 1.02 * size(Surv(t, s) ~ o + x + entry))
  expect_identical(
    withr::with_seed(1, c(dsurv_bp(Surv(t, s) ~ jitter(x), data)$n, runif(1)))[2],
    withr::with_seed(1, c(length(jitter(data$x)), runif(1)))[2]
  )
})
