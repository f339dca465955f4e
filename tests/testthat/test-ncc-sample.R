cohort <- sampling_test_cohort(digits = 1)

# Each set, checked against the cohort by the definition of its design.
expect_sets <- function(sets, group, class, quota) {
  testthat::expect_setequal(sets$row[sets$case == 1], which(cohort$status == 1))
  agrees <- vapply(split(sets, sets$set), function(set) {
    case <- set$row[1]
    at_risk <- cohort$entry < set$time[1] - 1e-9 & cohort$exit > set$time[1] - 1e-9
    eligible <- at_risk & group == group[case]
    size <- tabulate(class[eligible], length(quota))
    taken <- pmin(size, quota)
    weight <- (size / taken)[class[set$row]] * sum(at_risk) / sum(eligible)
    all(
      identical(set$case, as.integer(seq_len(nrow(set)) == 1)), eligible[set$row],
      !duplicated(set$row), abs(set$time - cohort$exit[case]) < 1e-9, set$z == cohort$z[set$row],
      tabulate(class[set$row], length(quota)) == taken, abs(set$weight - weight) < 1e-9,
      set$at_risk == sum(at_risk), set$stratum_at_risk == sum(eligible)
    )
  }, NA)
  testthat::expect_true(all(agrees))
}

test_that("every design draws what it defines, with delayed entry and ties", {
  one <- rep(1, nrow(cohort))
  surrogate <- cohort$surrogate + 1
  plain <- Surv(entry, exit, status) ~ z
  stratified <- Surv(entry, exit, status) ~ z + strata(surrogate)
  expect_sets(draw_quietly(plain, cohort, "full"), one, one, Inf)
  expect_sets(draw_quietly(stratified, cohort, "full"), surrogate, one, Inf)
  expect_sets(draw_quietly(plain, cohort, m = 4), one, one, 4)
  expect_sets(draw_quietly(stratified, cohort, m = c(2, 5)), surrogate, surrogate, c(2, 5))
  named <- c("1" = 3, "0" = 1)
  expect_sets(draw_quietly(stratified, cohort, "counter", named), one, surrogate, c(1, 3))
  expect_sets(draw_quietly(stratified, cohort, "counter", 2, ~sex), cohort$sex, surrogate, c(2, 2))
})

test_that("every pair of controls is equally likely, and sets are independent", {
  many <- data.frame(t = rep(c(1, 2, 3, 3, 3), 3000), s = c(1, 1, 0, 0, 0), g = gl(3000, 5))
  sets <- draw_quietly(Surv(t, s) ~ strata(g), many, m = 3)
  controls <- sets[sets$case == 0, ]
  pair <- tapply(2^((controls$row - 1) %% 5), list(controls$stratum, controls$time), sum)
  counts <- table(pair[, 1], pair[, 2])
  expect_equal(dim(counts), c(6, 3))
  expect_gt(chisq.test(as.vector(counts))$p.value, 0.001)
})

test_that("the draw follows the seed, and the full design leaves it alone", {
  formula <- Surv(exit, status) ~ z
  expect_identical(draw_quietly(formula, cohort), draw_quietly(formula, cohort))
  expect_false(identical(draw_quietly(formula, cohort), draw_quietly(formula, cohort, seed = 2)))
  withr::local_seed(1)
  before <- .Random.seed
  dsurv_sample(formula, cohort, "full")
  expect_identical(.Random.seed, before)
})

test_that("too few at risk are all taken, and weighted by the number taken", {
  d <- data.frame(t = rep(1:4, c(3, 3, 4, 2)), s = c(1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0))
  withr::local_seed(1)
  expect_warning(
    sets <- dsurv_sample(Surv(t, s) ~ 1, d, m = 6), "1 of 8 sets",
    class = "dsurv_warning_incomplete"
  )
  expect_equal(tabulate(sets$set), c(rep(6, 7), 2))
  expect_equal(sets$weight[sets$case == 1], c(2, 2, 1.5, 1.5, 1, 1, 1, 1))
  expect_output(print(summary(sets)), "8 sets of 2 to 6")
})

