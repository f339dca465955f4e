veteran <- monthly_veteran()
cells <- data.frame(celltype = levels(veteran$celltype), karno = 60, trt = 1)

quietly_aliased <- function(expr) {
  suppressWarnings(expr, classes = c("dsurv_warning_aliased", "dsurv_warning_unestimable"))
}

test_that("a level with no weight is predicted as NA, be it the reference or not", {
  for (level in c("large", "squamous")) {
    is_lost <- cells$celltype == level
    w <- as.integer(veteran$celltype != level)
    model <- Surv(month, status) ~ celltype + karno
    fits <- quietly_aliased(fit_all_six(model, veteran, w))
    others <- fit_all_six(model, droplevels(veteran[w > 0, ]))
    for (name in names(fits)) {
      fit <- fits[[name]]
      expect_warning(
        found <- predict(fit, cells, "survival", times = 1:2, se.fit = TRUE), "celltypelarge",
        class = "dsurv_warning_unestimable"
      )
      wanted <- predict(others[[name]], cells[!is_lost, ], "survival", times = 1:2)
      expect_equal(found$fit[!is_lost, ], wanted, tolerance = 1e-6)
      expect_true(all(is.na(c(found$fit[is_lost, ], found$se.fit[is_lost, ]))))
      expect_equal(unname(is.na(quietly_aliased(predict(fit)))), w == 0)
      curves <- suppressWarnings(survfit(fit, cells))
      expect_equal(unname(colMeans(is.na(curves$surv))), as.double(is_lost))
      terms <- quietly_aliased(predict(fit, cells, "terms"))
      expect_equal(unname(is.na(terms)), cbind(is_lost, FALSE), ignore_attr = TRUE)
    }
  }
  w <- as.integer(veteran$celltype != "large")
  risk <- suppressWarnings(dsurv_rr(I(time < 60) ~ celltype, veteran, w))
  expect_equal(unname(is.na(quietly_aliased(predict(risk, cells)))), cells$celltype == "large")
})

test_that("a row that breaks a collinearity has no prediction, and one that keeps it has", {
  veteran$twice <- 2 * veteran$karno + 5
  fit <- quietly_aliased(dsurv_wmh(Surv(month, status) ~ karno + twice + trt, veteran))
  expect_silent(predict(fit, data.frame(karno = 1e3, twice = 2005, trt = 1)))
  found <- quietly_aliased(predict(fit, data.frame(karno = 50, twice = 105:106, trt = 1)))
  expect_equal(unname(is.na(found)), c(FALSE, TRUE))
  veteran$arm <- veteran$trt
  fit <- quietly_aliased(dsurv_wmh(Surv(month, status) ~ karno + arm + strata(trt), veteran))
  found <- quietly_aliased(predict(fit, data.frame(karno = 50, arm = 1, trt = 1:2)))
  expect_equal(unname(is.na(found)), c(FALSE, TRUE))
})

test_that("a term that is aliased with time leaves predictions alone", {
  split <- survival::survSplit(Surv(month, status) ~ karno, veteran, cut = 3, episode = "late")
  fit <- quietly_aliased(dsurv_wmh(Surv(tstart, month, status) ~ karno * late, split))
  expect_false(anyNA(expect_silent(predict(fit, split))))
})

test_that("a row of no weight has the same expected events by either route", {
  fit <- dsurv_wmh(Surv(month, status) ~ karno, veteran, count - 1, subset = month < 10)
  expect_equal(predict(fit, type = "expected"), predict(fit, type = "expected", se.fit = TRUE)$fit)
})

test_that("marginal means and concordance leave out only the level with no weight", {
  w <- as.integer(veteran$celltype != "large")
  fit <- quietly_aliased(dsurv_bp(Surv(month, status) ~ celltype, veteran, w))
  expect_warning(found <- concordance(fit, newdata = veteran), class = "dsurv_warning_unestimable")
  expect_equal(found$concordance, concordance(fit, newdata = veteran[w > 0, ])$concordance)
  skip_if_not_installed("emmeans")
  expect_equal(summary(emmeans::emmeans(fit, ~celltype))$emmean, unname(c(0, coef(fit))))
})
