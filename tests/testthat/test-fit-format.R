test_that("results saved under each format version still give their answers", {
  paths <- test_path("saved", paste0("format-", seq_len(fit_format), ".rds"))
  for (saved in lapply(paths, readRDS)) {
    expect_equal(lapply(saved$fits, saved_answers), saved$answers, tolerance = 1e-8)
    for (fit in saved$fits) {
      expect_output(print(fit), if (is_penalised(fit)) "se2" else "exp(coef)", fixed = TRUE)
    }
  }
})

test_that("a fit from a later format is refused", {
  fit <- dsurv_bp(Surv(t, s) ~ x, tiny)
  fit$format_version <- fit_format + 1L
  expect_error(summary(fit), class = "dsurv_error_version")
})
