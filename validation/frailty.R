# Coverage under a shared frailty, with a baseline hazard of 0.8 over the `periods`. x varies within
# groups and has the coefficient 0.7; z is the group's own, and has -0.5.

frailty_settings <- data.frame(
  law = c("gamma", "gamma", "gamma", "gaussian", "gaussian", "gamma", "gamma"),
  link = c("cloglog", "cloglog", "cloglog", "cloglog", "logit", "logit", "cloglog"),
  groups = c(250, 100, 50, 100, 100, 50, 100), size = c(2, 5, 20, 5, 5, 10, 3),
  theta = c(1, 0.5, 0.5, 1, 1, 0.5, 0.5), periods = c(4, 4, 4, 4, 4, 4, 200)
)

frailty_hazard <- function(setting, x, z, b) {
  link <- stats::make.link(setting$link)
  link$linkinv(link$linkfun(0.8 / setting$periods) + 0.7 * x - 0.5 * z + b)
}

# The effects at these quantiles of their law.
frailty_quantiles <- function(setting, p) {
  if (setting$law == "gaussian" || setting$theta == 0) {
    return(stats::qnorm(p, 0, sqrt(setting$theta)))
  }
  log(stats::qgamma(p, 1 / setting$theta, 1 / setting$theta))
}

frailty_trial <- function(setting) {
  group <- rep(seq_len(setting$groups), each = setting$size)
  b <- frailty_quantiles(setting, stats::runif(setting$groups))[group]
  x <- stats::rbinom(length(group), 1, 0.5)
  z <- group %% 2
  event <- 1 + floor(stats::rexp(length(group)) / -log1p(-frailty_hazard(setting, x, z, b)))
  data <- data.frame(
    group, x, z,
    time = pmin(event, setting$periods), status = event <= setting$periods
  )
  fit <- dsurv::dsurv_pooled(
    Surv(time, status) ~ x + z + frailty(group, setting$law), data,
    link = setting$link
  )
  list(fit = fit, first = b[1])
}

frailty_study <- function(replicates, setting, label, seed) {
  surviving <- function(b) (1 - frailty_hazard(setting, 1, 1, b))^(setting$periods / 2)
  averaged <- mean(surviving(frailty_quantiles(setting, stats::ppoints(1e5))))
  runs <- run_replicates(replicates, seed, function() {
    trial <- frailty_trial(setting)
    curves <- survfit(trial$fit, data.frame(x = 1, z = 1, group = c(NA, 1)), conf.type = "log-log")
    halfway <- findInterval(setting$periods / 2, curves$time)
    limits <- rbind(
      stats::confint(trial$fit), stats::confint(trial$fit, "theta"),
      cbind(curves$lower[halfway, ], curves$upper[halfway, ])
    )
    truths <- c(0.7, -0.5, setting$theta, averaged, surviving(trial$first))
    limits[, 1] <= truths & truths <= limits[, 2]
  })
  quantities <- c(
    "coefficient", "group's coefficient", "variance", "averaged curve", "group's curve"
  )
  figures <- stats::setNames(lapply(asplit(runs, 1), mc_coverage), paste("coverage,", quantities))
  figure_rows("frailty", label, setting$link, figures)
}

# How often the test of no frailty rejects at 5% when there is none.
frailty_size <- function(replicates, setting, label, seed) {
  runs <- run_replicates(replicates, seed, function() {
    summary(frailty_trial(setting)$fit, conf.int = FALSE)$frailty$test[["pvalue"]] < 0.05
  })
  figure_rows("frailty", label, setting$link, list(`size of the test` = mc_coverage(runs)))
}

simulate_frailty <- function(replicates) {
  settings <- rbind(frailty_settings, transform(frailty_settings[c(2, 4), ], theta = 0))
  stack_rows(seq_len(nrow(settings)), function(k) {
    setting <- settings[k, ]
    parts <- setting[c("law", "theta", "groups", "size", "periods")]
    label <- do.call(sprintf, c("%s, theta %g, %g groups of %g, %g periods", parts))
    study <- if (setting$theta > 0) frailty_study else frailty_size
    study(replicates, setting, label, 1700 + k)
  })
}
