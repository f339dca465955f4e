test_that("events move up, and censored times late or early", {
  y <- Surv(c(3, 20, 20, 41, 0.6 / 0.03), c(1, 1, 0, 0, 1))
  expect_equal(dsurv_group(y, 20)[, "time"], c(20, 20, 40, 60, 20))
  expect_equal(dsurv_group(y, 20, censored = "early")[, "time"], c(20, 20, 20, 40, 20))
  expect_equal(dsurv_group(y, breaks = c(10, 20, 45))[, "time"], c(10, 20, 45, 45, 20))
})

test_that("a time on the grid stays there despite rounding error", {
  expect_equal(
    dsurv_group(Surv(c(0.6, 0.6, 0.1 + 0.2), c(1, 0, 1)), 0.2)[, "time"], c(0.6, 0.8, 0.4)
  )
  expect_equal(dsurv_group(Surv(0.1 + 0.2, 1), breaks = c(0.3, 1))[[1, "time"]], 0.3)
})

test_that("start times move down, and bad grids are refused", {
  y <- Surv(c(5, 25), c(30, 28), c(1, 0))
  expect_equal(unclass(dsurv_group(y, 20))[, 1:2], cbind(start = c(0, 20), stop = 40))
  expect_warning(dsurv_group(y, 20, censored = "early"), "row 2", class = "dsurv_warning_group")
  expect_error(dsurv_group(y, breaks = c(0, 29)), "row 1", class = "dsurv_error_argument")
  expect_error(dsurv_group(y, width = 0), "width", class = "dsurv_error_argument")
})

vet <- transform(monthly_veteran(), id = 1:137)
heart <- survival::heart
split_at <- function(cut, data = vet) survival::survSplit(Surv(time, status) ~ ., data, cut = cut)
curve <- function(y) summary(survival::survfit(y ~ 1))[c("time", "n.risk", "n.event", "surv")]
shuffled <- function(data) data[withr::with_seed(1, sample(nrow(data))), ]

test_that("grid points are the numbers that a user types", {
  y <- Surv(tiny$t / 10 - 0.05, tiny$s)
  for (grouped in list(dsurv_group(y, 0.1), dsurv_group(y, breaks = seq(0, 1, 0.1)))) {
    expect_identical(sort(unique(grouped[, "time"])), c(0.1, 0.2, 0.3, 0.4))
    expect_equal(summary(survival::survfit(grouped ~ 1), times = 0.3)$surv, 35 / 108)
  }
  points <- function(width) dsurv_group(Surv((1:200 - 0.5) * width), width)[, "time"]
  for (width in c(0.05, 0.3, 0.07, 1.1, 30.4375, 0.0001)) {
    expect_identical(points(width), as.double(sprintf("%.4f", 1:200 * width)))
  }
  expect_identical(points(1 / 12), 1:200 / 12)
  expect_identical(points(7 / 365.25), 1:200 * 7 / 365.25)
  expect_identical(points(pi), 1:200 * pi)
})

test_that("breaks may be infinite at either end", {
  fit <- function(breaks) dsurv_exact(dsurv_group(Surv(time, status), breaks = breaks) ~ karno, vet)
  wanted <- fit(c(0, 30, 90, 5000))
  for (breaks in list(c(0, 30, 90, Inf), c(-Inf, 30, 90, Inf))) {
    open <- fit(breaks)
    expect_equal(open[c("coefficients", "var")], wanted[c("coefficients", "var")])
    expect_equal(predict(open, vet[1:4, ], "expected"), predict(wanted, type = "expected")[1:4])
  }
  y <- Surv(c(-5, 0, 1e9), c(1, 1, 0))
  expect_equal(dsurv_group(y, breaks = c(-Inf, 0, Inf))[, "time"], c(0, 0, 1000))
  expect_equal(dsurv_group(Surv(5, 0), breaks = c(-Inf, 9, 10), censored = "early")[[1, 1]], 0)
  for (breaks in list(c(-Inf, Inf), c(0, Inf, Inf), c(0, NA, 9), c(9, 0))) {
    expect_error(dsurv_group(y, breaks = breaks), "increasing", class = "dsurv_error_argument")
  }
})

