# Untidy data give the result of the clean data, in the fit and in all that follows it.

clean <- grouped_cohort(80, times = 5)
model <- Surv(t, s) ~ x + z + g

estimates <- function(fit) cbind(coef(fit), vcov(fit))

# The numbers of a fit and its methods, for the first rows of `data` as new data.
results <- function(fit, data) {
  rows <- utils::head(data, 4)
  curves <- survfit(fit, rows)
  unname(unlist(list(
    estimates(fit), residuals(fit), residuals(fit, "dfbeta"), predict(fit, rows, se.fit = TRUE),
    predict(fit, rows, "expected", se.fit = TRUE), curves$surv, curves$std.err, curves$n.risk,
    dsurv_basehaz(fit)$hazard, dsurv_zph(fit, terms = FALSE)$table
  )))
}

expect_clean <- function(data, formula = model, reference = model, methods = fitters["wmh"]) {
  for (fitter in methods) {
    found <- small(results(fitter(formula, data), data))
    expect_equal(found, small(results(fitter(reference, clean), clean)), tolerance = 1e-6)
  }
}

expect_same_fit <- function(found, wanted = dsurv_bp(model, clean), ...) {
  expect_same_numbers(estimates(found), estimates(wanted), ...)
}

test_that("tibbles, data.tables, lists and environments are data frames", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  expect_clean(tibble::as_tibble(clean))
  expect_clean(data.table::as.data.table(clean))
  expect_same_fit(dsurv_bp(model, as.list(clean)))
  expect_same_fit(dsurv_bp(model, list2env(clean)))
  fit <- dsurv_bp(model, clean)
  expect_equal(predict(fit, as.list(clean)), predict(fit))
  expect_equal(predict(fit, list2env(clean)), predict(fit))
})

test_that("labelled columns are their values, and declared missing codes are missing", {
  skip_if_not_installed("haven")
  data <- clean
  data[c("t", "s", "x", "z", "w")] <- lapply(clean[c("t", "s", "x", "z", "w")], function(column) {
    haven::labelled(column, c(none = 0L))
  })
  data$g <- haven::labelled(clean$g, c(first = "a"))
  expect_clean(data)
  expect_clean(data, Surv(t, s) ~ log(x + 9) + strata(z), Surv(t, s) ~ log(x + 9) + strata(z))
  expect_same_fit(dsurv_bp(model, data, weights = w), dsurv_bp(model, clean, weights = w))
  expect_same_fit(
    dsurv_bp(Surv(t, s) ~ x + haven::as_factor(z), data), dsurv_bp(Surv(t, s) ~ x + z, clean)
  )
  data$x <- haven::labelled_spss(
    replace(clean$x, 1:2, c(99, -50)), na_values = 99, na_range = c(-60, -40)
  )
  expect_same_fit(dsurv_bp(model, data), dsurv_bp(model, clean[-(1:2), ]))
})

test_that("times may be integers, time differences or differences of dates", {
  expect_clean(transform(clean, t = as.integer(t)))
  expect_clean(transform(clean, t = as.difftime(t, units = "weeks")))
  dated <- transform(clean, from = as.Date("2020-01-01") + id, to = as.Date("2020-01-01") + id + t)
  expect_clean(dated, Surv(to - from, s) ~ x + z + g)
  mixed <- transform(
    clean,
    entry = as.difftime(entry, units = "weeks"), t = as.difftime(7 * t, units = "days")
  )
  expect_clean(mixed, Surv(entry, t, s) ~ x, Surv(entry, t, s) ~ x)
})

test_that("time differences in new data are read in the units of the fit", {
  weeks <- transform(
    clean, t = as.difftime(t, units = "weeks"), x = as.difftime(x, units = "weeks")
  )
  days <- transform(
    clean, t = as.difftime(7 * t, units = "days"), x = as.difftime(7 * x, units = "days")
  )
  fit <- dsurv_wmh(model, weeks)
  expect_equal(predict(fit, days, "expected"), predict(fit, weeks, "expected"))
  expect_same_numbers(
    predict(fit, type = "survival", times = as.difftime(14, units = "days")),
    predict(fit, type = "survival", times = 2)
  )
  y <- Surv(days$t, days$s)
  group <- function(width) dsurv_group(y, width, censored = "ceiling")
  expect_equal(group(as.difftime(2, units = "weeks")), group(14))
  dated <- dsurv_bp(Surv(t, s) ~ day, transform(clean, day = as.Date("2020-01-01") + id))
  noon <- data.frame(day = as.POSIXct("2020-01-05 12:00", tz = "UTC"))
  expect_error(predict(dated, noon), "date-times", class = "dsurv_error_newdata")
})

