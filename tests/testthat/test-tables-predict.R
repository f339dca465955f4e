test_that("predictions are the linear predictor, with its standard error", {
  tables <- transform(random_tables(12, 1), g = c("a", "b", "c"))
  fit <- dsurv_tables(tables, ~ z + g)
  found <- predict(fit, data.frame(z = 2, g = "c"), "ratio", se.fit = TRUE, variance = "robust")
  x <- c(1, 2, 0, 1)
  expect_equal(found$fit[[1]], exp(sum(x * coef(fit))))
  expect_equal(found$se.fit[[1]], found$fit[[1]] * sqrt(drop(x %*% vcov(fit, "robust") %*% x)))
  expect_equal(unname(predict(fit, data.frame(z = NA_real_, g = "c"))), NA_real_)
  expect_error(predict(fit, data.frame(z = 2, g = "d")), "\\bd\\b", class = "dsurv_error")
  expect_error(predict(fit, data.frame(g = "a")), "`z`", class = "dsurv_error")
  expect_error(predict(fit, data.frame(z = "2", g = "a")), "z", class = "dsurv_error")
  curved <- dsurv_tables(tables, ~ poly(z, 2))
  expect_equal(predict(curved, tables[3:4, ]), predict(curved)[3:4])
})

test_that("a ratio that no table determines is NA, with a warning", {
  tables <- cbind(tables_of(2, 1, 1, 3, 1, 1, 1, 1, 2, 1, 0, 0), late = c(FALSE, FALSE, TRUE))
  expect_warning(fit <- dsurv_tables(tables, ~late), "lateTRUE", class = "dsurv_warning_aliased")
  expect_warning(found <- predict(fit), "row 3", class = "dsurv_warning_aliased")
  expect_equal(unname(found), c(coef(fit)[[1]], coef(fit)[[1]], NA))
})

test_that("plots show the observed and fitted ratios of the informative tables", {
  withr::local_pdf(NULL)
  tables <- cbind(tables_of(2, 1, 1, 3, 0, 2, 1, 1, 2, 0, 1, 1, 0, 3, 0, 3), z = 4:1)
  fit <- dsurv_tables(tables, ~z)
  shown <- plot(fit, main = "A title", xlab = "Dose")
  expect_equal(shown$along, 4:2)
  expect_equal(shown$observed, c(6, 0, Inf))
  expect_equal(shown$fitted, unname(predict(fit, type = "ratio")[1:3]))
  common <- dsurv_tables(tables, method = "bp")
  shown <- plot(common, level = 0.8)
  expect_equal(shown$observed, c(8 / 3, 0, 2))
  expect_equal(c(shown$lower[1], shown$upper[1]), c(exp(confint(common, level = 0.8))))
  expect_true(is.na(plot(suppressWarnings(dsurv_tables(tables[3, ])))$lower))
})

test_that("a saved fit works in a process that never saw its data", {
  skip_if_not_installed("callr")
  skip_if(isNamespaceLoaded("pkgload") && pkgload::is_dev_package("dsurv"), "needs an installation")
  fit <- dsurv_tables(random_tables(8, 2), method = "exact")
  use <- function(fit) {
    library(dsurv)
    list(summary(fit)[c("coefficients", "exact")], predict(fit, se.fit = TRUE))
  }
  expect_equal(callr::r(use, list(fit)), use(fit))
  expect_identical(fit$format_version, fit_format)
  expect_s3_class(fit, "dsurv_tables", exact = TRUE)
})
