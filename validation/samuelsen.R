# The three simulations of Samuelsen, "Mimicking Cox-regression", which used 1000 replicates.
# "unadjusted" is our "naive" variance and "adjusted" our "plugin". The default is "model".

simulate_samuelsen <- function(replicates) {
  designs <- samuelsen_designs()
  printed <- utils::read.csv("printed/samuelsen.csv")
  stack_rows(seq_along(designs), function(index) {
    design <- designs[[index]]
    runs <- run_replicates(replicates, 300 + index, function() samuelsen_estimates(design))
    stack_rows(names(design$truth), function(term) {
      setting <- paste0(names(designs)[index], "; ", term)
      stack_rows(c("unweighted", "weighted"), function(method) {
        own <- printed[printed$setting == setting & printed$method == method, ]
        figures <- samuelsen_figures(runs[term, , method, ], design$truth[[term]])
        values <- stats::setNames(own$value, own$statistic)
        figure_rows("Samuelsen", setting, method, figures, values)
      })
    })
  })
}

samuelsen_designs <- function() {
  list(
    binary = list(
      draw = samuelsen_binary, formula = y ~ Z, truth = c(Z = log(50), intercept = log(0.01))
    ),
    survival = list(
      draw = samuelsen_survival, formula = Surv(time, status) ~ Z1 + Z2, truth = c(Z1 = 1, Z2 = 1)
    ),
    repeated = list(
      draw = samuelsen_repeated, formula = y ~ Z + Zx + strata(person), truth = c(Z = 0.5, Zx = 0.5)
    )
  )
}

samuelsen_binary <- function(n = 1000) {
  z <- stats::runif(n)
  list(Z = z, y = stats::rbinom(n, 1, 0.01 * 50^z))
}

# As printed, hazards reach 2. Centring V and reversing the trend restores the stated bound of 0.5.
samuelsen_survival <- function(n = 1000) {
  z1 <- stats::rbinom(n, 1, 0.5)
  z2 <- z1 + stats::runif(n, -0.5, 0.5)
  hazards <- exp(outer(z1 + z2, -2.5 - log(2) + 0.1 * (1:10 - 10), `+`))
  event <- max.col(cbind(stats::runif(10 * n) < hazards, TRUE), "first")
  censoring <- sample(10, n, replace = TRUE)
  list(time = pmin(event, censoring), status = event <= censoring, Z1 = z1, Z2 = z2)
}

samuelsen_repeated <- function(people = 500, days = 100) {
  each_day <- function(values) rep(values, each = days)
  z <- rep(stats::runif(days, 0, 4), people)
  zx <- z * each_day(stats::rbinom(people, 1, 0.25))
  risk <- exp(each_day(stats::runif(people, -3, 3)) - 7.2 + 0.5 * z + 0.5 * zx)
  list(person = each_day(seq_len(people)), Z = z, Zx = zx, y = stats::runif(length(z)) < risk)
}

# An array of term by (estimate, model, naive and plug-in variance) by method. The paper does not
# say what it did with fitted risks of 1 or more; here those samples get `cap = 0.9`.
samuelsen_estimates <- function(design) {
  data <- list2DF(design$draw())
  fit <- function(...) dsurv::dsurv_rr(design$formula, data, ...)
  with_intercept <- function(fit, variances) {
    found <- estimates(fit, variances)
    found <- cbind(found, matrix(NA, nrow(found), 4 - ncol(found)))
    if (!"intercept" %in% names(design$truth)) {
      return(found)
    }
    baseline <- dsurv::dsurv_basehaz(fit, centered = FALSE)
    rbind(found, intercept = c(baseline$intercept, baseline$std.error^2, NA, NA))
  }
  weighted <- tryCatch(
    fit(efficient = TRUE),
    dsurv_error_efficient = function(error) fit(efficient = TRUE, cap = 0.9)
  )
  simplify2array(list(
    unweighted = with_intercept(fit(), c("model", "naive", "plugin")),
    weighted = with_intercept(weighted, weighted$variance)
  ))
}

samuelsen_figures <- function(runs, truth) {
  figures <- list(
    mean = mc_mean(runs[1, ]), "empirical variance" = mc_variance(runs[1, ]),
    "default variance" = mc_mean(runs[2, ]), "unadjusted variance" = mc_mean(runs[3, ]),
    "adjusted variance" = mc_mean(runs[4, ]), coverage = wald_coverage(runs[1, ], runs[2, ], truth)
  )
  Filter(function(figure) !is.na(figure[1]), figures)
}
