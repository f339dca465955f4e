test_that("a 2x2 table gives the textbook risk ratio and variances", {
  table <- data.frame(x = 1:0, yes = c(30, 12), no = c(70, 108))
  fit <- dsurv_rr(cbind(yes, no) ~ x, table)
  expect_s3_class(fit, c("dsurv_rr", "dsurv"), exact = TRUE)
  expect_equal(coef(fit), c(x = log(3)))
  textbook <- 1 / 30 - 1 / 100 + 1 / 12 - 1 / 120
  expect_equal(rr_errors(fit, c("model", "plugin", "robust"))^2, rep(textbook, 3))
  expect_equal(rr_errors(fit, c("naive", "lazy"))^2, (1 / 30 + 1 / 12) * c(1, 1 - 42 / 220))
  expect_equal(c(nobs(fit), fit$nevent), c(220, 42))
  big <- data.frame(x = 1:0, yes = c(1200000000L, 800000000L), no = c(1800000000L, 1600000000L))
  fit <- dsurv_rr(cbind(yes, no) ~ x, big)
  expect_equal(coef(fit), c(x = log(1.2)))
  expect_equal(rr_errors(fit, "robust") / rr_errors(fit, "model"), 1)
  expect_output(print(fit), "n= 5400000000, number of events= 2000000000")
})

test_that("the birth weight examples have their known values", {
  skip_if_not_installed("MASS")
  fit <- dsurv_rr(low ~ smoke, MASS::birthwt)
  found <- c(coef(fit)[[1]], rr_errors(fit, c("naive", "plugin", "lazy"))^2)
  expect_equal(found, c(0.4747686, 0.0678161, 0.0456069, 0.0466460), tolerance = 1e-6)
  fit <- dsurv_rr(low ~ smoke + lwt, MASS::birthwt)
  found <- c(coef(fit)[[1]], rr_errors(fit, c("naive", "plugin", "model", "robust")))
  expect_equal(found, c(0.4383386, 0.2615887, 0.2121932, 0.2107849, 0.2147530), tolerance = 1e-6)
  expect_identical(fit$variance, "model")
})

test_that("it fits where the log-binomial model cannot, and reports risks above 1", {
  small <- data.frame(x = 1:8, y = c(0, 0, 1, 0, 1, 1, 1, 1))
  expect_error(glm(y ~ x, binomial("log"), small))
  expect_warning(fit <- dsurv_rr(y ~ x, small), "1.33", class = "dsurv_warning_risk")
  expect_equal(coef(fit), c(x = 0.266041), tolerance = 1e-5)
  expect_equal(fit$high_risks[["count"]], sum(fitted(rr_poisson(y ~ x, small)) >= 1))
  expect_output(print(fit), "largest is 1.33")
  skip_if_not_installed("MASS")
  expect_silent(dsurv_rr(low ~ smoke + factor(race), MASS::birthwt))
  expect_warning(
    fit <- dsurv_rr(low ~ smoke + age + lwt + factor(race) + ht + ui, MASS::birthwt),
    "1 fitted risk is 1 or more; the largest is 1.21"
  )
  found <- c(coef(fit)[[1]], rr_errors(fit, c("plugin", "robust")))
  expect_equal(found, c(0.6258823, 0.2179731, 0.2109010), tolerance = 1e-6)
})

test_that("survival data give one fit as a Surv() or as person-period rows", {
  veteran <- transform(survival::veteran, time = ceiling(time / 30), patient = seq_along(time))
  whole <- dsurv_rr(Surv(time, status) ~ trt + karno, veteran)
  expect_s3_class(whole, "dsurv_bp")
  periods <- survival::survSplit(Surv(time, status) ~ ., veteran, cut = 1:40)
  fit <- suppressWarnings(dsurv_rr(status ~ trt + karno + strata(time), periods, id = patient))
  expect_identical(fit$variance, "model")
  expect_equal(fit$high_risks[["count"]], 2)
  for (each in list(whole, fit)) {
    expect_equal(unname(coef(each)), c(0.1299852, -0.0271595), tolerance = 1e-6)
    errors <- rr_errors(each, c("naive", "plugin", "model", "robust"))
    expect_equal(errors, c(0.1820735, 0.1519472, 0.1539368, 0.1621062), tolerance = 1e-6)
  }
  expect_equal(vcov(fit, "lazy"), vcov(fit, "naive") * (1 - mean(periods$status)))
})