test_that("new data's status is not read afresh", {
  coded <- transform(clean, s = s + 1)
  fit <- dsurv_wmh(model, coded)
  expect_equal(predict(fit, transform(coded, s = NA), "expected"), predict(fit, type = "expected"))
})

test_that("covariates may be characters, logicals, dates, matrices or have unused levels", {
  expect_clean(transform(clean, g = factor(g, c("none", "a", "unused", "b")), z = z == 1))
  expect_clean(transform(clean, g = addNA(factor(replace(g, g == "b", NA)))))
  expect_clean(transform(clean, x = I(x), z = as.Date("1970-01-01") + z))
  expect_clean(within(clean, x <- scale(x, FALSE, FALSE)))
  expect_clean(within(clean, x <- array(x)))
  expect_clean(within(clean, m <- cbind(x, z)), Surv(t, s) ~ m + g)
})

test_that("new data get the fit's levels inside a call", {
  data <- transform(clean, f = factor(w))
  fit <- dsurv_bp(Surv(t, s) ~ as.numeric(f) + x:relevel(f, "2"), data)
  row <- which(data$w == 3)[1]
  expect_equal(predict(fit, droplevels(data[row, ])), predict(fit)[row])
  expect_silent(predict(dsurv_bp(Surv(t, s) ~ I(x - mean(clean$x)), clean), clean[1, ]))
})

test_that("64-bit identifiers stay distinct", {
  skip_if_not_installed("bit64")
  long <- function(values) bit64::as.integer64("1152921504606846976") + values
  data <- transform(clean, z = long(z), id = long(id), w = bit64::as.integer64(w))
  expect_same_fit(
    dsurv_bp(Surv(t, s) ~ w + strata(z), data, cluster = id),
    dsurv_bp(Surv(t, s) ~ w + strata(z), clean, cluster = id)
  )
})

test_that("ordered factors and other contrasts are coded as by coxph", {
  data <- transform(clean, ordered = ordered(w), summed = C(factor(id %% 3), contr.sum))
  formula <- Surv(t, s) ~ ordered + summed * x + g:z
  reference <- survival::coxph(formula, data, ties = "breslow")
  fit <- dsurv_bp(formula, data)
  expect_equal(coef(fit), coef(reference), tolerance = 1e-7)
  withr::local_options(contrasts = c("contr.helmert", "contr.treatment"))
  one <- transform(data[5, ], ordered = as.character(ordered), summed = as.character(summed))
  expect_equal(predict(fit, one), predict(fit)[5])
})

test_that("the status may be 0/1, 1/2 or logical", {
  expect_clean(transform(clean, s = s + 1), methods = fitters)
  expect_clean(transform(clean, s = s == 1))
  expect_clean(clean, Surv(event = s, time = t) ~ x + z + g)
})

test_that("names may be non-syntactic, non-ASCII or hold a percent sign", {
  skip_if_not(l10n_info()[["UTF-8"]])
  data <- setNames(clean[c("t", "s", "x", "z", "g")], c("t 1", "%s", "95% \u00e2ge", "if", "a b"))
  formula <- as.formula("Surv(`t 1`, `%s`) ~ `95% \u00e2ge` + `if` + `a b`")
  expect_clean(data, formula)
  expect_clean(data, Surv(`t 1`, `%s`) ~ .)
  expect_clean(data, Surv(`t 1`, `%s`) ~ `if` + strata(`a b`), Surv(t, s) ~ z + strata(g))
  expect_named(coef(dsurv_bp(formula, data)), names(coef(survival::coxph(formula, data))))
  expect_warning(dsurv_bp(Surv(t, s) ~ z + I(z %in% 1), clean), "z %in% 1", fixed = TRUE)
})

test_that("a formula may use a dot, a ready Surv, prefixes, or be text", {
  expect_clean(clean[c("t", "s", "x", "z", "g")], Surv(t, s) ~ .)
  expect_clean(clean[c("t", "s", "x", "z", "g", "id")], Surv(t, s) ~ . - id)
  expect_clean(within(clean, y <- Surv(t, s)), y ~ x + z + g)
  expect_clean(clean, "Surv(t, s) ~ x + z + g")
  expect_clean(clean, Surv(t, s) ~ x + z + g - 1)
  expect_clean(
    clean,
    survival::Surv(t, s) ~ x + survival::strata(g) + stats::offset(o) + survival::cluster(family),
    Surv(t, s) ~ x + strata(g) + offset(o) + cluster(family)
  )
})

