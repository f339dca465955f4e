# Our own study: is the user warned where small risk sets spoil the intervals, and only there?
#
# The map has equal strata, one standard normal covariate and no censoring. `share` is the chance
# of failing at each time at x = 0, and 0 stands for untied times. The further designs vary the
# rest. Each fitter gets data from its own model. Writes small-sets.csv and the manual's picture.

small_map <- expand.grid(
  design = "map", size = c(2, 5, 20, 100), share = c(0, 0.3, 0.8), beta = c(0, 0.5, 1),
  rows = c(200, 1000), stringsAsFactors = FALSE
)
small_map <- small_map[small_map$beta > 0 | small_map$rows > 200, ]

small_further <- utils::read.csv(strip.white = TRUE, text = "
  design,    size, share, beta, rows
  binary,    2,    0.2,   0.7,  1000
  binary,    3,    0.5,   0.7,  600
  binary,    10,   0.3,   1.5,  1000
  several,   4,    0,     0.4,  400
  several,   8,    0.25,  0.4,  800
  several,   50,   0.6,   0.7,  2000
  mixed,     30,   0,     0.7,  900
  mixed,     12,   0.5,   0.3,  900
  censored,  3,    0.15,  0.7,  900
  censored,  10,   0.5,   1,    1000
  late,      6,    0,     0.7,  600
  late,      15,   0.3,   0.7,  900
  baselines, 2,    0.3,   0.5,  1000
  baselines, 8,    0.3,   0.7,  800
  baselines, 40,   0.5,   1,    2000
  normal,    60,   0,     1.5,  60
  normal,    50,   0.3,   2,    1000
  normal,    10,   0.3,   0,    3000
  normal,    200,  0.7,   1,    10000
")

small_fitters <- list(
  pb = list(link = "cloglog", fit = dsurv::dsurv_pb),
  marginal = list(link = "cloglog", fit = dsurv::dsurv_marginal),
  `pooled, cloglog` = list(
    link = "cloglog", fit = function(...) dsurv::dsurv_pooled(..., link = "cloglog")
  ),
  `pooled, logit` = list(link = "logit", fit = dsurv::dsurv_pooled),
  wmh = list(link = "logit", fit = dsurv::dsurv_wmh)
)

simulate_small_sets <- function(replicates) {
  cells <- rbind(small_map, small_further)
  results <- stack_rows(seq_len(nrow(cells)), function(index) {
    stack_rows(names(small_fitters), function(method) {
      row <- withr::with_seed(700 + index, small_cell(cells[index, ], method, 0.3 * replicates))
      if (row$verdict != "met") message(toString(row))
      row
    })
  })
  utils::write.csv(results, "small-sets.csv", row.names = FALSE)
  draw_small_map(results, "../vignettes/small-sets.png")
  NULL
}

# Runs come in fifties, until the warnings are right for any coverage within two Monte Carlo
# errors. Thus the cells that may miss get the most. The first 25 follow the advice too.
small_cell <- function(cell, method, most) {
  runs <- NULL
  repeat {
    follows <- NROW(runs) + 1:50 <= 25
    runs <- rbind(runs, t(sapply(follows, small_run, cell, small_fitters[[method]])))
    coverage <- mc_coverage(runs[, "covers"] == 1)
    warned <- mean(runs[, "warned"])
    misses <- function(margin) {
      (coverage[1] - margin * coverage[2] < 0.9 && warned < 0.9) ||
        (coverage[1] + margin * coverage[2] >= 0.93 && warned > 0.05)
    }
    if (!misses(2) || nrow(runs) >= most) break
  }
  data.frame(
    cell, method,
    runs = nrow(runs), coverage = coverage[1], mc_error = signif(coverage[2], 2), warned,
    named = sum(!is.na(runs[, "remedy"])), named_covers = sum(runs[, "remedy"], na.rm = TRUE),
    verdict = if (misses(-2)) "missed" else if (misses(0)) "missed within error" else "met",
    row.names = NULL
  )
}

# For the coefficient of x. `remedy` is whether the fitter that is named for the same ratio covers.
small_run <- function(follows_advice, cell, fitter) {
  data <- small_cohort(cell, fitter$link)
  formula <- stats::reformulate(
    c("x", if (cell$design == "several") c("z", "w"), "strata(stratum)"),
    if (cell$design == "late") "Surv(entry, time, status)" else "Surv(time, status)"
  )
  fit <- function(fitter) {
    suppressWarnings(fitter(formula, data, threads = 1), classes = "dsurv_warning")
  }
  covers <- function(fit) {
    isTRUE((stats::coef(fit)[[1]] - cell$beta)^2 <= stats::qchisq(0.95, 1) * fit$var[1, 1])
  }
  own <- fit(fitter$fit)
  caution <- own$cautions[names(own$cautions) == "small_sets"]
  named <- regmatches(caution, regexpr("(?<=Use )dsurv_[a-z]+", caution, perl = TRUE))
  is_followed <- follows_advice && length(named) > 0
  remedy <- if (is_followed) covers(fit(getExportedValue("dsurv", named))) else NA
  c(covers = covers(own), warned = length(caution) > 0, remedy = remedy)
}

small_cohort <- function(cell, link) {
  n <- cell$rows
  sizes <- if (cell$design == "mixed") sample(c(2, 3, cell$size), n, TRUE) else rep(cell$size, n)
  stratum <- rep(seq_len(n), sizes)[seq_len(n)]
  x <- if (cell$design == "binary") stats::rbinom(n, 1, 0.5) else stats::rnorm(n)
  data <- data.frame(stratum, x, z = stats::rbinom(n, 1, 0.3), w = x / 2 + stats::rnorm(n))
  predictor <- cell$beta * x + switch(cell$design,
    several = -0.5 * data$z, baselines = stats::rnorm(n)[stratum], 0
  )
  data$entry <- if (cell$design == "late") sample(0:3, n, TRUE) else 0
  data$time <- data$entry + if (cell$share == 0) {
    stats::rexp(n, exp(predictor) / 3)
  } else {
    link <- stats::make.link(link)
    stats::rgeom(n, link$linkinv(link$linkfun(cell$share) + predictor)) + 1
  }
  end <- if (cell$design == "censored") sample(4, n, TRUE) else Inf
  data$status <- data$time <= end
  data$time <- pmin(data$time, end)
  data
}

# A tile's colour is its coverage, and its number the percentage of runs that warned.
draw_small_map <- function(results, file) {
  map <- results[results$design == "map", ]
  colours <- c("#f4a582", "#f7f7f7", "#92c5de")
  grDevices::png(file, width = 1500, height = 1250, res = 150)
  on.exit(grDevices::dev.off())
  panels <- unique(map[c("beta", "rows")])
  graphics::par(
    mfrow = c(length(small_fitters), nrow(panels)), mar = rep(0.3, 4), oma = c(7.5, 7.5, 3.5, 0.5),
    las = 1, mgp = c(2, 0.4, 0), tcl = 0, cex = 0.8
  )
  for (method in names(small_fitters)) {
    for (panel in seq_len(nrow(panels))) {
      tiles <- merge(map[map$method == method, ], panels[panel, ])
      draw_small_panel(tiles, colours, panel == 1, match(method, names(small_fitters)))
    }
  }
  graphics::mtext("Rows in each stratum", 1, 1.6, outer = TRUE, cex = 0.9)
  graphics::mtext("Share failing at each time", 2, 6, outer = TRUE, las = 0, cex = 0.9)
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), new = TRUE)
  graphics::plot.new()
  graphics::legend(
    "bottom", c("under 90%", "90% to 93%", "93% or more"),
    fill = colours, horiz = TRUE, bty = "n", cex = 1.1,
    title = "Colour: coverage of the 95% interval. Number: percentage of runs that warned."
  )
}

