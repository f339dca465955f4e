vet <- monthly_veteran()
model <- Surv(month, status) ~ karno + age + strata(trt)
patients <- data.frame(karno = c(40, 80), age = 60)
withr::local_pdf(NULL)

# The fitted hazard of each row at each month at which it is at risk.
hazards_by_month <- function(fit, months) {
  hazards <- suppressWarnings(predict(fit, vet, type = "hazard", times = months))
  lapply(seq_along(months), function(j) rep(hazards[, j], vet$count * (vet$month >= months[j])))
}

test_that("the band has the quantiles of the fitted hazards' distribution", {
  for (fit in fit_all_six(model, vet, weights = count)) {
    band <- plot(fit, "counts", level = 0.9)
    hazards <- hazards_by_month(fit, band$time)
    expect_equal(band$observed, with(vet[vet$status == 1, ], c(rowsum(count, month))))
    expect_equal(band$expected, vapply(hazards, sum, 0))
    limits <- vapply(hazards, function(p) {
      mass <- Reduce(function(mass, p) c(mass * (1 - p), 0) + c(0, mass * p), pmin(p, 1), 1)
      findInterval(c(0.05, 0.95), cumsum(mass))
    }, numeric(2))
    expect_equal(rbind(band$low, band$high), limits)
    squares <- rowsum(call_model(core_hazard_sums, fit)[, 2], event_times(fit)$time)
    expect_equal(c(squares), vapply(hazards, function(p) sum(p^2), 0))
  }
})

test_that("on many times the band from sums is within one of the exact band", {
  withr::local_seed(1)
  x <- rnorm(1600)
  for (fit in fit_all_six(Surv(rexp(1600, exp(x / 2)), rep(1, 1600)) ~ x)[c(1, 2, 3)]) {
    band <- plot(fit, "counts")
    expect_lte(nrow(band), 50)
    expect_equal(sum(band$observed), 1600)
    bins <- bin_times(event_times(fit)$time)$code
    exact <- call_model(core_event_quantiles, fit, bins, c(0.025, 0.975))
    expect_lte(max(abs(cbind(band$low, band$high) - exact)), 1)
  }
})

test_that("each curve is labelled with its own row and stratum", {
  fit <- dsurv_wmh(model, vet)
  third <- function(points, curve) points$estimate[points$curve == curve & points$time == 3]
  expected <- c(predict(fit, data.frame(karno = 80, age = 60, trt = 1), "survival", times = 3))
  expect_equal(third(plot(fit, newdata = patients), "karno=80, trt=1"), expected)
  expect_equal(third(plot(fit, newdata = cbind(patients, trt = 2:1)), "karno=80, trt=1"), expected)
  expect_equal(third(plot(fit, newdata = patients[2, ], conf.int = FALSE), "trt=1"), expected)
  expect_equal(nlevels(plot(dsurv_wmh(Surv(month, status) ~ 1, vet))$curve), 1)
  expect_error(plot(fit, newdata = vet), "137 curves", class = "dsurv_error_limit")
  expect_error(plot(dsurv_exact(case ~ induced + strata(stratum), infert)), class = "dsurv_error")
})

results <- list(
  dsurv_compare(model, vet, weights = count / 2), dsurv_zph(dsurv_wmh(model, vet)),
  dsurv_ties(Surv(time, status) ~ karno + age, vet, c(30, 90))
)

test_that("the panels show the results' own numbers", {
  expect_equal(plot(results[[1]])$low, exp(results[[1]]$table$conf.low))
  test <- results[[2]]
  points <- plot(test, "age")
  line <- lm(y ~ x, list(y = test$y[, "age"], x = test$x), weights = test$n.event)
  expect_equal(points$trend, unname(predict(line, points)))
  expect_equal(weighted.mean(points$estimate, points$events), points$constant[1], tolerance = 1e-6)
  expect_equal(subset(plot(results[[3]]), panel == "SSH")$value, results[[3]]$table$ssh)
  expect_error(plot(test, "prior"), "parm", class = "dsurv_error_argument")
})

test_that("graphical parameters are restored", {
  withr::local_par(mfrow = c(1, 2), mar = c(4, 4, 1, 1), oma = c(1, 0, 0, 0))
  settings <- function() par("mfrow", "mar", "oma", "mgp", "cex")
  before <- settings()
  for (result in results) {
    plot(result, xlab = quote(alpha))
    plot(result, parm = 1)
    expect_equal(settings(), before)
  }
})

test_that("autoplot draws the same data", {
  skip_if_not_installed("ggplot2")
  fit <- dsurv_wmh(model, vet)
  for (result in results) {
    picture <- ggplot2::autoplot(result)
    expect_silent(print(picture))
    expect_equal(Filter(is.numeric, picture$data), Filter(is.numeric, plot(result)))
  }
  events <- ggplot2::layer_data(ggplot2::autoplot(fit, "events"), 3)
  expect_equal(events$y, plot(fit, "events")$observed)
  risks <- dsurv_rr(case ~ induced + spontaneous, infert)
  expect_equal(10^ggplot2::layer_data(ggplot2::autoplot(risks), 2)$x, plot(risks)$estimate)
  expect_equal(ggplot2::autoplot(risks, "calibration")$data, plot(risks, "calibration"))
  drawn <- ggplot2::layer_data(ggplot2::autoplot(fit, newdata = patients), 2)
  expect_setequal(drawn$y, c(1, plot(fit, newdata = patients)$estimate))
})