test_that("censoring on the grid biases \"late\", which says so, and not \"ceiling\"", {
  withr::local_seed(1)
  x <- rep(0:1, each = 10000)
  ends <- ifelse(x == 1, sample(4, 20000, TRUE), 5)
  times <- rexp(20000, 0.2)
  y <- Surv(pmin(times, ends), times <= ends)
  expect_warning(late <- dsurv_bp(dsurv_group(y, 1) ~ x), "ceiling", class = "dsurv_warning_group")
  expect_lt(coef(late), -0.2)
  expect_output(print(late), "Warning: Of the")
  expect_output(print(summary(late)), "Warning: Of the")
  expect_warning(dsurv_group(y, breaks = c(0:5, Inf)), "ceiling")
  expect_no_warning(fair <- dsurv_bp(dsurv_group(y, 1, censored = "ceiling") ~ x))
  expect_equal(coef(fair), coef(dsurv_bp(Surv(ceiling(y[, 1]), y[, 2]) ~ x)))
  expect_lt(abs(coef(fair)), 0.05)
  # The end of the study is on the grid too, but no event comes after it.
  expect_no_warning(dsurv_group(y[x == 0], 1))
  expect_no_warning(dsurv_bp(dsurv_group(y, 1) ~ 1, subset = x == 0))
  for (width in c(7, 20, 30)) {
    expect_no_warning(dsurv_group(Surv(vet$time, vet$status), width))
    expect_no_warning(dsurv_group(Surv(survival::lung$time, survival::lung$status), width))
  }
})

test_that("follow-up that is split on the grid is grouped as if it were whole", {
  # One man is censored at day 100, on the second grid.
  for (grid in list(list(width = 30), list(width = 20), list(breaks = c(0, 60, 180, Inf)))) {
    pieces <- split_at(if (is.null(grid$width)) c(60, 180) else grid$width * 1:50)
    for (rule in c("late", "early", "ceiling")) {
      group <- function(y) do.call(dsurv_group, c(list(y), grid, censored = rule))
      quiet <- if (rule == "early") suppressWarnings else expect_no_warning
      quiet(found <- group(with(pieces, Surv(tstart, time, status))))
      expect_equal(curve(found), curve(group(Surv(vet$time, vet$status))))
    }
  }
  group <- function(data, width) dsurv_group(with(data, Surv(tstart, time, status)), width)
  expect_no_warning(found <- curve(group(shuffled(split_at(30 * 1:40)), 30)))
  expect_equal(c(found$n.risk[2], found$surv[2]), c(95, 0.538), tolerance = 1e-3)
  expect_warning(group(shuffled(split_at(20 * 1:50)), 20), "`id`", class = "dsurv_warning_group")
})

test_that("late entry is told from splitting", {
  late <- subset(transform(vet, entry = (id * 7) %% 45), entry < time)
  expect_no_warning(whole <- dsurv_group(with(late, Surv(entry, time, status)), 30))
  expect_equal(whole[, "start"], late$entry %/% 30 * 30)
  expect_equal(whole[, "stop"], dsurv_group(Surv(late$time, late$status), 30)[, "time"])
  pieces <- survival::survSplit(Surv(entry, time, status) ~ ., late, cut = 30 * 2:40)
  for (rows in list(pieces, shuffled(pieces))) {
    found <- suppressWarnings(dsurv_group(with(rows, Surv(entry, time, status)), 30))
    expect_equal(curve(found), curve(whole))
    expect_warning(dsurv_group(with(rows, Surv(entry, time, status)), 50), "`id`")
  }
})

test_that("with id, splitting anywhere and in any order changes nothing", {
  pieces <- shuffled(split_at(c(10, 20, 25, 45, 100, 101, 230)))
  for (rule in c("late", "early", "ceiling")) {
    for (grid in list(list(width = 20), list(breaks = c(0, 15, 100, 200, Inf)))) {
      group <- function(...) do.call(dsurv_group, c(list(...), grid, censored = rule))
      expect_no_warning(found <- group(with(pieces, Surv(tstart, time, status)), id = pieces$id))
      expect_equal(curve(found), curve(group(Surv(vet$time, vet$status))))
    }
  }
})

# A row for each subject and 30 days at risk, with the covariates in force at the start.
heart_periods <- function(rule) {
  do.call(rbind, lapply(split(heart, heart$id), function(rows) {
    end <- max(rows$stop) / 30
    count <- if (any(rows$event == 1)) ceiling(end) else floor(end) + (rule == "late")
    periods <- rows[findInterval(30 * (seq_len(count) - 1), rows$start), ]
    periods$period <- seq_len(count)
    periods$event <- (periods$period == count) * max(rows$event)
    periods
  }))
}

