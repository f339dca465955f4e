test_that("the Oxford survey gives Table 3 of Tan (2019)", {
  file <- file.path(Sys.getenv("DSURV_DATA_DIR"), "occs.csv")
  skip_if_not(file.exists(file), "occs.csv is not in DSURV_DATA_DIR")
  occs <- transform(read.csv(file), y = birth_year - 1954)
  effects <- list(~1, ~y, ~ y + I(y^2 - 22))
  # For each coefficient: the estimate, bSE and (except for "exact") rSE.
  printed <- list(
    mh = c(
      .5051, .0561, .0561, .5180, .0565, .0565, -.0428, .0162, .0158,
      .5694, .0616, .0614, -.0462, .0154, .0153, .0073, .0032, .0031
    ),
    wmh = c(
      .5051, .0561, .0561, .5166, .0564, .0564, -.0383, .0143, .0140,
      .5646, .0607, .0605, -.0445, .0149, .0148, .0067, .0029, .0029
    ),
    exact = c(.5051, .0561, .5165, .0564, -.0385, .0144, .5645, .0608, -.0445, .0149, .0067, .0030)
  )
  for (method in names(printed)) {
    found <- unlist(lapply(effects, function(effect) {
      fit <- dsurv_tables(occs[3:6], effect, occs, method)
      rbind(coef(fit), table_errors(fit), if (method != "exact") table_errors(fit, "robust"))
    }))
    expect_equal(round(found, 4), printed[[method]])
  }
})

test_that("Mantel-Haenszel results equal mantelhaen.test", {
  tables <- as_table_array(random_tables(25, 1))
  fit <- dsurv_tables(tables, method = "mh", variance = "symmetrised")
  classic <- mantelhaen.test(tables, correct = FALSE)
  expect_equal(exp(coef(fit)), classic$estimate, ignore_attr = TRUE)
  expect_equal(c(exp(confint(fit))), c(classic$conf.int))
  expect_equal(summary(fit)$logrank[["test"]], classic$statistic[[1]])
})

test_that("Mantel-Haenszel odds and risk ratios equal metafor's", {
  skip_if_not_installed("metafor")
  tables <- random_tables(25, 2)
  fits <- list(
    OR = dsurv_tables(tables, method = "mh", variance = "symmetrised"),
    RR = dsurv_tables(tables, method = "mh_pr")
  )
  for (measure in names(fits)) {
    peer <- metafor::rma.mh(n11, n12, n21, n22, data = tables, measure = measure, correct = FALSE)
    expect_equal(coef(fits[[measure]])[[1]], peer$b[[1]])
    expect_equal(table_errors(fits[[measure]]), peer$se)
    if (measure == "OR") expect_equal(fits$OR$logrank[["test"]], peer$MH)
  }
})

test_that("the conditional and Breslow-Peto fits equal coxph on the subjects", {
  tables <- random_tables(20, 3)
  subjects <- transform(as_table_subjects(tables), time = 1)
  formula <- Surv(time, event) ~ first + first:z + strata(table)
  peer <- survival::coxph(formula, subjects, ties = "exact", eps = 1e-11)
  fit <- dsurv_tables(tables, ~z, method = "exact")
  expect_equal(list(coef(fit), vcov(fit)), list(coef(peer), peer$var), ignore_attr = TRUE)
  expect_equal(fit$loglik, peer$loglik)
  expect_equal(fit$logrank[["test"]], peer$score)
  expect_equal(summary(fit)$logtest, summary(peer)$logtest)
  expect_equal(summary(fit)$waldtest[["test"]], peer$wald.test)

  peer <- survival::coxph(formula, subjects, ties = "breslow", eps = 1e-11)
  fit <- dsurv_tables(tables, ~z, method = "bp", variance = "naive")
  expect_equal(list(coef(fit), vcov(fit)), list(coef(peer), peer$var), ignore_attr = TRUE)
})