# The text of a picture, and the commands that drew it.
drawn_page <- function(expr) {
  path <- withr::local_tempfile()
  withr::with_pdf(path, expr, compress = FALSE, useKerning = FALSE)
  # The second line marks the file as binary, with bytes that are not text.
  readLines(path, warn = FALSE, encoding = "latin1")[-2]
}

# Each piece of text on a page, with the points from the left edge at which it starts.
drawn_text <- function(page) {
  pattern <- "(\\S+) \\S+ Tm [(](.*)[)] Tj$"
  utils::strcapture(pattern, grep(pattern, page, value = TRUE), list(x = 0, text = ""))
}

test_that("the title of the y axis is on the page and clear of wide labels", {
  vet$karno <- 1000 * vet$karno
  fit <- dsurv_bp(Surv(month, status) ~ karno + trt, vet)
  pages <- list(
    drawn_page(plot(dsurv_zph(fit), "karno")),
    drawn_page(plot(dsurv_ties(Surv(time, status) ~ karno, vet), "estimates")),
    drawn_page(plot(dsurv_tables(Surv(time, status) ~ trt, data = vet), ylim = c(1e-4, 1e4)))
  )
  for (text in lapply(pages, drawn_text)) {
    title <- text$x[grep("ratio", text$text)]
    labels <- text$x[grep("^[-0-9.e+]{5,}$", text$text)]
    expect_true(length(title) == 1 && length(labels) > 1)
    expect_gt(title, 9)
    expect_gt(min(labels) - title, 3)
  }
})

test_that("curves take the user's colours, lines and scale", {
  fit <- dsurv_wmh(model, vet)
  page <- drawn_page(plot(fit, col = c("red", "blue"), lwd = 4, lty = 1))
  expect_true(all(c("1.000 0.000 0.000 SCN", "0.000 0.000 1.000 SCN", "3.00 w") %in% page))
  expect_false(any(grepl("^\\[ *[1-9].*\\] 0 d$", page, useBytes = TRUE)))
  expect_equal(anyDuplicated(curve_styles(16)$col), 0)
  plain <- plot(fit)
  expect_equal(plot(fit, fun = "event")$conf.low, 1 - plain$conf.high)
  expect_equal(plot(fit, fun = "cumhaz")$estimate, -log(plain$estimate))
  expect_equal(plot(fit, fun = "cloglog")$estimate, log(-log(plain$estimate)))
  expect_equal(plot(fit, fun = sqrt, conf.int = FALSE)$estimate, sqrt(plain$estimate))
  expect_refusal(plot(fit, fun = "hazard"), "argument", "cumhaz")
  expect_refusal(plot(fit, fun = mean), "argument", "each probability")
})

test_that("the numbers at risk are Kaplan and Meier's", {
  times <- c(0, 1, 4.5, 10)
  wanted <- summary(survfit(Surv(month, status) ~ trt, vet, weights = count), times)$n.risk
  for (fit in list(dsurv_wmh(model, vet, count), dsurv_wmh(model, vet, counts = count))) {
    expect_equal(as.double(t(counts_at_risk(fit, NULL)(times))), wanted)
  }
  expect_equal(as.double(counts_at_risk(fit, cbind(patients, trt = 2))(times)), wanted[5:8])
  late <- dsurv(Surv(start, stop, event) ~ age, heart)
  expect_equal(
    as.double(counts_at_risk(late, NULL)(c(0, 36))),
    c(103, with(heart, sum(start < 36 & stop >= 36)))
  )
  expect_match(drawn_page(plot(fit)), "(At risk)", fixed = TRUE, all = FALSE, useBytes = TRUE)
  expect_false(any(grepl("At risk", drawn_page(plot(fit, risk.table = FALSE)), useBytes = TRUE)))
})

test_that("lines can be added to curves, though the margins are restored", {
  place <- function() c(grconvertX(10, to = "inches"), grconvertY(0.5, to = "inches"))
  margins <- par("mar")
  inside <- NULL
  keyed_panel(list(x = c(0, 30), y = 0:1), list(), list(legend = state.name), function() {
    expect_false(identical(par("mar"), margins))
    inside <<- place()
  })
  expect_equal(list(par("mar"), place()), list(margins, inside))
})

test_that("events by risk group show a wrong form, and stay in their bars under a right one", {
  data <- grouped_cohort(4000, times = 4)
  data$wrong <- exp(2 * data$x)
  outside <- function(band) sum(band$observed < band$low | band$observed > band$high)
  fit <- dsurv_pb(Surv(t, s) ~ x + z, data)
  band <- plot(fit, "events")
  tenth <- ceiling(rank(predict(fit)) / 400)
  expect_equal(band$observed, c(rowsum(data$s, tenth)))
  expect_equal(band$expected, c(rowsum(predict(fit, type = "expected"), tenth)))
  expect_lte(outside(band), 1)
  expect_gte(outside(plot(dsurv_pb(Surv(t, s) ~ wrong, data), "events")), 5)
  sampled <- function(by) plot(dsurv_bp(Surv(t, s) ~ x, data, by * w, robust = TRUE), "events")
  expect_equal(7 * sampled(1)$high, sampled(7)$high)
})