test_that("an interval has the covariates in force at its start", {
  wanted <- c(early = -0.191377, late = -0.162682)
  for (rule in names(wanted)) {
    model <- dsurv_group(Surv(start, stop, event), 30, censored = rule) ~ transplant + age
    named <- dsurv_group(Surv(start, stop, event), 30, censored = rule, id = id) ~ transplant + age
    periods <- heart_periods(rule)
    literal <- dsurv_marginal(Surv(period - 1, period, event) ~ transplant + age, periods)
    expect_equal(coef(literal)[[1]], wanted[[rule]], tolerance = 1e-5)
    expect_no_warning(fits <- list(
      dsurv_marginal(named, heart), dsurv_marginal(model, shuffled(heart), id = id)
    ))
    for (fit in fits) {
      expect_equal(fit[c("coefficients", "var")], literal[c("coefficients", "var")])
      own <- predict(fit, type = "expected")
      expect_equal(predict(fit, heart, type = "expected")[names(own)], own)
    }
    expect_warning(fit <- dsurv_marginal(model, heart), "biases.*`id`")
    expect_named(fit$cautions, "group")
  }
})

test_that("curves and concordance pass over the new rows that are left with no interval", {
  fit <- dsurv_bp(dsurv_group(Surv(start, stop, event), 30) ~ transplant + age, heart, id = id)
  expect_equal(concordance(fit, newdata = heart)$count, concordance(fit)$count)
  path <- data.frame(
    start = c(0, 35, 50), stop = c(35, 50, 100), event = 0, transplant = c("0", "0", "1"),
    age = c(0, 9, 0), id = 1
  )
  on_grid <- transform(path[-2, ], start = c(0, 60), stop = c(60, 100))
  expect_equal(survfit(fit, path, id = id)$surv, survfit(fit, on_grid, id = id)$surv)
  path$start[2] <- NA
  expect_error(survfit(fit, path, id = id), "row 2", class = "dsurv_error")
})

test_that("gaps, repeated events and missing values are handled within a subject", {
  y <- Surv(
    c(0, 14, 35, 0, 12, 17, 0, 5), c(12, 22, 50, 12, 17, 31, 5, NA), c(0, 0, 1, 1, 1, 0, 0, 1)
  )
  id <- rep(c("a", "b", "c"), c(3, 3, 2))
  expect_warning(found <- dsurv_group(y, 10, id = id), "1 event, of `id` b")
  expect_equal(found[, "start"], c(0, 20, 30, 0, NA, 20, 0, NA))
  expect_equal(found[-c(5, 8), "stop"], c(20, 30, 50, 20, 40, 10))
  expect_equal(found[-8, "status"], c(0, 0, 1, 1, 0, 0, 0))
  expect_equal(is.na(dsurv_group(y[1:3], 10, id = c(1, 1, NA))), c(FALSE, FALSE, TRUE))
  expect_error(dsurv_group(y, 10, id = rep(1, 8)), "interaction", class = "dsurv_error_overlap")
  expect_error(dsurv_group(y, 10, id = 1:3), "`id`", class = "dsurv_error_argument")
})

test_that("a fitter's subset and strata reach the grouping", {
  model <- dsurv::dsurv_group(Surv(start, stop, event), 30) ~ transplant + age + strata(copy)
  once <- dsurv_bp(model, cbind(heart, copy = 1), id = id)
  stacked <- rbind(cbind(heart, copy = 1), cbind(heart, copy = 2))
  both <- dsurv_bp(model, stacked, id = id)
  expect_equal(coef(both), coef(once))
  own <- predict(both, type = "expected")
  expect_equal(predict(both, stacked, type = "expected")[names(own)], own)
  stacked$stop[200] <- stacked$start[200]
  expect_equal(coef(dsurv_bp(model, stacked, id = id, subset = copy == 1)), coef(once))
  short <- dsurv_group(Surv(time, status), breaks = c(0, 30, 90, 200)) ~ karno
  expect_equal(
    coef(dsurv_bp(short, vet, subset = time < 200)), coef(dsurv_bp(short, vet[vet$time < 200, ]))
  )
})
