# Reruns Tables 4, 6 and S1 of Tan (2019), "Analysis of odds, probability, and hazard ratios: from
# 2 by 2 tables to two-sample survival data", which used 2000 replicates.
#
# `mc_error` is the Monte Carlo error of our figure alone; the printed one has about as much at
# 2000 replicates. The paper's Table 6 seems to omit times with fewer than two at risk in a group.
# All times are used here, which lowers the standard errors of the coarse b1 by about 2%.

simulate_tables <- function(replicates = 2000) {
  printed <- tables_printed()
  runs <- unique(printed[c("study", "setting")])
  draws <- tables_draws()
  rows <- lapply(seq_len(nrow(runs)), function(run) {
    figures <- printed[printed$setting == runs$setting[run], ]
    fits <- withr::with_seed(run, replicate(
      replicates, tables_estimates(draws[[runs$setting[run]]]()),
      simplify = "array"
    ))
    do.call(rbind, lapply(split(figures, seq_len(nrow(figures))), tables_compare, fits))
  })
  result <- do.call(rbind, rows)
  data.frame(result[!is.na(result$printed), ], row.names = NULL)
}

# For each setting, a function that draws the arguments of one dsurv_tables() call.
tables_draws <- function() {
  doubled_odds <- function(p) 2 * p / (1 + p)
  halved_odds <- function(p) p / (2 - p)
  rare <- 0.03 + 0.001 * (1:40)
  sizes <- rep(c(16, 4), each = 20)
  few <- 0.05 + 0.2 * (1:4)
  many <- 0.05 + 0.02 * (1:40)
  list(
    "odds ratio 2" = function() tables_binomial(doubled_odds(rare), rare, sizes, 20 - sizes),
    "probability ratio 2" = function() tables_binomial(2 * rare, rare, sizes, 20 - sizes),
    "fine" = function() tables_survival(0.01),
    "coarse" = function() tables_survival(0.2),
    "4 large tables" = function() tables_binomial(few, halved_odds(few), 30, 20),
    "40 sparse tables" = function() tables_binomial(many, halved_odds(many), 3, 2)
  )
}

tables_binomial <- function(risk1, risk2, size1, size2) {
  n11 <- stats::rbinom(length(risk1), size1, risk1)
  n21 <- stats::rbinom(length(risk2), size2, risk2)
  list(x = data.frame(n11, n12 = size1 - n11, n21, n22 = size2 - n21))
}

# Times are continuous, so rounding every one up is the paper's "censored late".
tables_survival <- function(width, n = 200) {
  first <- stats::runif(n) < 0.5
  event <- ifelse(first, stats::rweibull(n, 2), stats::rexp(n))
  censoring <- 4 * ifelse(first, stats::rbeta(n, 2, 2), stats::runif(n))
  time <- round(width * ceiling(pmin(event, censoring) / width), 2)
  list(
    x = survival::Surv(time, status) ~ first, effect = ~ I(time > 1),
    data = data.frame(time, status = event <= censoring, first)
  )
}

# An array of term by quantity by method. A fit that did not converge gives NA.
tables_estimates <- function(arguments) {
  methods <- c(MH = "mh", wMH = "wmh", CML = "exact", BP = "bp")
  fits <- lapply(methods, function(method) {
    suppressWarnings(do.call(dsurv::dsurv_tables, c(arguments, method = method)))
  })
  quantities <- function(fit, model = "model") {
    robust <- if (fit$method == "exact") NA else diag(stats::vcov(fit, "robust"))
    values <- cbind(estimate = stats::coef(fit), bSE = diag(stats::vcov(fit, model)), rSE = robust)
    values * if (fit$converged) 1 else NA
  }
  simplify2array(c(lapply(fits, quantities), list(oldBP = quantities(fits$BP, "naive"))))
}

