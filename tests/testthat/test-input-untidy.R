# Columns that can be fitted as they stand, but were probably not meant to be.

veteran <- transform(monthly_veteran(), sex = rep_len(c("male", "female", "male"), 137))

expect_doubt <- function(expr, kind, words = NULL) {
  expect_warning(small(expr), words, class = paste0("dsurv_warning_", kind))
}

expect_quiet <- function(expr) expect_silent(small(expr))

changed <- function(name, rows, values, data = veteran) {
  data[[name]][rows] <- values
  data
}

test_that("negative durations are named, by every function that reads times", {
  data <- changed("month", 1:3, -99)
  formula <- Surv(month, status) ~ trt
  for (reader in c(fitters, dsurv_rr, dsurv_ncc, dsurv_sample, dsurv_ties)) {
    expect_doubt(reader(formula, data), "negative_time", "rows 1, 2 and 3 \\(-99\\)")
  }
  expect_doubt(dsurv_tables(formula, data = data), "negative_time")
  expect_doubt(dsurv_compare(formula, data, methods = "bp"), "negative_time")
  data$y <- Surv(data$month, data$status)
  expect_output(print(suppressWarnings(dsurv_exact(y ~ karno, data))), "negative at rows 1")
  expect_doubt(
    dsurv_bp(dsurv_group(Surv(time, status), 30) ~ trt, changed("time", 9, -4)),
    "negative_time", "row 9 \\(-4\\)"
  )
})

test_that("time 0, and negative times in rows that do not count, are quiet", {
  formula <- Surv(month, status) ~ karno
  expect_quiet(dsurv_exact(formula, changed("month", 1:3, c(0, 0, -1e-16))))
  data <- changed("month", 1:3, -99)
  fit <- expect_quiet(dsurv_exact(formula, data, subset = month >= 0))
  expect_equal(coef(fit)[[1]], -0.037555, tolerance = 1e-4)
  expect_quiet(dsurv_exact(formula, data, weights = as.numeric(month > 0)))
  expect_doubt(
    dsurv_exact(formula, changed("karno", 2, NA, data), subset = -1), "negative_time", "row 3 "
  )
})

test_that("negative starts are doubted only when they are codes or stand apart", {
  data <- transform(veteran, entry = 0)
  formula <- Surv(entry, month, status) ~ karno
  expect_quiet(dsurv_bp(formula, changed("entry", 1:3, -1, data)))
  expect_quiet(dsurv_bp(Surv(age - 60, age - 60 + month, status) ~ karno, data))
  expect_doubt(dsurv_bp(formula, changed("entry", 4, -999, data)), "negative_time", "row 4")
  apart <- changed("month", 5, -3, changed("entry", 5, -4, data))
  expect_doubt(dsurv_bp(formula, apart), "negative_time", "row 5")
})

test_that("text that is mostly numbers is doubted, unless it is made a factor", {
  data <- changed("count", 1:15, "n/a")
  expect_doubt(
    dsurv_bp(Surv(month, status) ~ count, data), "text_numbers",
    "15 cells: \"n/a\".*as.numeric\\(count\\)"
  )
  expect_doubt(dsurv_rr(trt - 1 ~ count, data, subset = count != "n/a"), "text_numbers", "only")
  commas <- transform(veteran, dose = c("0,5", "1", "1,5")[count])
  expect_doubt(dsurv_bp(Surv(month, status) ~ dose, commas), "text_numbers", "\"0,5\".*sub\\(")
  expect_quiet(dsurv_bp(Surv(month, status) ~ factor(count), data))
  expect_quiet(dsurv_bp(Surv(month, status) ~ count, transform(data, count = factor(count))))
  expect_quiet(dsurv_bp(Surv(month, status) ~ trt + strata(count), data))
  expect_quiet(dsurv_bp(Surv(month, status) ~ as.character(count), veteran))
  labels <- transform(veteran, site = paste0("0", count), arm = as.character(trt))
  expect_quiet(dsurv_bp(Surv(month, status) ~ site + arm, labels))
})

test_that("stray spellings and blanks are doubted wherever text makes groups", {
  for (case in list(c("MALE ", "spelling", "\"MALE \" and \"male\""), c("", "blank", "20 rows"))) {
    text <- changed("sex", 1:20, case[1])
    for (data in list(text, transform(text, sex = factor(sex)))) {
      for (right in c("sex", "age:sex", "age + strata(sex)", "age + strata(trt, sex)",
        "age + cluster(sex)")) {
        formula <- reformulate(right, quote(Surv(month, status)))
        expect_doubt(dsurv_bp(formula, data), case[2], case[3])
        expect_quiet(dsurv_bp(formula, data, subset = 21:137))
      }
      expect_doubt(dsurv_bp(Surv(month, status) ~ age, data, cluster = sex), case[2], "`cluster`")
      expect_doubt(dsurv_bp(Surv(month, status) ~ age, data, id = sex), case[2], "`id`")
      expect_doubt(dsurv_sample(Surv(time, status * (time < 99)) ~ strata(sex), data), case[2])
    }
  }
})

test_that("spellings that the formula merges, or that are short codes of a factor, are quiet", {
  data <- changed("sex", 1:20, "MALE ")
  expect_quiet(dsurv_bp(Surv(month, status) ~ tolower(trimws(sex)), data))
  expect_quiet(dsurv_bp(Surv(month, status) ~ age + strata(trt, tolower(trimws(sex))), data))
  expect_quiet(dsurv_bp(Surv(month, status) ~ I(sex == "female"), data))
  expect_doubt(dsurv_bp(Surv(month, status) ~ I(sex == "male"), data), "spelling", "apart")
  data$gene <- c("AA", "Aa", "aa")[data$count]
  expect_doubt(dsurv_bp(Surv(month, status) ~ gene, data), "spelling")
  expect_quiet(dsurv_bp(Surv(month, status) ~ factor(gene), data))
})

test_that("spellings are found among many values, as a literal search finds them", {
  withr::local_seed(1)
  text <- replicate(5000, paste(sample(c("a", "A", "b", "c", " "), 6, TRUE), collapse = ""))
  wanted <- split(unique(text), tolower(trimws(unique(text))))
  wanted <- wanted[lengths(wanted) > 1 & nzchar(names(wanted))]
  expect_setequal(text_doubts(text)$alike, unname(wanted))
  expect_length(text_doubts(c(NA, "na"))$alike, 0)
})

test_that("text may be in any encoding, or in none", {
  skip_if_not(l10n_info()[["UTF-8"]])
  latin <- iconv("m\u00e4nnlich", "UTF-8", "latin1")
  expect_length(text_doubts(c(latin, "m\u00e4nnlich"))$alike, 0)
  expect_length(text_doubts(c(latin, "M\u00c4NNLICH\u00a0"))$alike, 1)
  formula <- Surv(month, status) ~ age + sex
  data <- changed("sex", 1:20, "m\xe4le")
  expect_quiet(dsurv_bp(formula, data, cluster = paste0(sex, centre)))
  expect_doubt(dsurv_bp(formula, changed("sex", 1:10, "M\xe4le ", data)), "spelling", "xe4")
  expect_doubt(
    dsurv_bp(Surv(month, status) ~ count, changed("count", 1:15, "n\xe4")), "text_numbers"
  )
})