test_that("each fit solves its equation, and its variances are the literal sandwiches", {
  tables <- random_tables(30, 4)
  x <- cbind(1, tables$z)
  n1 <- tables$n11 + tables$n12
  n2 <- tables$n21 + tables$n22
  p1 <- tables$n11 / n1
  p2 <- tables$n21 / n2
  q1 <- p1 * (1 - p1) / (n1 - 1)
  q2 <- p2 * (1 - p2) / (n2 - 1)
  for (method in setdiff(table_method_names, "exact")) {
    fit <- dsurv_tables(tables, ~z, method = method)
    eta <- drop(x %*% coef(fit))
    scores <- function(shift) literal_table_scores(tables, eta + shift, method)
    expect_lt(max(abs(crossprod(x, scores(0)))), 1e-7)
    bread <- solve(crossprod(x, x * (scores(-1e-5) - scores(1e-5)) / 2e-5))
    r <- exp(eta)
    w <- n1 * n2 / (n1 * (if (method %in% c("wmh", "bp")) r else 1) + n2)
    c1 <- 1 - p2 + r * p2
    c2 <- p1 + r * (1 - p1)
    a <- p1 * (1 - p2)
    b <- (1 - p1) * p2
    forms <- if (method %in% c("wmh", "mh")) {
      list(
        model = r * b * c1 / n1 + a * c2 / n2,
        robust = q1 * c1^2 + q2 * c2^2 - (r - 1)^2 * q1 * q2,
        plugin = p1 * (1 - p1) * c1^2 / n1 + p2 * (1 - p2) * c2^2 / n2,
        symmetrised = (a + r * b) / 2 * (c1 / n1 + c2 / n2),
        flanders = r * b * (c1 / n1 + c2 / n2 + (1 - r) / (n1 * n2)),
        b2 = r * with(tables, n11 * n22 + n12 * n21 + n1 * n21 * n22 + n2 * n11 * n12) / (n1 * n2)^2
      )
    } else {
      list(
        model = r * (b / n1 + a / n2), robust = q1 + r^2 * q2,
        plugin = p1 * (1 - p1) / n1 + r^2 * p2 * (1 - p2) / n2
      )
    }
    for (type in names(forms)) {
      sandwich <- bread %*% crossprod(x, x * w^2 * forms[[type]]) %*% bread
      expect_equal(vcov(fit, type), sandwich, ignore_attr = TRUE, tolerance = 1e-7)
    }
  }
})

test_that("the sandwich over subjects is the plug-in variance plus a term for misfit", {
  tables <- random_tables(12, 12)
  subjects <- transform(as_table_subjects(tables), time = 1)
  pooled <- dsurv_tables(Surv(time, event) ~ first + strata(table), data = subjects, method = "bp")
  fit <- dsurv_tables(tables, method = "bp")
  r <- exp(coef(fit))
  n1 <- tables$n11 + tables$n12
  n2 <- tables$n21 + tables$n22
  misfit <- (tables$n11 / n1 - r * tables$n21 / n2)^2
  extra <- sum(misfit * n1 * n2 * (n2^3 + r^2 * n1^3) / (n1 * r + n2)^4)
  expect_equal(vcov(pooled, "robust"), vcov(fit, "plugin") + extra * vcov(fit, "naive")^2)
})

test_that("the model-based score test has the variance of Remark 10", {
  tables <- random_tables(15, 5)
  expected <- with(tables, {
    n <- n11 + n12 + n21 + n22
    variances <- ((n21 + n22) * n12 * n21 + (n11 + n12) * n11 * n22) / n^2
    sum(n11 - (n11 + n21) * (n11 + n12) / n)^2 / sum(variances)
  })
  expect_equal(summary(dsurv_tables(tables, method = "bp"))$sctest[["test"]], expected)
})

