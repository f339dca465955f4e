test_that("without ties, cox.zph() gives survival's object", {
  for (fits in untied_fits()[c("plain", "strata", "late")]) {
    parts <- c("table", "x", "time", "y", "var")
    for (transform in c("km", "rank", "log")) {
      expect_as_coxph(fits, function(fit) unclass(cox.zph(fit, transform))[parts])
    }
    expect_as_coxph(fits, function(fit) unclass(cox.zph(fit, terms = FALSE))[parts])
  }
})

test_that("with ties it has the tests of dsurv_zph(), and survival can cut and draw it", {
  fit <- dsurv(Surv(ceiling(time / 30), status) ~ karno + celltype, veteran)
  test <- cox.zph(fit)
  expect_identical(test$table, dsurv_zph(fit)$table)
  expect_identical(dim(test$y), c(128L, 2L))
  expect_identical(rownames(test[2]$table), "celltype")
  withr::local_pdf(NULL)
  expect_silent(plot(test[1]))
  expect_identical(colnames(dsurv_zph(fit)["celltype"]$y), names(coef(fit))[-1])
})

test_that("`singledf` tests a trend in a term's part of the linear predictor", {
  data <- untied_cohort()
  fit <- dsurv(Surv(t, s) ~ f, data)
  data$part <- predict(fit)
  wanted <- cox.zph(coxph(Surv(t, s) ~ part + I(f == "b"), data))$table[1, ]
  expect_equal(cox.zph(fit, singledf = TRUE)$table[1, ], wanted, tolerance = 1e-6)
})

test_that("other objects go on to survival", {
  fit <- coxph(Surv(time, status) ~ karno, veteran)
  wanted <- with(list(cox.zph = survival::cox.zph), cox.zph(fit, "log"))
  expect_identical(cox.zph(fit, "log"), wanted)
  expect_identical(basehaz(fit, centered = FALSE), survival::basehaz(fit, centered = FALSE))
})
