test_that("without covariates every fitter gives Aalen-Johansen and its errors", {
  data <- competing_data(1, 200, 6, 3)
  fields <- c("n", "time", "n.risk", "n.event", "pstate", "cumhaz", "std.err", "states", "strata")
  same <- function(ours, theirs, fields) {
    for (field in fields) {
      expect_equal(unname(ours[[field]]), unname(theirs[[field]]), tolerance = 1e-7, label = field)
    }
  }
  theirs <- survfit(Surv(start, time, cause) ~ g, data, id = id)
  last <- survfit(Surv(time, cause) ~ 1, twelve)
  for (method in names(cause_fitters)) {
    for (variance in c("model", "robust")) {
      fit <- fit_causes(method, Surv(start, time, cause) ~ strata(g), data, id = data$id)
      same(
        survfit(fit, variance = variance), theirs,
        setdiff(fields, if (variance == "model") "std.err")
      )
      fit <- fit_causes(method, Surv(time, cause) ~ 1, twelve)
      same(expect_silent(survfit(fit, variance = variance)), last, fields)
    }
  }
  expect_equal(last$pstate[, 2], c(1 / 6, 11 / 42, 7 / 18))
  theirs <- survfit(Surv(time, cause) ~ 1, data)
  for (method in c("bp", "wmh", "logit", "cloglog")) {
    ours <- survfit(fit_causes(method, Surv(time, cause) ~ 1, data, subdistribution = "b"))
    expect_equal(
      cbind(ours$pstate[, 2], ours$std.err[, 2]), cbind(theirs$pstate[, 3], theirs$std.err[, 3])
    )
  }
  ours <- survfit(dsurv_wmh(Surv(time, cause) ~ 1, data), conf.type = "log-log")
  same(
    ours, survfit(Surv(time, cause) ~ 1, data, conf.type = "log-log"),
    c("std.err", "lower", "upper")
  )
})

test_that("bp's curves are coxph's products, until they would pass 1", {
  man <- data.frame(age = 70, sex = "M")
  fit <- dsurv_bp(Surv(year, event) ~ age + sex, mgus_years)
  expect_warning(ours <- survfit(fit, man), "time 36", class = "dsurv_warning_hazard")
  peer <- coxph(Surv(year, event) ~ age + sex, mgus_years, id = id, ties = "breslow")
  theirs <- survfit(peer, man, stype = 1)
  expect_equal(
    ours$pstate[ours$time < 36, ], theirs$pstate[theirs$time < 36, 1, ],
    tolerance = 1e-7, ignore_attr = "dimnames"
  )
  expect_equal(rowSums(ours$pstate), rep(1, length(ours$time)))
  robust <- predict(fit, man, "cif", TRUE, 10, variance = "robust", cause = "pcm")
  expect_equal(round(c(robust$se.fit), 6), 0.008707)
})

test_that("robust errors of curves and of their averages are the jackknife's", {
  data <- competing_data(2, 90, 5)
  rows <- data.frame(x = c(0.2, 3), z = 1:0, g = c("a", "b"))
  for (method in c("bp", "wmh", "logit", "multinomial")) {
    for (terms in c(~ x + z + strata(g), ~ x + z + z:.time)) {
      formula <- update(terms, Surv(start, time, cause) ~ .)
      answers <- function(weights, errors) {
        fit <- fit_causes(
          method, formula, data,
          weights = weights, cluster = data$family, id = data$id
        )
        curves <- unscaled(predict(fit, rows, "cif", TRUE, c(4, 2)))
        averages <- lapply(c("risk", "rmst"), function(type) {
          table <- unscaled(dsurv_standardise(fit, list(z = 0:1), c(1.5, 4), type))$table
          values <- ifelse(table$quantity == "ratio", log(abs(table$estimate)), table$estimate)
          if (errors) table$std.error else values
        })
        c(if (errors) sqrt(diag(vcov(fit))) else coef(fit), curves[[1 + errors]], unlist(averages))
      }
      expected <- suppressWarnings(
        jackknife_variance(function(weights) answers(weights, FALSE), data)
      )
      expect_equal(unname(answers(data$w, TRUE)), unname(sqrt(diag(expected))), tolerance = 1e-5)
    }
  }
})

test_that("predict(), survfit() and dsurv_standardise() agree with each other", {
  data <- competing_data(3, 300, 8)
  rows <- data[c(5, 9), ]
  for (method in names(cause_fitters)) {
    fit <- fit_causes(method, Surv(time, cause) ~ x + z + strata(g) + offset(o), data)
    for (variance in c("model", "robust")) {
      found <- unscaled(predict(fit, rows, "cif", TRUE, c(2, 6), variance = variance))
      curves <- summary(unscaled(survfit(fit, rows, variance = variance)), times = c(2, 6))
      expect_equal(c(curves$pstate[, -1]), c(aperm(found$fit, c(2, 1, 3))))
      expect_equal(c(curves$std.err[, -1]), c(aperm(found$se.fit, c(2, 1, 3))))
      one <- unscaled(
        dsurv_standardise(fit, times = c(2, 6), newdata = rows[1, ], variance = variance)
      )
      expect_equal(one$table$std.error, c(found$se.fit[1, , ]))
      all <- unscaled(predict(fit, NULL, "cif", TRUE, c(2, 6), variance = variance))
      expect_equal(all$se.fit[c(5, 9), , ], found$se.fit)
    }
    expect_equal(
      unscaled(dsurv_standardise(fit, times = c(2, 6)))$table$estimate, c(colMeans(all$fit))
    )
    expect_equal(
      unscaled(predict(fit, rows, "survival", times = c(2, 6))), 1 - rowSums(found$fit, dims = 2)
    )
    expect_equal(predict(fit, data, "expected"), predict(fit, type = "expected"))
    hazards <- predict(fit, rows, "hazard", times = 1:3, cause = "b")
    expect_equal(rowSums(hazards), predict(fit, rows, "expected", times = 3, cause = "b")[, 1])
  }
})