test_that("the band of a trend is that of survival's straight line", {
  fits <- both_fits(Surv(t, s) ~ x, data = untied_cohort(25))
  points <- plot(dsurv_zph(fits[[1]], "identity"), level = 0.9)
  theirs <- survival::cox.zph(fits[[2]], "identity")
  leverage <- hat(theirs$x)
  expect_equal(points$conf.high - points$trend, qnorm(0.95) * sqrt(theirs$var[1] * leverage))
})

test_that("two-sample tables are pooled until each circle has a finite ratio", {
  picture <- table_picture(dsurv_tables(Surv(time, status) ~ trt, data = vet), 0.95, "model")
  expect_true(any(picture$shown$observed == 0))
  expect_true(all(picture$marks$symbol == 1) && nrow(picture$marks) %in% 5:12)
  few <- vet[c(1:8, 71:78), ]
  picture <- table_picture(dsurv_tables(Surv(time, status) ~ trt, data = few), 0.95, "model")
  pooled <- dsurv_tables(Surv(time, status) ~ trt, data = few, method = "mh")
  expect_equal(picture$marks$y, exp(coef(pooled)[[1]]))
})

test_that("every plot has its ggplot, of the same numbers", {
  skip_if_not_installed("ggplot2")
  methods <- getNamespaceInfo("dsurv", "S3methods")
  expect_setequal(methods[methods[, 1] == "autoplot", 2], methods[methods[, 1] == "plot", 2])
  drawn <- function(result, layer, ...) ggplot2::layer_data(ggplot2::autoplot(result, ...), layer)
  tables <- dsurv_tables(Surv(time, status) ~ trt, ~ log(time), vet)
  expect_equal(10^drawn(tables, 3)$y, plot(tables)$fitted)
  strata <- dsurv_tables(aperm(UCBAdmissions, c(2, 1, 3)))
  expect_equal(10^drawn(strata, 3)$y, plot(strata)$observed)
  sampled <- dsurv_ncc(Surv(time, status) ~ trt, vet)
  expect_setequal(drawn(sampled, 2)$y, c(0, plot(sampled)$estimate))
  plans <- dsurv_efficiency("simple", m = 2, ratio = 1:3, exposure = 0.2)
  expect_equal(drawn(plans, 1)$y, plans$efficiency.cohort)
})

test_that("the events of a fit with tt() are drawn by time", {
  fit <- dsurv_bp(
    Surv(ceiling(time / 60), status) ~ karno + tt(karno), survival::veteran,
    tt = function(x, t, ...) x * t
  )
  band <- plot(fit, "events")
  expect_equal(band, plot(fit, "counts"))
  expect_equal(sum(band$observed), 128)
})

test_that("axes keep to whole times, to the ratio 1 and to the part of a curve that is shown", {
  ticks <- time_ticks(dsurv_zph(dsurv_bp(Surv(ceiling(time / 200), status) ~ karno, vet)))
  expect_equal(as.numeric(ticks$label), round(as.numeric(ticks$label)))
  for (ends in list(c(0.95, 1.001), c(0.8, 2.1), c(0.99, 40))) {
    expect_true(1 %in% compare_ticks(ends))
  }
  y_ticks <- function(...) {
    page <- drawn_page(plot(dsurv_pb(Surv(time, status) ~ 1, vet), fun = "event", ...))
    as.numeric(grep("^[01][.]", drawn_text(page)$text, value = TRUE))
  }
  expect_equal(max(y_ticks()), 1)
  expect_lt(max(y_ticks(xlim = c(0, 20))), 0.35)
  expect_equal(method_words(c("bp", "coxph_efron")), c("Breslow-Peto", "coxph(ties = \"efron\")"))
})

test_that("a comparison of causes keeps each method a line apart, under its own heading", {
  vet$cause <- factor(vet$status * (1 + vet$age %% 2), 0:2)
  compared <- suppressWarnings(dsurv_compare(Surv(month, cause) ~ karno, vet))
  labels <- forest_labels(plot(compared))
  expect_equal(sum(labels$is_heading), 4)
  expect_gt(min(diff(sort(labels$y))), 0.99)
})

test_that("too many standardised causes for base graphics are sent to ggplot2", {
  data <- transform(grouped_cohort(2000, times = 4), cause = factor(s * (1 + id %% 17)))
  fit <- dsurv_pooled(Surv(t, cause) ~ x, data, link = "cloglog")
  risks <- dsurv_standardise(fit, times = 1:2)
  expect_refusal(plot(risks), "limit", "autoplot")
  skip_if_not_installed("ggplot2")
  expect_equal(nrow(ggplot2::ggplot_build(ggplot2::autoplot(risks))$layout$layout), 17)
})