test_that("sets go into conditional logistic regression", {
  untied <- sampling_test_cohort()
  whole <- dsurv_sample(Surv(entry, exit, status) ~ z, untied, "full")
  cox <- survival::coxph(Surv(entry, exit, status) ~ z, untied)
  expect_equal(
    clogit_estimate(case ~ z + offset(log(weight)) + strata(set), whole),
    unname(c(coef(cox), vcov(cox))),
    tolerance = 1e-7
  )
})

test_that("rows keep their numbers, and a missing exposure stays in the cohort", {
  holes <- cohort
  holes$z[1:50] <- NA
  holes$exit[51:60] <- NA
  sets <- dsurv_sample(Surv(exit, status) ~ ., holes, "full", subset = sex == "f")
  expect_setequal(sets$row, setdiff(which(holes$sex == "f"), 51:60))
  expect_identical(sets$z, holes$z[sets$row])
  expect_true(all(c("entry", "surrogate", "sex") %in% names(sets)))
})

test_that("the way the data are held does not change the draw", {
  expected <- draw_quietly(Surv(exit, status) ~ z + strata(sex), cohort)
  expect_equal(with(cohort, draw_quietly(Surv(exit, status) ~ z + strata(sex))), expected)
  expect_equal(draw_quietly(Surv(exit, status + 1) ~ z + survival::strata(sex), cohort), expected)
  days <- transform(cohort, exit = as.difftime(exit, units = "days"))
  expect_equal(draw_quietly(Surv(exit, status) ~ z + strata(sex), days), expected)
  skip_if_not_installed("tibble")
  tibble <- tibble::as_tibble(cohort)
  expect_equal(draw_quietly(Surv(exit, status) ~ z + strata(sex), tibble), expected)
})

test_that("times too small to tell apart are warned about", {
  tiny <- Surv(exit * 1e-9, status) ~ z
  expect_warning(draw_quietly(tiny, cohort), class = "dsurv_warning_timefix")
  expect_warning(dsurv_ncc(tiny, cohort), class = "dsurv_warning_timefix")
  exact <- dsurv_control(timefix = FALSE)
  expect_identical(
    draw_quietly(Surv(exit / 2^30, status) ~ z, cohort, control = exact)$row,
    draw_quietly(Surv(exit, status) ~ z, cohort, control = exact)$row
  )
})

test_that("bad requests are refused by name", {
  refuses <- function(pattern, formula = Surv(exit, status) ~ z, data = cohort, ...) {
    expect_error(draw_quietly(formula, data, ...), pattern, class = "dsurv_error")
  }
  refuses("counts the case", m = 1)
  refuses("counts the case", m = 2.5)
  refuses("one number", m = 2:3)
  refuses("Give `m`", controls = 2)
  refuses("Leave out `m`", design = "full", m = 2)
  refuses("needs a strata", design = "counter")
  refuses("counter-matching only", match = ~sex)
  refuses("has no strata", Surv(exit, status) ~ strata(sex), design = "simple")
  refuses("\"f\" and \"m\"", Surv(exit, status) ~ strata(sex), m = c(a = 2, b = 2))
  refuses("its own `weight`", Surv(exit, status) ~ weight, transform(cohort, weight = z))
  refuses("height", Surv(exit, status) ~ height)
  refuses("Surv", status ~ z)
  refuses("events", Surv(exit, 0 * status) ~ z)
  refuses("row 2", Surv(replace(exit, 2, Inf), status) ~ z)
  refuses("status", Surv(exit, replace(status, 1, 2)) ~ z)
  refuses("row 1", Surv(a, b, s) ~ 1, data.frame(a = c(0.3, 0), b = c(0.1 + 0.2, 1), s = 1))
  refuses("200,010,000 rows", Surv(t, s) ~ 1, data.frame(t = 1:20000, s = 1), design = "full")
})
