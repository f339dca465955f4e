wilms_sets <- draw_quietly(Surv(edrel, rel) ~ strata(instit), survival::nwtco, "counter", 1)
laboratory <- transform(survival::nwtco, row = seq_along(histol))[c("row", "histol")]

test_that("counter-matched sets are known by their weights after merge()", {
  merged <- merge(wilms_sets[c("set", "row", "case", "time", "weight")], laboratory)
  fitting <- c(
    function(data) dsurv_ncc(case ~ histol + strata(set), data),
    function(data) dsurv_exact(case ~ histol + strata(set), data),
    function(data) dsurv_rr(case ~ histol + strata(set), data),
    function(data) dsurv_bp(Surv(time, case) ~ histol + strata(set), data),
    function(data) dsurv_ncc(Surv(time, case) ~ histol + strata(set), data),
    function(data) dsurv_tables(Surv(time, case) ~ histol + strata(set), data = data)
  )
  forms <- list(
    merged, merged[merged$row %% 20 > 0, names(merged) != "row"],
    merge(merged, transform(laboratory[1], weight = 10 + row %% 7), by = "row"),
    transform(merged, w = weight, weight = NULL)
  )
  for (fitter in fitting) {
    for (data in forms) {
      expect_warning(fit <- fitter(data), class = "dsurv_warning_sample")
      expect_output(print(fit), "Warning: ")
      expect_output(print(summary(fit)), "Warning: ")
    }
  }
  expect_warning(fitting[[1]](forms[[3]]), "offset(log(weight.x))", fixed = TRUE)
  whole <- dsurv_ncc(case ~ histol + strata(set), merge(wilms_sets, laboratory))
  fit <- expect_silent(dsurv_ncc(case ~ histol + strata(set), merged, weights = weight))
  expect_equal(coef(fit), coef(whole))
  expect_equal(coef(fit)[[1]], 1.66, tolerance = 0.01)
  expect_silent(dsurv_exact(case ~ histol + strata(set) + offset(log(weight)), merged))
})

test_that("sets that lost their weights altogether are warned about", {
  wilms_sets$histol <- laboratory$histol[wilms_sets$row]
  wilms_sets$weight <- NULL
  expect_warning(dsurv_ncc(case ~ histol + strata(set), wilms_sets), "lost their `weight`")
})

test_that("other columns of that name pass in silence", {
  withr::local_seed(1)
  simple <- draw_quietly(Surv(edrel, rel) ~ histol, survival::nwtco, m = 3)
  simple <- as.data.frame(simple)[c("set", "case", "histol", "weight")]
  size <- nrow(simple)
  columns <- list(
    simple$weight, round(rnorm(size, 70, 10)), rnorm(size, 1, 0.1) * (9 + simple$set / 10),
    5 - 4 * simple$case, "heavy", NA
  )
  for (column in columns) {
    simple$weight <- column
    expect_silent(dsurv_ncc(case ~ histol + strata(set), simple))
    expect_silent(dsurv_exact(case ~ histol + strata(set), simple))
  }
})
