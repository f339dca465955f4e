small <- "dsurv_warning_small_sets"

# The counts expected of 5,001 pairs with hazards 1 and 0.5, followed for one unit of time.
expected_pairs <- function() {
  counts <- c(1244, 1917, 724, 1116)
  s <- rbind(rep(c(1, 1, 0, 0), counts), rep(c(1, 0, 1, 0), counts))
  data.frame(t = 1, s = c(s), x = 1:0, g = c(col(s)))
}

exponential_strata <- function(strata, size, beta = 1, width = 0, seed = 1) {
  withr::local_seed(seed)
  x <- rnorm(strata * size)
  t <- rexp(length(x), exp(beta * x))
  data.frame(t = if (width > 0) ceiling(t / width) else t, s = 1, x, g = gl(strata, size))
}

in_strata <- Surv(t, s) ~ x + strata(g)

test_that("coarse times in pairs leave no hazard ratio, and the warning says what is left", {
  pairs <- expected_pairs()
  left <- "no fitter can be trusted.*odds ratio with dsurv_exact.*probability ratio with dsurv_bp"
  expect_warning(fit <- dsurv_marginal(in_strata, pairs), left, class = small)
  expect_equal(unname(coef(fit)), log(1917 / 724))
  expect_equal(coef(fit) - fit$shortfall$bias, c(x = log(2)), tolerance = 0.15)
  expect_named(fit$cautions, "small_sets")
  expect_warning(dsurv_pb(in_strata, pairs), left, class = small)
  expect_warning(dsurv_pooled(in_strata, pairs, link = "cloglog"), left, class = small)
})

test_that("fine times in strata of 20 bias pb, which names marginal", {
  # One fit takes only the draws that it needs to decide, so its figure for the bias is rough.
  found <- vapply(1:6, function(seed) {
    data <- exponential_strata(100, 20, seed = seed)
    expect_warning(fit <- dsurv_pb(in_strata, data), "towards 0.*Use dsurv_marginal", class = small)
    cox <- expect_no_warning(dsurv_marginal(in_strata, data))
    c(fit$shortfall$bias, coef(fit) - coef(cox))
  }, numeric(2))
  expect_equal(sum(found[1, ]) / sum(found[2, ]), 1, tolerance = 0.25)
})

test_that("coarse times in strata of 20 bias both pb and marginal", {
  data <- exponential_strata(100, 20, width = 2)
  expect_warning(dsurv_pb(in_strata, data), "away from 0.*no fitter", class = small)
  expect_warning(dsurv_marginal(in_strata, data), "away from 0.*no fitter", class = small)
})

test_that("a moderate bias of pooled logistic regression is its gap from the exact estimate", {
  for (size in c(2, 10, 100)) {
    data <- exponential_strata(20000 / size, size, beta = 0.5, width = 0.5)
    expect_warning(fit <- dsurv_pooled(in_strata, data), "Use dsurv_exact", class = small)
    gap <- unname(coef(fit) - coef(dsurv_exact(in_strata, data)))
    expect_equal(fit$shortfall$bias / gap, 1, tolerance = 0.25)
  }
})

test_that("with no effect, only a standard error that is too small is warned of", {
  pairs <- exponential_strata(500, 2, beta = 0, width = 1)
  expect_warning(dsurv_pooled(in_strata, pairs), "Use dsurv_exact", class = small)
  expect_no_warning(dsurv_marginal(in_strata, pairs))
  expect_no_warning(dsurv_pb(in_strata, exponential_strata(1000, 20, beta = 0, width = 1)))
})

test_that("the scale of the weights changes no warning", {
  pairs <- expected_pairs()
  for (w in list(1, rep_len(1:3, nrow(pairs)), 1 + sin(seq_len(nrow(pairs)))^2)) {
    found <- lapply(c(1, 1.001, 1e-3, 1000), function(factor) {
      pairs$weight <- factor * w
      expect_warning(fit <- dsurv_pooled(in_strata, pairs, weight), "dsurv_exact", class = small)
      fit$shortfall
    })
    for (other in found[-1]) expect_equal(other, found[[1]], tolerance = 1e-4)
  }
})

test_that("a table of counts is as large as its counts", {
  table <- data.frame(t = 1, s = c(1, 0), x = c(1, 1, 0, 0), n = c(200, 100, 100, 100))
  expect_no_warning(dsurv_pooled(Surv(t, s) ~ x, table, weights = n))
  expect_no_warning(dsurv_pb(Surv(t, s) ~ x, table, weights = n))
})

test_that("split follow-up and tt() terms are judged as the same risk sets", {
  data <- exponential_strata(100, 5, width = 0.5)
  split <- survival::survSplit(data = data, cut = 1:3, end = "t", event = "s")
  bias <- function(...) suppressWarnings(dsurv_pooled(...), classes = small)$shortfall$bias
  plain <- bias(in_strata, data)
  expect_gt(plain, 0.1)
  expect_equal(bias(Surv(tstart, t, s) ~ x + strata(g), split), plain)
  expect_equal(bias(Surv(t, s) ~ tt(x) + strata(g), data, tt = function(x, ...) x), plain)
})

test_that("wmh names exact when hazards near 1 make it imprecise", {
  formula <- Surv(ceiling(time / 90), status) ~ trt + splines::ns(karno, 3)
  veteran <- survival::veteran
  expect_warning(dsurv_wmh(formula, veteran), "`trt`.*Use dsurv_exact", class = small)
  veteran$w <- 1.001
  expect_warning(dsurv_wmh(formula, veteran, weights = w), "dsurv_exact", class = small)
  expect_no_warning(dsurv_wmh(Surv(ceiling(time / 90), status) ~ trt + karno, veteran))
})

test_that("the usual models of the usual data give no warning, and leave the seed alone", {
  withr::local_seed(1)
  seed <- .Random.seed
  deaths <- subset(survival::colon, etype == 2)
  for (fitter in list(dsurv_pb, dsurv_marginal, dsurv_pooled, dsurv_wmh)) {
    for (width in c(1, 30)) {
      expect_no_warning({
        fitter(Surv(ceiling(time / width), status) ~ trt + karno + celltype, survival::veteran)
        fitter(Surv(ceiling(time / width), status) ~ age + sex + ph.ecog, survival::lung)
        fitter(Surv(ceiling(time / width), status) ~ rx + nodes + strata(sex), deaths)
      })
    }
    expect_no_warning(fitter(Surv(start, stop, event) ~ age + transplant, survival::heart))
  }
  expect_identical(.Random.seed, seed)
})

test_that("a fractional weight makes no tie, and a whole one repeats its row", {
  tied <- function(w) {
    dsurv_bp(Surv(futime, fustat) ~ age, cbind(survival::ovarian, w), weights = w)$ties$tied
  }
  expect_equal(tied(2.5), 0)
  expect_equal(tied(2), 24)
})