test_that("coefficients and variances equal Poisson regression's with a sandwich", {
  skip_if_not_installed("sandwich")
  people <- rr_people()
  for (outcome in c("y", "cost")) {
    people$out <- people[[outcome]]
    fit <- dsurv_rr(out ~ x * f + offset(o) + strata(set), people, weights = w)
    reference <- rr_poisson(out ~ x * f + offset(o) + factor(set), people, people$w)
    terms <- names(coef(fit))
    expect_equal(coef(fit), coef(reference)[terms])
    expected <- rr_sandwich(reference, people$w * fitted(reference))[terms, terms]
    expect_equal(vcov(fit, "naive"), expected)
    expected <- sandwich::vcovHC(reference, "HC0")[terms, terms]
    expect_equal(vcov(fit, "robust"), expected, tolerance = 1e-6)
    expected <- sandwich::vcovCL(reference, people$family, "HC0", cadjust = FALSE)[terms, terms]
    expect_equal(vcov(update(fit, cluster = family)), expected, tolerance = 1e-6)
  }
})

test_that("counts give the results of a row for each person", {
  for (data in list(rr_counts(5, 0:30), rr_counts(40, 0:4))) {
    counted <- dsurv_rr(cbind(yes, no) ~ x + f + strata(set), data$groups)
    single <- dsurv_rr(y ~ x + f + strata(set), data$people)
    fields <- c("coefficients", "n", "nevent", "nclusters", "high_risks", "loglik")
    expect_equal(counted[fields], single[fields])
    for (type in c("model", "robust", "plugin", "naive", "lazy")) {
      expect_equal(vcov(counted, type), vcov(single, type))
      expect_equal(score_test(counted, type), score_test(single, type))
    }
    new <- data$groups[1:5, ]
    for (type in c("model", "robust")) {
      expect_equal(
        small(predict(counted, new, se.fit = TRUE, variance = type)),
        small(predict(single, new, se.fit = TRUE, variance = type))
      )
    }
    expect_equal(vcov(update(counted, cluster = family)), vcov(update(single, cluster = family)))
    expect_equal(vcov(update(counted, weights = w)), vcov(update(single, weights = w)))
  }
})

test_that("an id makes the variance robust once it has two events", {
  groups <- rr_counts(5, 5:30)$groups
  expect_identical(dsurv_rr(cbind(yes, no) ~ x, groups, id = seq_along(x))$variance, "robust")
  expect_identical(dsurv_rr(y ~ x, rr_people(), id = family)$variance, "robust")
  expect_identical(dsurv_rr(y ~ x, rr_people(), id = seq_along(x))$variance, "model")
})

test_that("weights that change within an id make the variance robust", {
  veteran <- transform(survival::veteran, time = ceiling(time / 30), patient = seq_along(time))
  periods <- survival::survSplit(Surv(time, status) ~ ., veteran, cut = 1:40)
  kept <- periods[periods$status == 1 | seq_len(nrow(periods)) %% 5 == 0, ]
  kept$w <- 5 - 4 * kept$status
  formulas <- c(status ~ trt, cbind(status, 1 - status) ~ trt, status ~ trt + offset(log(time)))
  for (formula in formulas) {
    fit <- dsurv_rr(formula, kept, weights = w, id = patient)
    expect_identical(fit$variance, "robust")
    expect_equal(fit$var, dsurv_rr(formula, kept, weights = w, cluster = patient)$var)
  }
  expect_identical(dsurv_rr(status ~ trt, kept, weights = trt, id = patient)$variance, "model")
})

test_that("small sets are the clusters of the robust variance", {
  skip_if_not_installed("MASS")
  # Releases of MASS differ in this count.
  seizures <- within(MASS::epil, y[subject == 8 & period == 3] <- 21)
  fit <- dsurv_rr(y ~ V4 + strata(subject) + cluster(subject), seizures)
  found <- c(coef(fit)[[1]], rr_errors(fit, c("naive", "robust")))
  expect_equal(found, c(-0.1597696, 0.0545837, 0.0651408), tolerance = 1e-6)
  plain <- dsurv_rr(y ~ V4 + strata(subject), seizures)
  expect_equal(vcov(plain), vcov(fit))
  expect_output(print(plain), "mean ratio.*robust, 59 clusters; each set")
})

test_that("matched pairs give the ratio of the exposed to the unexposed events", {
  kinds <- c(both = 20, exposed = 30, unexposed = 10, neither = 40)
  pairs <- data.frame(
    set = 1:100, x = rep(1:0, each = 100),
    y = c(rep(c(1, 1, 0, 0), kinds), rep(c(1, 0, 1, 0), kinds))
  )
  expect_silent(fit <- dsurv_rr(y ~ x + strata(set), pairs))
  expect_equal(coef(fit), c(x = log(50 / 30)))
  expect_equal(rr_errors(fit, c("model", "robust"))^2, rep(40 / (50 * 30), 2))
  expect_equal(vcov(fit, "lazy"), vcov(fit, "naive") * (1 - 80 / 200))
  expect_output(print(fit), "Sets: 100, of which 60 have events")
  discordant <- dsurv_rr(y ~ x + strata(set), pairs, subset = set %in% 21:60)
  expect_match(summary(discordant)$notes, "case-control", all = FALSE)
})