test_that("order, empty tables, duplication, scale, origin and threads act as they should", {
  tables <- random_tables(40, 6)
  padded <- rbind(tables[40:1, ], cbind(tables_of(0, 0, 0, 0, 3, 4, 0, 0, 0, 5, 0, 1), z = 9))
  many <- tables[rep(1:40, 250), ]
  for (method in table_method_names) {
    fit <- dsurv_tables(tables, ~z, method = method)
    same <- c("coefficients", "variances", "logrank", "score")
    expect_equal(dsurv_tables(padded, ~z, method = method)[same], fit[same])
    serial <- dsurv_tables(many, ~z, method = method, threads = 1)
    expect_equal(list(coef(serial), vcov(serial) * 250), list(coef(fit), vcov(fit)))
    expect_identical(dsurv_tables(many, ~z, method = method, threads = 2)[same], serial[same])
    for (unit in c(1e-9, 1e9)) {
      scaled <- dsurv_tables(tables, ~ I(z * unit), method = method)
      expect_equal(coef(scaled) * c(1, unit), coef(fit), ignore_attr = TRUE)
    }
    far <- dsurv_tables(tables, ~ I(z + 1e9), method = method)
    expect_equal(tidy(far)[2, -1], tidy(fit)[2, -1], tolerance = 1e-5)
    expect_equal(predict(far, se.fit = TRUE), predict(fit, se.fit = TRUE), tolerance = 1e-5)
    moved <- dsurv_tables(tables, ~ I(z + 2000), method = method)
    back <- rbind(c(1, 2000), 0:1)
    expect_equal(drop(back %*% coef(moved)), coef(fit), ignore_attr = TRUE)
    expect_equal(back %*% vcov(moved) %*% t(back), vcov(fit), ignore_attr = TRUE, tolerance = 1e-7)
  }
})

test_that("swapping the groups negates the weighted and conditional fits", {
  tables <- random_tables(20, 7)
  for (method in c("wmh", "bp", "exact")) {
    fit <- dsurv_tables(tables, ~z, method = method)
    swapped <- dsurv_tables(as_table_array(tables)[2:1, , ], ~z, tables, method)
    expect_equal(list(coef(swapped), vcov(swapped)), list(-coef(fit), vcov(fit)))
  }
})

test_that("large integer tables do not overflow", {
  tables <- array(c(60000L, 40000L, 40000L, 60000L), c(2, 2, 2))
  ratios <- vapply(table_method_names, function(m) exp(coef(dsurv_tables(tables, method = m))), 1)
  expect_equal(unname(ratios), c(2.25, 2.25, 2.25, 1.5, 1.5), tolerance = 1e-5)
  huge <- dsurv_tables(tables * 1e7, method = "exact")
  expect_equal(exp(coef(huge))[[1]], 2.25)
  expect_equal(table_errors(huge), sqrt(1 / 6e11 + 1 / 4e11))
})

test_that("separation is named, and the finite coefficients keep their limits", {
  finite <- random_tables(8, 8)[cell_names]
  for (method in table_method_names) {
    alone <- dsurv_tables(finite, method = method)
    for (extreme in list(tables_of(4, 1, 0, 5), tables_of(0, 5, 4, 1))) {
      expect_warning(
        fit <- dsurv_tables(extreme, method = method), "Intercept",
        class = "dsurv_warning_infinite"
      )
      expect_true(fit$infinite && !fit$converged)
      expect_equal(sign(coef(fit)[[1]]), sign(extreme$n11 - 1))
      expect_equal(fit$logrank[["test"]], 6)
      last <- 1:9 == 9
      expect_warning(fit <- dsurv_tables(rbind(finite, extreme), ~last, method = method), "last")
      expect_equal(unname(fit$infinite), c(FALSE, TRUE))
      expect_equal(tidy(fit)[1, ], tidy(alone), tolerance = 1e-6)
      expect_true(all(is.na(confint(fit)[2, ])))
    }
  }
})

