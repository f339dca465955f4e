test_that("the counts are those of table(), in an order that the rows' does not change", {
  data <- registry()
  counted <- dsurv_count(Surv(month, died) ~ factor(age) + strata(region), data)
  expect_named(counted, c("month", "died", "age", "region", ".count"))
  wanted <- subset(as.data.frame(table(data[names(counted)[1:4]], useNA = "ifany")), Freq > 0)
  key <- function(rows) do.call(paste, rows[1:4])
  expect_identical(counted$.count, as.double(wanted$Freq[match(key(counted), key(wanted))]))
  expect_identical(nrow(counted), nrow(wanted))
  expect_identical(dsurv_count(Surv(month, died) ~ age + region, data[3000:1, ]), counted)
})

test_that("counts from several sites stack, and count again", {
  data <- transform(registry(), region = factor(region, c("South", "west", "north", "east")))
  formula <- Surv(month, died) ~ trt + splines::ns(age, 2) + region + joined
  stacked <- do.call(rbind, lapply(split(data, data$site %% 3), dsurv_count, formula = formula))
  expect_equal(fit_numbers(dsurv(formula, stacked)), fit_numbers(dsurv(formula, data)))
  expect_identical(dsurv_count(formula, stacked), dsurv_count(formula, data))
  expect_s3_class(stacked$joined, "Date")
  expect_named(
    dsurv_count(died ~ ., stacked[c("died", "trt", ".count")]), c("died", "trt", ".count")
  )
  expect_equal(sum(dsurv_count(died ~ trt, data, "w", counts = site)$.count), sum(data$site))
})

test_that("grouped times collapse, and are grouped as they would have been", {
  data <- registry()
  for (response in grouped_responses) {
    formula <- eval(bquote(.(response) ~ age))
    counted <- dsurv_count(formula, data)
    expect_lt(length(unique(counted$day)), 27)
    fit <- function(data) fit_numbers(suppressWarnings(dsurv_bp(formula, data)))
    expect_equal(fit(counted), fit(data))
  }
})

test_that("what is wrong with the times is still told", {
  data <- registry(300)[-21:-25, ]
  fit <- function(formula, data) dsurv(formula, dsurv_count(formula, data))
  formula <- dsurv_group(Surv(day, died), 30) ~ trt
  expect_warning(fit(formula, transform(data, day = month * 30)), "on the grid")
  expect_warning(fit(formula, transform(data, day = replace(day, 1, -9))), "(-9)", fixed = TRUE)
  expect_refusal(fit(formula, transform(data, day = replace(day, 1, Inf))), "value", "infinite")
  expect_refusal(fit(dsurv_group(Surv(day, died), breaks = 0:1) ~ trt, data), "argument", "Extend")
  data$entry[1] <- data$day[1]
  expect_refusal(fit(dsurv_group(Surv(entry, day, died), 30) ~ trt, data), "interval", "not after")
})

test_that("times stay where their exact values matter", {
  data <- subset(registry(600), !day %in% c(NA, 90, 180))
  pieces <- survSplit(Surv(day, died) ~ trt, data, cut = c(90, 180), start = "entry")
  days <- function(formula, data, ...) sort(unique(dsurv_count(formula, data, ...)$day))
  formula <- dsurv_group(Surv(entry, day, died), 30) ~ trt
  expect_equal(days(formula, pieces), sort(unique(pieces$day)))
  expect_equal(coef(dsurv(formula, dsurv_count(formula, pieces))), coef(dsurv(formula, pieces)))
  expect_equal(days(formula, data, keep = "site"), sort(unique(data$day)))
  for (formula in c(
    dsurv_group(Surv(day, died), 30) ~ I(day > 9), dsurv_group(Surv(day / 7, died), 4) ~ trt,
    dsurv_group(Surv(day, died, origin = 1), 30) ~ trt, dsurv_group(Surv(day, died), max(day)) ~ 1
  )) {
    expect_equal(days(formula, data), sort(unique(data$day)))
  }
})

test_that("models that were counted by different variables can be compared", {
  data <- na.omit(registry())
  formulas <- c(Surv(month, died) ~ scale(age), Surv(month, died) ~ factor(age) + trt)
  fits <- lapply(formulas, function(formula) dsurv(formula, dsurv_count(formula, data)))
  whole <- lapply(formulas, dsurv, data)
  for (test in c("LRT", "Wald")) {
    expect_equal(
      anova(fits[[1]], fits[[2]], test = test), anova(whole[[1]], whole[[2]], test = test)
    )
  }
  other <- dsurv(formulas[[1]], dsurv_count(formulas[[1]], transform(data, age = rev(age))))
  expect_refusal(anova(other, fits[[2]]), "comparison", "different")
})

test_that("bad arguments are refused", {
  data <- registry(100)
  outside <- data$trt
  expect_refusal(dsurv_count(Surv(time, died) ~ trt, data), "formula", "`time`")
  expect_refusal(dsurv_count(died ~ log(outside), data), "formula", "`outside`")
  expect_refusal(dsurv_count(died ~ trt, as.matrix(data)), "argument", "data frame")
  expect_refusal(dsurv_count(died ~ trt, data, keep = "none"), "argument", "none")
  expect_refusal(dsurv_count(died ~ trt, data, counts = w), "counts", "whole")
  expect_refusal(dsurv_count(died ~ trt, data, counts = 2 * site), "counts", "name of a column")
  expect_refusal(dsurv_count(died ~ .count, transform(data, .count = 1)), "formula", "Rename")
  expect_refusal(dsurv_count(died ~ trt, transform(data, trt = 1i)), "value", "`trt`")
  expect_identical(nrow(dsurv_count(died ~ trt, data[0, ])), 0L)
})