test_that("every coding of a binary outcome gives the same fit", {
  people <- rr_people()
  expected <- dsurv_rr(y ~ x, people)[c("coefficients", "var")]
  people$ill <- factor(people$y, labels = c("no", "yes"))
  for (formula in c(y == 1 ~ x, ill ~ x, cbind(y) ~ x, cbind(y, 1 - y) ~ x, y ~ x - 1)) {
    expect_equal(dsurv_rr(formula, people)[names(expected)], expected)
  }
  expect_output(print(dsurv_rr(ill ~ x, people)), "risk ratio for ill = \"yes\"")
  expect_warning(dsurv_rr(y + 1 ~ x, people), "only the values 1 and 2")
})

test_that("mean ratios do not depend on the units", {
  people <- rr_people()
  fit <- dsurv_rr(cost ~ x + f, people)
  for (unit in c(1e-12, 1e12)) {
    scaled <- dsurv_rr(cost * unit ~ I(x + 1e6) + f, people)
    expect_equal(unname(coef(scaled)), unname(coef(fit)), tolerance = 1e-7)
    expect_equal(unname(vcov(scaled)), unname(vcov(fit)), tolerance = 1e-7)
    expect_equal(summary(scaled)$sctest, summary(fit)$sctest, tolerance = 1e-7)
    expect_equal(fitted(scaled) / unit, fitted(fit), tolerance = 1e-7)
  }
})

test_that("what needs a binary outcome is refused for amounts", {
  fit <- dsurv_rr(cost ~ x, rr_people())
  expect_identical(fit$variance, "robust")
  for (type in c("model", "plugin", "lazy")) {
    expect_error(vcov(fit, type), "is for binary outcomes")
    expect_error(update(fit, data = rr_people(), variance = type), "is for binary outcomes")
    expect_error(predict(fit, se.fit = TRUE, variance = type), "is for binary outcomes")
  }
  expect_error(update(fit, robust = FALSE), "is for binary outcomes")
  expect_error(update(fit, efficient = TRUE), class = "dsurv_error_efficient")
  expect_error(logLik(fit), class = "dsurv_error_no_likelihood")
  expect_error(confint(fit, method = "profile"), class = "dsurv_error_no_likelihood")
  expect_null(summary(fit)$logtest)
})

test_that("bad responses are refused by name", {
  people <- rr_people()
  expect_error(dsurv_rr(f ~ x, people), "factor of 3 levels", class = "dsurv_error_response")
  expect_error(dsurv_rr(as.character(y) ~ x, people), class = "dsurv_error_response")
  expect_error(dsurv_rr(cbind(y, y, y) ~ x, people), class = "dsurv_error_response")
  expect_error(dsurv_rr(replace(y, 7, -1) ~ x, people), "negative at row 7")
  expect_error(dsurv_rr(cbind(y, replace(y, 9, 0.5)) ~ x, people), "whole numbers.*row 9")
  expect_error(dsurv_rr(replace(y, 3, Inf) ~ x, people), "infinite at row 3")
  expect_error(dsurv_rr(0 * y ~ x, people), class = "dsurv_error_no_events")
  expect_error(dsurv_rr(cbind(0 * y, w) ~ x, people), class = "dsurv_error_no_events")
  expect_error(dsurv_rr(y ~ tt(x), people), class = "dsurv_error_tt")
  expect_error(dsurv_rr(y ~ x, people, eficient = TRUE), "Did you mean `efficient`")
})

test_that("infinite and aliased terms are named", {
  people <- transform(rr_people(), spared = y == 0 & x < 0.3, doomed = y == 1 & x < 0.3)
  expect_warning(fit <- dsurv_rr(y ~ x + spared, people), class = "dsurv_warning_infinite")
  expect_identical(fit$infinite, c(x = FALSE, sparedTRUE = TRUE))
  fit <- suppressWarnings(dsurv_rr(y ~ doomed, people), classes = "dsurv_warning_risk")
  expect_equal(coef(fit)[[1]], -log(mean(people$y[!people$doomed])))
  expect_equal(fit$high_risks[["count"]], sum(people$doomed))
  groups <- rr_counts(5, 5:30)$groups
  expect_warning(
    dsurv_rr(cbind(yes, no) ~ x + set + strata(set), groups), "`set`.*constant within strata"
  )
})

test_that("a sandwich of a few rows is warned about", {
  expect_warning(dsurv_rr(cost ~ x, rr_people()[1:8, ]), "8 rows", class = "dsurv_warning_cluster")
})

test_that("methods for survival times refuse the fit", {
  fit <- dsurv_rr(y ~ x, rr_people())
  expect_error(survfit(fit), class = "dsurv_error_no_time")
  expect_error(dsurv_zph(fit), class = "dsurv_error_no_time")
})
