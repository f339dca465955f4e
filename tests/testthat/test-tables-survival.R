veteran <- survival::veteran
pieces <- ~ I(time > 100 & time <= 200) + I(time > 200)

# Twenty-day intervals, with censoring moved late.
grouped_veteran <- transform(
  veteran,
  time = 20 * ifelse(status == 1, ceiling(time / 20), floor(time / 20) + 1)
)

# The estimate, bSE and rSE of each coefficient, in the layout of Table 5 of Tan (2019).
table_five <- function(data) {
  row <- function(method, model = "model") {
    fit <- dsurv_tables(Surv(time, status) ~ trt, pieces, data, method)
    robust <- if (method == "exact") NA else table_errors(fit, "robust")
    c(rbind(coef(fit), table_errors(fit, model), robust))
  }
  rbind(row("mh"), row("wmh"), row("exact"), row("bp", "naive"), row("bp"))
}

test_that("the veteran trial gives Table 5 once the paper's last two times are left out", {
  printed <- rbind(
    c(.3989, .2282, .2268, -1.1440, .5019, .4957, -.9554, .5376, .5058),
    c(.3996, .2286, .2286, -1.1399, .4991, .4972, -.9433, .5273, .5019),
    c(.3996, .2288, NA, -1.1439, .5002, NA, -.9433, .5287, NA),
    c(.3960, .2277, .2265, -1.1363, .4988, .4962, -.9396, .5283, .5009),
    c(.3960, .2267, .2265, -1.1363, .4984, .4962, -.9396, .5278, .5009),
    c(.4270, .2494, .2479, -1.1969, .5291, .5312, -1.0322, .5634, .5468),
    c(.4292, .2507, .2512, -1.2020, .5311, .5372, -1.0291, .5598, .5470),
    c(.4258, .2491, NA, -1.1902, .5284, NA, -1.0054, .5549, NA),
    c(.3541, .2275, .2080, -1.0361, .4985, .4744, -.8881, .5279, .4822),
    c(.3541, .2070, .2080, -1.0361, .4684, .4744, -.8881, .4953, .4822)
  )
  trimmed <- function(data) transform(data, status = status * (time <= 450))
  found <- rbind(table_five(trimmed(veteran)), table_five(trimmed(grouped_veteran)))
  expect_lt(max(abs(found - printed)[!is.na(printed)]), 1e-4)
})

test_that("every event time is used", {
  found <- rbind(table_five(veteran), table_five(grouped_veteran))
  expect_equal(round(found[, 7:9], 4), cbind(
    -c(1.0202, 1.0125, 1.0125, 1.0089, 1.0089, 1.0987, 1.1005, 1.0761, .9582, .9582),
    c(.5128, .5066, .5099, .5095, .5090, .5359, .5354, .5334, .5092, .4798),
    c(.4696, .4710, NA, .4700, .4700, .5050, .5097, NA, .4524, .4524)
  ))
})

test_that("fits equal coxph and survdiff, with strata and an effect that changes with time", {
  formula <- Surv(time, status) ~ trt + strata(celltype)
  data <- transform(grouped_veteran, id = seq_along(time))
  split <- survival::survSplit(Surv(time, status) ~ ., data, cut = unique(data$time))
  split <- transform(split, test = trt - 1, change = (trt - 1) * log(time))
  changing <- Surv(tstart, time, status) ~ test + change + strata(celltype)
  peer <- survival::coxph(changing, split, ties = "breslow", cluster = id, eps = 1e-11)
  fit <- dsurv_tables(formula, ~ log(time), data, "bp", "robust")
  expect_equal(
    list(coef(fit), vcov(fit), vcov(fit, "naive")), list(coef(peer), peer$var, peer$naive.var),
    ignore_attr = TRUE
  )
  peer <- survival::coxph(formula, data, ties = "exact", eps = 1e-11)
  fit <- dsurv_tables(formula, data = data, method = "exact")
  expect_equal(c(coef(fit), vcov(fit)), c(coef(peer), peer$var), ignore_attr = TRUE)
  expect_equal(fit$logrank[["test"]], peer$score)
  expect_equal(fit$logrank[["test"]], survival::survdiff(formula, data)$chisq)
})