# One row of a printed table, against the replicates in which the estimate is finite.
tables_compare <- function(figure, fits) {
  values <- matrix(fits[figure$term, , figure$method, ], nrow = 3)
  values <- values[, !is.na(values[1, ]), drop = FALSE]
  root_mean <- function(squares) {
    root <- sqrt(mean(squares))
    c(root, stats::sd(squares) / (2 * root * sqrt(length(squares))))
  }
  estimates <- values[1, ]
  n <- length(estimates)
  ours <- rbind(
    mean = c(mean(estimates), stats::sd(estimates) / sqrt(n)),
    SD = root_mean((estimates - mean(estimates))^2 * n / (n - 1)),
    bSE = root_mean(values[2, ]), rSE = root_mean(values[3, ])
  )
  term <- if (figure$study == "Tan 2019, Table 6") paste0(", b", figure$term - 1)
  data.frame(
    study = figure$study, setting = paste0(figure$setting, term), method = figure$method,
    statistic = rownames(ours), printed = unlist(figure[rownames(ours)]), ours = ours[, 1],
    mc_error = ours[, 2]
  )
}

tables_printed <- function() {
  block <- function(table, setting, term, ...) {
    figures <- rbind(...)
    colnames(figures) <- c("mean", "SD", "bSE", "rSE")
    study <- paste("Tan 2019, Table", table)
    data.frame(study, setting, term, method = rownames(figures), figures, row.names = NULL)
  }
  rbind(
    block("4", "odds ratio 2", 1,
      MH = c(.7034, .3581, .3651, .3550), wMH = c(.6936, .3465, .3509, .3509),
      CML = c(.6924, .3453, .3503, NA), BP = c(.6376, .3157, .3212, .3195),
      oldBP = c(.6376, .3156, .3349, NA)
    ),
    block("4", "probability ratio 2", 1,
      MH = c(.7616, .3556, .3611, .3525), wMH = c(.7536, .3448, .3475, .3487),
      CML = c(.7519, .3433, .3468, NA), BP = c(.6907, .3126, .3169, .3162),
      oldBP = c(.6907, .3126, .3310, NA)
    ),
    block("6", "fine", 1,
      MH = c(-.2228, .1932, .1912, .1928), wMH = c(-.2182, .1885, .1885, .1883),
      CML = c(-.2184, .1887, .1885, NA), BP = c(-.2162, .1868, .1867, .1866),
      oldBP = c(-.2162, .1868, .1876, .1866)
    ),
    block("6", "fine", 2,
      MH = c(1.2158, .4041, .4035, .3980), wMH = c(1.2168, .4045, .4015, .3986),
      CML = c(1.2164, .4041, .4023, NA), BP = c(1.1979, .3984, .3964, .3927),
      oldBP = c(1.1979, .3984, .3993, .3927)
    ),
    block("6", "coarse", 1,
      MH = c(-.2388, .2081, .2102, .2082), wMH = c(-.2319, .2015, .2053, .2018),
      CML = c(-.2376, .2065, .2070, NA), BP = c(-.1949, .1694, .1723, .1697),
      oldBP = c(-.1949, .1694, .1877, .1697)
    ),
    block("6", "coarse", 2,
      MH = c(1.3842, .4545, .4559, .4506), wMH = c(1.3912, .4603, .4563, .4555),
      CML = c(1.3820, .4537, .4557, NA), BP = c(1.0300, .3474, .3445, .3421),
      oldBP = c(1.0300, .3474, .3931, .3421)
    ),
    block("S1", "4 large tables", 1,
      MH = c(.7045, .3381, .3356, .3370), wMH = c(.7045, .3381, .3356, .3370),
      CML = c(.7002, .3357, .3338, NA), BP = c(.2893, .1410, .1433, .1422),
      oldBP = c(.2893, .1410, .2145, NA)
    ),
    block("S1", "40 sparse tables", 1,
      MH = c(.7109, .3466, .3492, .3525), wMH = c(.7109, .3466, .3492, .3525),
      CML = c(.7061, .3426, .3455, NA), BP = c(.3419, .1684, .1725, .1720),
      oldBP = c(.3419, .1684, .2391, NA)
    )
  )
}
