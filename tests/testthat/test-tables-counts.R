test_that("every form of the counts gives the same fit", {
  tables <- random_tables(6, 1)
  expected <- coef(dsurv_tables(tables, ~z))
  subjects <- as_table_subjects(tables)
  crossed <- xtabs(~ I(1 - first) + I(1 - event) + table, subjects)
  forms <- list(
    as_table_array(tables), crossed, ftable(crossed), array(crossed, c(2, 2, 3, 2)),
    as.matrix(tables[1:4]), unname(as.matrix(tables[1:4])), tables[5:1],
    setNames(tables[1:4], c("a %", "b", "\u00e9", "d"))
  )
  for (x in forms) {
    expect_equal(coef(dsurv_tables(x, ~z, tables["z"])), expected)
  }
  z <- tables$z
  expect_equal(coef(do.call(dsurv_tables, list(crossed, ~z))), expected)
  expect_equal(coef(dsurv_tables(tables, ~.)), expected)
  expect_equal(exp(coef(dsurv_tables(matrix(c(6, 2, 3, 5), 2))))[[1]], 5)
  skip_if_not_installed("tibble")
  expect_equal(coef(dsurv_tables(tibble::as_tibble(tables), ~z)), expected)
  skip_if_not_installed("data.table")
  expect_equal(coef(dsurv_tables(data.table::as.data.table(tables), ~z)), expected)
})

test_that("an array's names say which is which, and its strata are variables", {
  admissions <- aperm(UCBAdmissions, c(2, 1, 3))
  fit <- dsurv_tables(admissions, ~ Dept - 1)
  ratios <- apply(admissions, 3, function(n) n[1, 1] * n[2, 2] / (n[1, 2] * n[2, 1]))
  expect_equal(exp(coef(fit)), setNames(ratios, paste0("Dept", names(ratios))))
  expect_output(print(fit), "Group 1: Gender = Male\nGroup 2: Gender = Female\nEvent: Admit = Admi")
  expect_output(print(dsurv_tables(tables_of(1, 2, 3, 4))), "Group 1: `n11` \\+ `n12`")
})

test_that("subset and missing covariates leave tables out", {
  tables <- transform(random_tables(9, 2), g = factor(rep(c("a", "b", "c"), 3)))
  kept <- dsurv_tables(droplevels(tables[tables$g != "a", ]), ~g)
  expect_equal(coef(dsurv_tables(tables, ~g, subset = g != "a")), coef(kept))
  tables$z[2] <- NA
  fit <- dsurv_tables(tables, ~z, na.action = na.exclude)
  expect_equal(coef(fit), coef(dsurv_tables(tables[-2, ], ~z)))
  expect_equal(which(is.na(predict(fit))), c("2" = 2))
  expect_output(print(fit), "1 observation deleted")
})

test_that("bad counts and arguments are refused by name", {
  tables <- random_tables(4, 3)
  refused <- function(call, words) expect_error(call, words, class = "dsurv_error")
  with_cell <- function(value) dsurv_tables(within(tables, n21[3] <- value))
  refused(with_cell(NA), "missing count in table 3")
  refused(with_cell(-1), "negative count in table 3")
  refused(with_cell(0.5), "continuity")
  refused(with_cell(Inf), "too large")
  refused(with_cell("2"), "`n21` cannot be counts")
  refused(dsurv_tables(tables[0, ]), "no tables")
  refused(dsurv_tables(array(0, c(2, 2, 0))), "no tables")
  refused(dsurv_tables(HairEyeColor), "4 x 4 x 2 array")
  refused(dsurv_tables(as.data.frame(UCBAdmissions)), "xtabs")
  refused(dsurv_tables(1:4), "`x` must be")
  refused(dsurv_tables(tables, tables), "`effect` must be")
  refused(dsurv_tables(tables, n11 ~ z), "`effect` must be")
  refused(dsurv_tables(tables, ~0), "no terms")
  refused(dsurv_tables(tables, ~ offset(z)), "offset")
  refused(dsurv_tables(tables, ~nowhere), "nowhere")
  refused(dsurv_tables(tables, ~ I(1:3)), "a value for each")
  refused(dsurv_tables(tables, ~ I(z / 0)), "I\\(z/0\\)")
  refused(dsurv_tables(tables, ~z, data = tables[1:2, ]), "2 rows for 4 tables")
  refused(dsurv_tables(tables, subset = z > 100), "`subset`")
  refused(dsurv_tables(tables, weights = n11), "`weights`")
  refused(dsurv_tables(tables, methd = "mh"), "Did you mean `method`")
  refused(dsurv_tables(tables, method = "efron"), "`method` must be")
  refused(dsurv_tables(tables[rep(1:4, 25000), ], ~ factor(1:1e5)), "limit")
})