test_that("fitters may be called from functions, lapply and do.call, or without data", {
  weighted <- dsurv_bp(model, clean, weights = w, subset = id > 5)
  inside <- function(formula, rows) {
    counts <- rows$w
    least <- 5
    dsurv_bp(formula, rows, weights = counts, subset = id > least)
  }
  expect_same_fit(inside(model, clean), weighted)
  passing <- function(...) dsurv_bp(...)
  expect_same_fit(passing(model, clean, weights = w, subset = id > 5), weighted)
  expect_same_fit(lapply(list(model), dsurv_bp, clean, weights = w, subset = id > 5)[[1]], weighted)
  expect_same_fit(lapply(list(clean), dsurv_bp, formula = model)[[1]])
  called <- do.call(dsurv_bp, list(model, clean, weights = clean$w, subset = clean$id > 5))
  expect_same_fit(called, weighted)
  expect_lt(length(capture.output(called)), 25)
  expect_same_fit(with(clean, dsurv_bp(Surv(t, s) ~ x + z + g)))
  expect_same_fit(dsurv_bp(Surv(clean$t, clean$s) ~ clean$x + clean[["z"]] + clean[, "g"]))
  expect_same_fit(dsurv_bp(model, clean, weights = NULL, subset = NULL, cluster = NULL))
})

test_that("times may be zero or below, or differ by rounding error", {
  suppressWarnings(
    expect_clean(transform(clean, t = t - 3), methods = fitters),
    classes = "dsurv_warning_negative_time"
  )
  expect_clean(transform(clean, t = t * 0.1 + id * 0.7 - id * 0.7), methods = fitters)
  expect_clean(
    transform(clean, t = t * 0.1 + id * 0.7 - id * 0.7 - 1, entry = entry / 10 - 1),
    Surv(entry, t, s) ~ x, Surv(entry, t, s) ~ x
  )
})

test_that("times far from zero keep their curves", {
  data <- transform(clean, t = t + 2e7)
  expect_clean(data)
  expect_equal(
    survfit(dsurv_wmh(model, data), start.time = 2e7 + 3)$surv,
    survfit(dsurv_wmh(model, clean), start.time = 3)$surv
  )
})

test_that("covariates may be far from zero, tiny or huge", {
  for (fitter in fitters) {
    wanted <- small(results(fitter(model, clean), clean))
    shifted <- transform(clean, z = z + 1e9)
    expect_same_fit(small(fitter(model, shifted)), small(fitter(model, clean)))
    expect_equal(
      small(survfit(fitter(model, shifted), shifted[1:2, ]))[c(1, 2)]$std.err,
      small(survfit(fitter(model, clean), clean[1:2, ]))[c(1, 2)]$std.err
    )
    for (scale in c(1e-9, 1e9)) {
      fit <- small(fitter(model, transform(clean, x = x * scale)))
      expect_equal(coef(fit)[[1]] * scale, wanted[1])
      expect_equal(
        summary(fit)[c("waldtest", "sctest")],
        summary(small(fitter(model, clean)))[c("waldtest", "sctest")]
      )
      expect_equal(dsurv_zph(fit)$table, dsurv_zph(small(fitter(model, clean)))$table)
    }
  }
})

test_that("rows of weight zero, and strata with one row or no events, change nothing", {
  extra <- transform(clean[1:6, ], x = 1e6, t = t + 0.5, w = 0)
  idle <- transform(clean[1:6, ], g = c("c", "c", "c", "d", "e", "f"), s = c(0, 0, 0, 0, 1, 1))
  formula <- Surv(t, s) ~ x + z + strata(g)
  for (fitter in fitters) {
    wanted <- small(fitter(formula, clean, weights = w))
    padded <- small(fitter(formula, rbind(clean, extra), weights = w))
    expect_same_fit(padded, wanted)
    expect_equal(small(survfit(padded, clean[1, ]))$surv, small(survfit(wanted, clean[1, ]))$surv)
    expect_same_fit(small(fitter(formula, rbind(clean, idle), weights = w)), wanted)
  }
})

