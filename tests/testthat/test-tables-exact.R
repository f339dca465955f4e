test_that("exact inference equals mantelhaen.test and fisher.test", {
  tables <- as_table_array(random_tables(12, 1))
  fit <- dsurv_tables(tables, method = "exact")
  exact <- summary(fit, conf.int = 0.9)$exact
  for (side in names(exact$p.value)) {
    expect_equal(exact$p.value[[side]], mantelhaen.test(tables, alt = side, exact = TRUE)$p.value)
  }
  peer <- mantelhaen.test(tables, exact = TRUE, conf.level = 0.9)
  expect_equal(exp(c(coef(fit)[[1]], exact$conf.int)), unname(c(peer$estimate, peer$conf.int)),
    tolerance = 2e-4
  )
  one <- matrix(c(9, 0, 3, 7), 2)
  fit <- suppressWarnings(dsurv_tables(one))
  expect_equal(summary(fit, exact = TRUE)$exact$p.value[[1]], fisher.test(one)$p.value)
  expect_equal(c(exp(confint(fit, method = "exact"))), c(fisher.test(one)$conf), tolerance = 1e-3)
})

test_that("many matched pairs give the binomial test and the Clopper-Pearson interval", {
  pairs <- tables_of(1, 0, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0)[rep(1:3, c(3000, 1500, 100)), ]
  exact <- summary(dsurv_tables(pairs), exact = TRUE)$exact
  peer <- binom.test(3000, 4500)
  expect_equal(exact$p.value[["two.sided"]] / peer$p.value, 1, tolerance = 1e-9)
  expect_equal(c(exact$conf.int), qlogis(c(peer$conf.int)), tolerance = 1e-9)
})

test_that("a large table keeps its far tail, and an interval where the p-value underflows", {
  fit <- dsurv_tables(tables_of(52000, 48000, 48000, 52000), method = "exact")
  tail <- phyper(51999, 1e5, 1e5, 1e5, lower.tail = FALSE)
  expect_equal(summary(fit)$exact$p.value[["greater"]] / tail, 1, tolerance = 1e-9)
  fit <- dsurv_tables(array(c(60000L, 40000L, 40000L, 60000L), c(2, 2, 2)), method = "exact")
  expect_equal(confint(fit, method = "exact"), confint(fit), tolerance = 1e-4)
})

test_that("exact inference is refused where it does not apply", {
  tables <- random_tables(6, 2)
  refused <- function(fit, why) {
    expect_error(confint(fit, method = "exact"), why, class = "dsurv_error_exact")
    expect_null(summary(fit)$exact)
  }
  refused(dsurv_tables(tables, ~z, method = "exact"), "common odds ratio")
  refused(dsurv_tables(tables, method = "bp"), "odds ratios")
  refused(dsurv_tables(tables[cell_names] * 1e8, method = "exact"), "limit")
  refused(dsurv_tables(Surv(time, status) ~ trt, data = survival::veteran), "log-rank")
})
