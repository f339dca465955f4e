forest_rows <- function(...) {
  withr::local_pdf(NULL)
  plot(..., type = "forest")
}

test_that("a forest plot has a row for each term and level, with counts and coxph's ratios", {
  data <- untied_cohort()
  fits <- both_fits(Surv(t, s) ~ x + f + x:z)
  rows <- forest_rows(fits$ours, level = 0.9)
  expect_identical(rows$term, c("x", "f", "f", "f", "x:z"))
  expect_identical(rows$level[rows$is_reference], "a")
  expect_equal(rows$n, c(150, table(data$f), NA), ignore_attr = TRUE)
  expect_equal(rows$events[2:4], c(tapply(data$s, data$f, sum)), ignore_attr = TRUE)
  expect_same_numbers(
    rows[!rows$is_reference, c("estimate", "conf.low", "conf.high")],
    summary(fits$theirs, conf.int = 0.9)$conf.int[, -2]
  )
  expect_identical(unique(forest_rows(fits$ours, parm = "f")$term), "f")
})

test_that("the reference is the level that the contrasts leave out, and subjects count once", {
  data <- untied_cohort()
  contrasts(data$f) <- contr.SAS(3)
  expect_identical(forest_rows(dsurv(Surv(t, s) ~ f, data))$is_reference, c(FALSE, FALSE, TRUE))
  contrasts(data$f) <- contr.sum(3)
  expect_false(any(forest_rows(dsurv(Surv(t, s) ~ f, data))$is_reference))
  rows <- forest_rows(dsurv(Surv(start, stop, event) ~ age + transplant, heart, id = id))
  expect_equal(rows$n, c(103, 103, 69))
})

test_that("infinite and aliased terms, other fits and autoplot are drawn", {
  data <- transform(untied_cohort(), twice = 2 * x, never = s == 0 & z == 1)
  fit <- suppressWarnings(dsurv(Surv(t, s) ~ x + twice + never, data))
  text <- forest_text(forest_rows(fit), fit, 0.95)[[5]]
  expect_identical(text[3:5], c("Not estimable", "Reference", "Zero"))
  expect_identical(nrow(forest_rows(dsurv(case ~ induced + strata(stratum), infert))), 1L)
  expect_identical(nrow(forest_rows(dsurv_rr(z ~ f, data))), 3L)
  expect_error(forest_rows(dsurv(Surv(t, s) ~ 1, data)), class = "dsurv_error")
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::ggplot_build(ggplot2::autoplot(dsurv_wmh(Surv(t, s) ~ x + f, data), "forest"))
  expect_match(drawn$layout$panel_scales_x[[1]]$name, "Hazard odds ratio")
})