test_that("one cause's predictions are those of its plain fit, where the model is the same", {
  data <- competing_data(4, 2500, 300)
  data$x[3] <- NA
  for (method in c("bp", "wmh", "exact", "logit")) {
    fit <- fit_causes(method, Surv(time, cause) ~ x + z, data, na.action = na.exclude)
    plain <- fit_causes(method, Surv(time, k == 2) ~ x + z, data, na.action = na.exclude)
    for (type in c("lp", "risk", "terms", "expected")) {
      expect_equal(
        predict(fit, type = type, se.fit = TRUE, cause = "b"),
        predict(plain, type = type, se.fit = TRUE)
      )
    }
  }
  expect_equal(dimnames(predict(fit)), list(row.names(data), c("a", "b")))
  expect_error(predict(fit, cause = "c"), "\"a\" and \"b\"", class = "dsurv_error_cause")
})

test_that("curves are laid out so that other packages label them rightly", {
  skip_if_not_installed("broom")
  fit <- dsurv_pooled(Surv(year, event) ~ age + sex, mgus_years, link = "cloglog")
  rows <- data.frame(age = c(60, 80), sex = "F", row.names = c("young", "old"))
  table <- broom::tidy(survfit(fit, rows))
  line <- table[table$strata == "old" & table$state == "pcm" & table$time == 10, ]
  expected <- predict(fit, rows["old", ], "cif", TRUE, 10, cause = "pcm")
  expect_equal(c(line$estimate, line$std.error), unname(unlist(expected)))
  expect_equal(survfit(fit, rows)["old", "pcm"]$pstate[10], c(expected$fit))
  later <- survfit(fit, rows["old", ], start.time = 6)
  whole <- survfit(fit, rows["old", ])$pstate
  expect_equal(later$pstate[later$time == 10, 2], (whole[10, 2] - whole[5, 2]) / whole[5, 1])
})

test_that("plots have a panel for each cause", {
  withr::local_pdf(NULL)
  fit <- dsurv_pooled(
    Surv(time, cause) ~ x + z + strata(g), competing_data(5, 300),
    link = "cloglog"
  )
  rows <- data.frame(x = 0, z = 0:1)
  points <- plot(fit, newdata = rows)
  last <- points[points$curve == "z=1, b" & points$cause == "b" & points$time == 5, ]
  expect_equal(
    last$estimate, c(predict(fit, cbind(rows[2, ], g = "b"), "cif", times = 5, cause = "b"))
  )
  expect_equal(plot(fit, "forest", cause = "b")$estimate, unname(exp(coef(fit)[3:4])))
  averages <- dsurv_standardise(fit, list(z = 0:1))
  expect_equal(unique(plot(averages, "difference")$cause), c("a", "b"))
  expect_output(print(averages), "Cause: a.*Cause: b")
  expect_equal(nlevels(plot(dsurv_zph(fit))$term), 4)
  skip_if_not_installed("ggplot2")
  for (picture in list(ggplot2::autoplot(fit, newdata = rows), ggplot2::autoplot(averages))) {
    expect_equal(nrow(ggplot2::ggplot_build(picture)$layout$layout), 2)
  }
})

test_that("robust errors warn where a stratum is one cluster", {
  data <- transform(competing_data(6, 600), site = id %% 20)
  fit <- dsurv_wmh(Surv(time, cause) ~ x + strata(site), data, cluster = site)
  expect_warning(predict(fit, data[1, ], "cif", TRUE, 2), "site=1", class = "dsurv_warning_cluster")
  expect_silent(predict(fit, data[1, ], "cif", TRUE, 2, variance = "model"))
})

test_that("other packages get one cause's incidence, or a refusal", {
  for (package in c("riskRegression", "emmeans", "car", "insight")) skip_if_not_installed(package)
  data <- competing_data(7)
  fit <- dsurv_wmh(Surv(time, cause) ~ x + z, data)
  expected <- unname(predict(fit, data[1:3, ], "cif", times = 2:3, cause = "b"))
  for (cause in list("b", 2)) {
    expect_equal(riskRegression::predictRisk(fit, data[1:3, ], 2:3, cause = cause), expected)
  }
  expect_error(augment(fit), class = "dsurv_error_causes")
  expect_error(car::vif(fit), class = "dsurv_error_causes")
  expect_error(emmeans::emmeans(fit, "z"), class = "dsurv_error_causes")
  expect_error(insight::get_predicted(fit), class = "dsurv_error_causes")
})
