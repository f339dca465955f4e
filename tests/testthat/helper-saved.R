# Results of every kind, and what their methods say. The files in saved/ hold both, as each format
# version made them; to add one, call save_results() once.

results_to_save <- function() {
  data <- grouped_cohort(80, times = 4)
  # A formula's environment would be saved with the fit.
  model <- function(text) as.formula(text, globalenv())
  full <- model("Surv(entry, t, s) ~ x + factor(z) + strata(g) + offset(o) + cluster(family)")
  changing <- eval(quote(function(x, t, ...) x * t), globalenv())
  small(c(
    lapply(fitters, function(fitter) do.call(fitter, list(full, data, data$w))),
    list(
      plug_in = dsurv_pb(full, data, baseline = "efron"),
      efficient = dsurv_bp(full, data, efficient = TRUE, cap = 0.9),
      tt = dsurv_wmh(model("Surv(t, s) ~ z + tt(x)"), data, tt = changing),
      timed = dsurv_pb(model("Surv(t, s) ~ factor(z) + x + x:poly(.time, 2)"), data),
      mixed = dsurv_bp(model("Surv(t, s) ~ z + I(x * .time)"), data),
      matched = dsurv_exact(model("s ~ x + strata(family)"), data),
      rr = dsurv_rr(model("z ~ x + g"), data),
      frozen = dsurv_marginal(model("Surv(t, s) ~ I(x - mean(x)) + as.numeric(factor(g))"), data),
      rate = dsurv_rr(model("s ~ x + offset(log(t))"), data),
      cautioned = dsurv_pooled(model("Surv(t, s) ~ x + strata(family)"), data),
      routed = dsurv(model("Surv(t + o, s) ~ x + factor(z)"), data, weights = data$o),
      held = suppressWarnings(
        dsurv(model("Surv(t, s) ~ x + z + I(x + z)"), data, init = 1:3 / 10, iter.max = 0)
      ),
      smooth = dsurv(model("Surv(t, s) ~ factor(z) * log(.time) + I(x / 2)"), data, periods = 1:4),
      separate = dsurv_wmh(model("Surv(t, factor(s + s * z)) ~ x"), data),
      halved = suppressWarnings(dsurv_pb(model("Surv(t, factor(s + s * z)) ~ x"), data)),
      joint = dsurv(model("Surv(t, factor(s + s * z)) ~ x + strata(g)"), data, ties = "cloglog"),
      lingering = dsurv(model("Surv(t, factor(s + s * z)) ~ x"), data, subdistribution = "1"),
      firth = dsurv_bp(model("Surv(t, s) ~ x + factor(z)"), data, firth = TRUE),
      pooled_firth = dsurv_pooled(model("Surv(t, s) ~ x + strata(g)"), data, firth = TRUE),
      spline = dsurv(model("Surv(t, s) ~ pspline(x, df = 2) + ridge(z, o, theta = 3)"), data),
      gamma = dsurv(model("Surv(t, s) ~ x + strata(g) + frailty(family)"), data),
      gaussian = dsurv_pooled(
        model("Surv(t, s) ~ ridge(x) + frailty.gaussian(z, theta = 1)"), data
      ),
      counted = dsurv_bp(
        model("Surv(t, s) ~ poly(x, 2) + z + strata(g)"), cbind(data, .count = data$w * 1e8), data$o
      ),
      counted_rr = dsurv_rr(model("cbind(s, z) ~ scale(x)"), data, counts = data$w),
      firth_tables = dsurv_tables(
        array(c(5, 0, 3, 7), c(2, 2, 1)), model("~ 1"), method = "exact", firth = TRUE
      ),
      tables = dsurv_tables(aperm(UCBAdmissions, c(2, 1, 3)), model("~ 1")),
      ncc = dsurv_ncc(model("Surv(t, s) ~ z"), data)
    )
  ))
}

saved_answers <- function(fit) {
  answers <- list(coef(fit), vcov(fit), confint(fit), summary(fit)$coefficients, tidy(fit)$p.value)
  if (inherits(fit, "dsurv")) {
    answers <- c(answers, if (is_firth(fit) || has_frailty(fit)) {
      list(residuals(fit), summary(fit)$frailty)
    } else {
      list(vcov(fit, "robust"), residuals(fit), residuals(fit, "dfbeta"))
    })
  }
  if (is.null(fit$tt)) {
    answers <- c(answers, list(if (uses_time(fit)) predict(fit, times = 2) else predict(fit)))
  }
  if (inherits(fit, "dsurv") && is.null(fit$tt) && has_times(fit)) {
    rows <- data.frame(x = -1, z = 1, g = "a", o = 0)
    # Four times leave no room for a trend in a term that already changes with them.
    trends <- suppressWarnings(dsurv_zph(fit), classes = "dsurv_warning_variance")
    answers <- c(answers, list(survfit(fit, rows)$upper, trends$table))
  }
  if (is_smooth(fit)) {
    answers <- c(answers, list(dsurv_standardise(fit, list(z = 0:1, x = 0))$table))
  }
  answers
}

save_results <- function(path) {
  fits <- results_to_save()
  saveRDS(list(fits = fits, answers = lapply(fits, saved_answers)), path, compress = "xz")
}