test_that("a large finite ratio, or one outlying covariate, is not called infinite", {
  tables <- rbind(random_tables(10, 9), cbind(tables_of(5, 0, 0, 5), z = 1e6))
  for (method in c("wmh", "exact", "bp")) {
    expect_silent(fit <- dsurv_tables(tables_of(1e9, 1, 1, 1e9), method = method))
    expect_true(fit$converged && coef(fit) > 20)
    expect_silent(fit <- dsurv_tables(tables, ~z, method = method))
    expect_true(fit$converged && all(is.finite(vcov(fit))))
  }
})

test_that("an unweighted equation without a root is reported, while the others have one", {
  tables <- cbind(tables_of(1, 4, 1, 4, 1, 4, 1, 4, 4, 1, 0, 5), z = 0:2)
  known <- list(wmh = c(-0.54040, 1.71408), bp = c(-0.51083, 1.60944), exact = c(-0.63882, 2.02394))
  for (method in names(known)) {
    expect_equal(unname(round(coef(dsurv_tables(tables, ~z, method = method)), 5)), known[[method]])
  }
  for (method in c("mh", "mh_pr")) {
    expect_warning(fit <- dsurv_tables(tables, ~z, method = method), "no finite solution")
    expect_true(all(fit$infinite) && !fit$converged)
  }
})

test_that("tables in which everyone has the event count for probability ratios only", {
  full <- tables_of(3, 0, 4, 0)
  tables <- tables_of(5, 2, 2, 6)
  expect_equal(coef(dsurv_tables(rbind(tables, full))), coef(dsurv_tables(tables)))
  expect_equal(exp(coef(dsurv_tables(rbind(tables, full), method = "mh_pr")))[[1]], 460 / 278)
  expect_error(dsurv_tables(full), "No table", class = "dsurv_error")
  expect_warning(fit <- dsurv_tables(full, method = "bp"), class = "dsurv_warning_variance")
  expect_equal(c(coef(fit)[[1]], vcov(fit)), c(0, 0))
})

test_that("aliased terms and an unfinished search are reported", {
  tables <- random_tables(10, 10)
  expect_warning(fit <- dsurv_tables(tables, ~ z + I(2 * z)), "linear combination")
  expect_equal(coef(fit)[1:2], coef(dsurv_tables(tables, ~z)))
  expect_true(is.na(coef(fit)[3]) && fit$logrank[["df"]] == 2)
  expect_warning(fit <- dsurv_tables(tables, ~z, iter.max = 1), class = "dsurv_warning_convergence")
  expect_false(fit$converged)
})

test_that("a variance that does not exist is refused with the reason", {
  pairs <- tables_of(1, 0, 0, 1, 1, 0, 0, 1, 0, 1, 1, 0)
  expect_equal(table_errors(dsurv_tables(pairs)), sqrt(1 / 2 + 1))
  expect_error(dsurv_tables(pairs, variance = "robust"), "tables 1, 2 and 3", class = "dsurv_error")
  expect_error(vcov(dsurv_tables(pairs, method = "exact"), "robust"), "wmh", class = "dsurv_error")
  expect_error(dsurv_tables(pairs, method = "bp", variance = "symm"), "not defined")
})

test_that("small awkward tables never give an unflagged non-finite result", {
  withr::local_seed(11)
  is_sound <- function(method) {
    count <- sample(2:5, 1)
    tables <- cbind(tables_of(rpois(4 * count, runif(1, 0.3, 3))), z = sample(0:3, count, TRUE))
    fit <- tryCatch(
      suppressWarnings(dsurv_tables(tables, ~z, method = method)),
      dsurv_error_information = function(condition) NULL
    )
    usable <- !is.na(fit$coefficients) & !as.logical(fit$infinite)
    is.null(fit) || (xor(fit$converged, any(fit$infinite)) && all(is.finite(diag(fit$var)[usable])))
  }
  expect_true(all(vapply(rep(table_method_names, 60), is_sound, NA)))
})