draw_small_panel <- function(tiles, colours, is_leftmost, row) {
  sizes <- sort(unique(tiles$size))
  shares <- sort(unique(tiles$share))
  x <- match(tiles$size, sizes)
  y <- match(tiles$share, shares)
  graphics::plot.new()
  graphics::plot.window(range(x) + c(-0.5, 0.5), range(y) + c(-0.5, 0.5), xaxs = "i", yaxs = "i")
  fill <- colours[findInterval(tiles$coverage, c(0.9, 0.93)) + 1]
  graphics::rect(x - 0.5, y - 0.5, x + 0.5, y + 0.5, col = fill, border = "white")
  graphics::text(x, y, round(100 * tiles$warned))
  if (is_leftmost) {
    labels <- ifelse(shares == 0, "untied", paste0(100 * shares, "%"))
    graphics::axis(2, seq_along(shares), labels, lwd = 0)
    graphics::mtext(tiles$method[1], 2, 3.8, las = 0, font = 2, cex = 0.9)
  }
  if (row == 1) {
    title <- paste0("beta = ", tiles$beta[1], "\n", tiles$rows[1], " rows")
    graphics::mtext(title, 3, 0.4, cex = 0.9)
  }
  if (row == length(small_fitters)) {
    graphics::axis(1, seq_along(sizes), sizes, lwd = 0, gap.axis = 0)
  }
}