test_that("a stratum with no events or no weight has a flat curve or none", {
  data <- rbind(clean, transform(clean[1:4, ], g = c("c", "c", "d", "d"), s = 0, w = c(1, 1, 0, 0)))
  fit <- dsurv_wmh(Surv(t, s) ~ x + strata(g), data, weights = w)
  expect_true(all(survfit(fit, data.frame(x = 0, g = "c"))$surv == 1))
  expect_named(survfit(fit)$strata, c("a", "b", "c"))
  expect_output(print(survfit(fit)), "median")
})

test_that("a curve is 1 until the first event", {
  data <- transform(clean, s = s * (t > 2))
  curve <- survfit(dsurv_wmh(Surv(t, s) ~ 1, data))
  expect_equal(curve$surv, survfit(Surv(t, s) ~ 1, data)$surv)
})

test_that("a time at which everyone at risk fails ends the curve", {
  data <- transform(clean, s = replace(s, t == max(t), 1))
  for (fitter in fitters[-1]) {
    fit <- small(fitter(model, data))
    expect_same_fit(fit, small(fitter(model, transform(data, s = s * (t < max(t))))))
    expect_equal(min(survfit(fit)$surv), 0)
  }
})

test_that("row order and split follow-up change nothing", {
  pieces <- survival::survSplit(Surv(t, s) ~ ., clean, cut = c(1, 2.5), start = "from")
  pieces <- pieces[order(pieces$o * pieces$t %% 0.1), ]
  for (fitter in fitters) {
    whole <- small(fitter(model, clean, robust = TRUE))
    split <- small(fitter(Surv(from, t, s) ~ x + z + g, pieces, id = id, robust = TRUE))
    expect_same_fit(split, whole)
    expect_same_numbers(residuals(split, collapse = TRUE), residuals(whole))
    expect_equal(
      predict(split, clean, "survival", times = 2, se.fit = TRUE),
      predict(whole, clean, "survival", times = 2, se.fit = TRUE)
    )
  }
})

test_that("a model may have no covariates, or only an offset or strata", {
  for (formula in c(Surv(t, s) ~ 1, Surv(t, s) ~ offset(o), Surv(t, s) ~ strata(g))) {
    for (fitter in fitters) {
      fit <- small(fitter(formula, clean))
      expect_length(coef(fit), 0)
      expect_output(print(summary(fit)), "Null model")
      expect_equal(dim(confint(fit)), c(0, 2))
      expect_equal(predict(fit, clean, "expected"), clean$s - residuals(fit), ignore_attr = TRUE)
    }
  }
})

test_that("missing values leave their rows out, and give NA in predictions", {
  data <- clean
  data[cbind(1:5, match(c("t", "s", "x", "g", "w"), names(data)))] <- NA
  formula <- Surv(t, s) ~ x + strata(g)
  fit <- dsurv_wmh(formula, data, weights = w, na.action = na.exclude)
  expect_same_fit(fit, dsurv_wmh(formula, clean[-(1:5), ], weights = w))
  expect_equal(unname(which(is.na(residuals(fit)))), 1:5)
  expect_equal(unname(which(is.na(predict(fit, data, "expected")))), c(1, 3, 4))
  expect_equal(unname(which(is.na(predict(fit, data, se.fit = TRUE)$se.fit))), 3:4)
  blank <- data.frame(x = NA, g = NA)
  expect_true(is.na(predict(fit, blank)))
  expect_true(is.na(predict(fit, blank, "survival", times = 2)))
})

test_that("a fit does not change when a data.table is edited in place", {
  skip_if_not_installed("data.table")
  data <- data.table::as.data.table(
    transform(clean, g = factor(g), w = as.double(w), k = letters[z + 1])
  )
  formula <- Surv(t, s) ~ x + k + strata(g) + offset(o) + cluster(family)
  fit <- dsurv_wmh(formula, data, weights = w, id = id)
  before <- serialize(fit$model, NULL)
  for (name in c("t", "s", "x", "g", "k", "w", "o", "family", "id")) {
    data.table::set(data, 1:80, name, rev(data[[name]]))
  }
  data.table::setorder(data, x)
  expect_identical(lapply(fit$model, c), lapply(unserialize(before), c))
})

test_that("the data and the random seed are left alone", {
  withr::local_seed(1)
  before <- serialize(list(.Random.seed, clean), NULL)
  for (fitter in fitters) {
    small(results(fitter(model, clean, weights = w), clean))
  }
  expect_identical(serialize(list(.Random.seed, clean), NULL), before)
  rm(".Random.seed", envir = globalenv())
  results(dsurv_wmh(model, clean), clean)
  expect_false(exists(".Random.seed", globalenv()))
})