test_that("(start, stop] rows with clusters equal coxph", {
  formula <- Surv(tstart, tstop, status) ~ treat + cluster(id)
  peer <- survival::coxph(formula, survival::cgd, ties = "breslow", eps = 1e-11)
  fit <- dsurv_tables(formula, data = survival::cgd, method = "bp")
  expect_equal(c(coef(fit), vcov(fit)), c(coef(peer), peer$var), ignore_attr = TRUE)
  expect_output(print(fit), "Group 1: treat = rIFN-g\nGroup 2: treat = placebo")
})

test_that("the robust variance is built from the derivatives in the case weights", {
  data <- grouped_veteran[seq(1, 137, by = 3), ]
  times <- sort(unique(data$time[data$status == 1]))
  x <- cbind(1, log(times))
  events <- outer(times, data$time, "==") & rep(data$status == 1, each = length(times))
  others <- outer(times, data$time, "<=") & !events
  score <- function(beta, weights, method) {
    groups <- cbind(data$trt == 2, data$trt == 1) * weights
    counts <- cbind(events %*% groups, others %*% groups)[, c(1, 3, 2, 4)]
    colnames(counts) <- cell_names
    drop(crossprod(x, literal_table_scores(counts, drop(x %*% beta), method)))
  }
  slopes <- function(f, at) {
    apply(diag(1e-5, length(at)), 2, function(step) (f(at + step) - f(at - step)) / 2e-5)
  }
  ones <- rep(1, nrow(data))
  for (method in setdiff(table_method_names, "exact")) {
    fit <- dsurv_tables(Surv(time, status) ~ trt, ~ log(time), data, method, "robust")
    influence <- solve(
      slopes(function(beta) score(beta, ones, method), coef(fit)),
      slopes(function(weights) score(coef(fit), weights, method), ones)
    )
    expect_equal(vcov(fit), tcrossprod(influence), ignore_attr = TRUE, tolerance = 1e-6)
  }
})

test_that("without ties the weighted and conditional methods are Cox's", {
  data <- transform(veteran, time = time + seq_along(time) / 1000)
  peer <- survival::coxph(Surv(time, status) ~ trt, data, robust = TRUE, eps = 1e-11)
  fit <- function(...) {
    found <- dsurv_tables(Surv(time, status) ~ trt, data = data, ...)
    unname(c(coef(found), vcov(found)))
  }
  model <- unname(c(coef(peer), peer$naive.var))
  expect_equal(list(fit(variance = "b2"), fit(method = "bp")), list(model, model))
  expect_equal(fit(method = "exact"), model)
  robust <- unname(c(coef(peer), peer$var))
  expect_equal(fit(variance = "robust"), robust)
  expect_equal(fit(method = "bp", variance = "robust"), robust)
})

test_that("untidy data give the fit of the clean data", {
  data <- transform(grouped_veteran, id = seq_along(time), copies = seq_along(time) %% 3)
  same <- function(found, expected = clean) {
    expect_equal(lapply(found$variances, unname), lapply(expected$variances, unname))
    expect_equal(unname(coef(found)), unname(coef(expected)))
  }
  late <- ~ I(time > 100)
  clean <- dsurv_tables(Surv(time, status) ~ trt, late, data)
  same(dsurv_tables(Surv(time, status + 1) ~ c("a", "b")[trt], late, data[137:1, ]))
  same(dsurv_tables(Surv(time, status == 1) ~ ordered(trt, 0:3), late, data))
  expect_warning(
    same(dsurv_tables(Surv(time - 500, status) ~ I(trt == 2), ~ I(time > -400), data)),
    class = "dsurv_warning_negative_time"
  )
  same(dsurv_tables(Surv(time * (1 + id * 1e-13), status) ~ trt, ~ I(time > 110), data))
  same(dsurv_tables(Surv(as.difftime(time, units = "days"), status) ~ trt, late, data))
  same(dsurv_tables(Surv(time, status) ~ ., late, data[c("time", "status", "trt")]))
  same(with(data, dsurv_tables(Surv(time, status) ~ trt, late)))
  renamed <- setNames(data[c("time", "status", "trt")], c("days", "died", "arm %"))
  same(dsurv_tables(Surv(days, died) ~ `arm %`, ~ I(days > 100), renamed))
  split <- survival::survSplit(Surv(time, status) ~ ., data, cut = c(15, 60, 300))
  same(dsurv_tables(Surv(tstart, time, status) ~ trt, late, split, cluster = id))
  same(
    dsurv_tables(Surv(time, status) ~ trt, late, data, weights = copies),
    dsurv_tables(Surv(time, status) ~ trt, late, data[rep(data$id, data$copies), ])
  )
  same(
    dsurv_tables(Surv(time, status) ~ replace(trt, 1:5, NA), late, data, subset = age > 50),
    dsurv_tables(Surv(time, status) ~ trt, late, data[data$id > 5 & data$age > 50, ])
  )
})

test_that("a common ratio equals the regression fitters'", {
  data <- transform(grouped_veteran, copies = 1 + seq_along(time) %% 3, id = seq_along(time) %/% 2)
  formula <- Surv(time, status) ~ trt + strata(celltype)
  twins <- list(
    wmh = c(model = "rbg", b2 = "model", robust = "robust"),
    bp = c(model = "model", naive = "naive", robust = "robust"),
    exact = c(model = "model")
  )
  for (method in names(twins)) {
    fitter <- get(paste0("dsurv_", method))
    peer <- fitter(formula, data, weights = copies, cluster = id)
    fit <- dsurv_tables(formula, ~1, data, method, "model", weights = copies, cluster = id)
    expect_equal(coef(fit), coef(peer), ignore_attr = TRUE)
    for (type in names(twins[[method]])) {
      expect_equal(vcov(fit, type), vcov(peer, twins[[method]][[type]]), ignore_attr = TRUE)
    }
  }
})

test_that("a robust variance needs enough clusters, and an id for split follow-up", {
  expect_warning(
    dsurv_tables(Surv(time, status) ~ trt, data = veteran, cluster = celltype), "4 clusters"
  )
  split <- survival::survSplit(Surv(time, status) ~ trt, veteran, cut = 50)
  fit <- dsurv_tables(Surv(tstart, time, status) ~ trt, data = split)
  expect_error(vcov(fit, "robust"), "`id` or `cluster`", class = "dsurv_error_variance")
})

test_that("the effect may differ between strata", {
  formula <- Surv(time, status) ~ trt + strata(celltype)
  fit <- dsurv_tables(formula, ~ stratum - 1, veteran)
  large <- dsurv_tables(formula, data = veteran, subset = celltype == "large")
  expect_equal(coef(fit)[[4]], coef(large)[[1]])
})

test_that("what is not two-sample survival is refused", {
  refused <- function(formula, words, ..., data = veteran) {
    expect_error(dsurv_tables(formula, ..., data = data), words, class = "dsurv_error")
  }
  refused(Surv(time, status) ~ celltype, "two groups")
  refused(Surv(time, status) ~ trt, "two groups", data = veteran[veteran$trt == 1, ])
  refused(Surv(time, status) ~ trt + age, "one grouping variable")
  refused(Surv(time, status) ~ 1, "one grouping variable")
  refused(Surv(time, status) ~ trt + offset(age), "one grouping variable")
  refused(Surv(time, status) ~ trt, "`age`", effect = ~ log(age))
  refused(Surv(time, status) ~ trt, "`time`", effect = ~ log(t))
  refused(Surv(time, status) ~ trt, "times? 231", effect = ~ cut(time, c(0, 100, 230)))
  refused(Surv(time - 1, status) ~ trt, "time 0", effect = ~ log(time))
  refused(Surv(time, 0 * status) ~ trt, "no events")
  refused(Surv(time, status) ~ trt, "whole", weights = rep(0.5, 137))
  refused(Surv(time, replace(status, 1, 2)) ~ trt, "status")
  refused(Surv(replace(time, 1, Inf), status) ~ trt, "row 1")
  refused(Surv(time, time + 1, type = "interval2") ~ trt, "interval")
})
