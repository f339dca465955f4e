# The calls that are timed. Each maker takes the data, does what a user would have done already,
# and returns the call as a function. `answer` turns its value into numbers to compare.

model <- function(data, left = NULL, more = NULL) {
  if (is.null(left)) {
    left <- if (is.null(data$start)) "Surv(time, status)" else "Surv(start, time, status)"
  }
  terms <- grep("^(x[0-9]+|age|sex|region|year|hospital|bmi|trt)$", names(data), value = TRUE)
  reformulate(c(terms, if ("o" %in% names(data)) "offset(o)", more), str2lang(left))
}

timed <- function(make, answer = coef) list(make = make, answer = answer)

fitting <- function(fitter, ..., left = NULL, more = NULL, answer = coef) {
  settings <- list(...)
  timed(function(data) {
    call <- as.call(c(str2lang(fitter), model(data, left, more), quote(data), settings))
    function() suppressWarnings(eval(call))
  }, answer)
}

with_errors <- function(fit) c(coef(fit), sqrt(diag(vcov(fit))))

first_values <- function(values) head(c(values), 100)

after_fit <- function(fitter, use, ..., answer = first_values) {
  force(fitter)
  timed(function(data) {
    fit <- fitter$make(data)()
    function() suppressWarnings(use(fit, data, ...))
  }, answer)
}

of_fit <- function(method) function(fit, data, ...) method(fit, ...)

hundred_curves <- function(fit, data, ...) survfit(fit, data[1:100, ], ...)$cumhaz

by_log_time <- function(x, t, ...) x * log(t)

p_values <- function(test) test$table[, "p"]

# The calls that every fitter has, each named for it. `...` chooses the fitter.
fitter_calls <- function(name, ...) {
  kinds <- c("", ", tt", ", .time", ", 100 robust curves", ", zph")
  setNames(nm = paste0(name, kinds), list(
    fitting(...), fitting(..., tt = by_log_time, more = "tt(x1)"),
    fitting(..., more = "x1:log(.time)"), after_fit(fitting(..., robust = TRUE), hundred_curves),
    after_fit(fitting(...), of_fit(dsurv_zph), answer = p_values)
  ))
}

bare_cox <- function(data) {
  x <- as.matrix(data[grep("^x", names(data))])
  y <- Surv(data$time, data$status)
  control <- survival::coxph.control()
  function() survival::coxph.fit(x, y, NULL, NULL, NULL, control, NULL, "breslow", resid = FALSE)
}

expanded_glm <- function(data) {
  function() {
    cuts <- sort(unique(data$time))
    periods <- survival::survSplit(Surv(time, status) ~ ., data, cut = cuts, episode = "period")
    glm(model(data, "status", "factor(period)"), binomial("cloglog"), periods)
  }
}

smooth_term <- "trt * splines::ns(.time, 3)"

smooth_curves <- function(data) {
  function() {
    formula <- model(data, more = smooth_term)
    fit <- dsurv_pooled(formula, data, robust = TRUE, periods = seq_len(max(data$time)))
    list(coefficients = coef(fit), curves = dsurv_standardise(fit, list(trt = 0:1)))
  }
}

smooth_glm <- function(data) {
  rows <- list2DF(lapply(data, rep, data$time))
  rows$.time <- sequence(data$time)
  rows$status <- rows$status * (rows$.time == rows$time)
  function() glm(model(data, "status", smooth_term), binomial, rows)
}

poisson_sandwich <- function(data) {
  function() {
    fit <- glm(model(data, "y"), poisson, data)
    c(coef(fit)[-1], sqrt(diag(sandwich::vcovHC(fit, "HC0")))[-1])
  }
}

whole_distribution <- function(method) {
  timed(function(data) function() PoissonBinomial::dpbinom(NULL, data$prob, method = method), bulk)
}

bulk <- function(density) density[which.max(density) + (-100:100)]

calls <- c(
  fitter_calls("bp", "dsurv_bp"), fitter_calls("wmh", "dsurv_wmh"), fitter_calls("pb", "dsurv_pb"),
  fitter_calls("exact", "dsurv_exact"), fitter_calls("marginal", "dsurv_marginal"),
  fitter_calls("logit", "dsurv_pooled"), fitter_calls("cloglog", "dsurv_pooled", link = "cloglog")
)

calls <- c(calls, list(
  `bp, robust` = fitting("dsurv_bp", robust = TRUE, answer = with_errors),
  `wmh, robust` = fitting("dsurv_wmh", robust = TRUE, answer = with_errors),
  `exact, 1 thread` = fitting("dsurv_exact", threads = 1),
  `pb, 1 thread` = fitting("dsurv_pb", threads = 1),
  `exact, 2 threads` = fitting("dsurv_exact", threads = 2),
  `pb, 2 threads` = fitting("dsurv_pb", threads = 2),
  `exact, sets` = fitting("dsurv_exact", left = "case", more = "strata(set)"),
  `exact, strata` = fitting("dsurv_exact", more = "strata(set)"),
  `marginal, strata` = fitting(
    "dsurv_marginal", more = "strata(set)", answer = function(fit) fit$loglik[2] / fit$n
  ),
  `bp, residuals` = after_fit(calls$bp, of_fit(residuals)),
  `bp, dfbeta` = after_fit(calls$bp, of_fit(residuals), "dfbeta"),
  `bp, predict` = after_fit(calls$bp, of_fit(predict)),
  `wmh, survival` = after_fit(calls$wmh, of_fit(predict), type = "survival"),
  `pb, residuals` = after_fit(calls$pb, of_fit(residuals)),
  `pb, dfbeta` = after_fit(calls$pb, of_fit(residuals), "dfbeta"),
  `pb, profile` = after_fit(calls$pb, of_fit(confint), method = "profile"),
  `pb, Wald` = after_fit(calls$pb, of_fit(confint)),
  rr = fitting("dsurv_rr", left = "y", variance = "robust", answer = with_errors),
  sample = timed(function(data) {
    function() suppressWarnings(dsurv_sample(Surv(start, time, status) ~ 1, data, "simple", m = 5))
  }, function(sets) sum(sets$case)),
  dpoisbinom = timed(function(data) function() dpoisbinom(0:nrow(data), data$prob), bulk),
  coxph = fitting("coxph", ties = "breslow"),
  coxph.fit = timed(bare_cox),
  `coxph, robust` = fitting("coxph", ties = "breslow", robust = TRUE, answer = with_errors),
  `coxph, Efron` = fitting("coxph"),
  `coxph, exact` = fitting("coxph", ties = "exact"),
  `coxph, tt` = fitting("coxph", ties = "breslow", tt = by_log_time, more = "tt(x1)"),
  `coxph, Efron, tt` = fitting("coxph", tt = by_log_time, more = "tt(x1)"),
  `coxph, Efron, strata` = fitting("coxph", more = "strata(set)"),
  `coxph, exact, strata` = fitting("coxph", ties = "exact", more = "strata(set)"),
  `coxph, curves` = after_fit(
    fitting("coxph", ties = "breslow", model = TRUE), hundred_curves, se.fit = FALSE
  ),
  cox.zph = after_fit(fitting("coxph", x = TRUE), of_fit(cox.zph), answer = p_values),
  `cox.zph, Breslow` = after_fit(
    fitting("coxph", ties = "breslow", x = TRUE), of_fit(cox.zph),
    answer = p_values
  ),
  `Breslow's score` = after_fit(calls$bp, breslow_step, answer = identity),
  `the integral` = after_fit(fitting("dsurv_marginal", more = "strata(set)"), marginal_likelihood),
  clogit = fitting("clogit", left = "case", more = "strata(set)"),
  `expansion and glm` = timed(expanded_glm, function(fit) coef(fit)[2:11]),
  `smooth, two curves` = timed(smooth_curves), `glm alone` = timed(smooth_glm),
  `Poisson glm and vcovHC` = timed(poisson_sandwich, identity),
  ccwc = timed(function(data) {
    function() {
      suppressWarnings(Epi::ccwc(start, time, status, controls = 4, data = data, silent = TRUE))
    }
  }, function(sets) sum(sets$Fail)),
  `PoissonBinomial, DivideFFT` = whole_distribution("DivideFFT"),
  `PoissonBinomial, Convolve` = whole_distribution("Convolve")
))

with_causes <- function(...) fitting(..., left = "Surv(time, cause)")

multistate <- function(...) {
  timed(function(data) {
    call <- call(
      "coxph", model(data, "Surv(time, cause)"), quote(data),
      id = quote(seq_along(time))
    )
    call <- as.call(c(as.list(call), ...))
    function() eval(call)
  })
}

expanded_multinom <- function(data) {
  function() {
    cuts <- sort(unique(data$time))
    periods <- survival::survSplit(Surv(time, status) ~ ., data, cut = cuts, episode = "period")
    periods$cause[periods$status == 0] <- "0"
    nnet::multinom(model(data, "cause", "factor(period)"), periods, trace = FALSE)
  }
}

fine_gray <- function(data) {
  function() cmprsk::crr(data$time, as.integer(data$cause) - 1, data[paste0("x", 1:10)])
}

calls <- c(calls, list(
  multinomial = fitting("dsurv_pooled", link = "multinomial"),
  `bp, causes` = with_causes("dsurv_bp"), `wmh, causes` = with_causes("dsurv_wmh"),
  `exact, causes` = with_causes("dsurv_exact"), `logit, causes` = with_causes("dsurv_pooled"),
  `marginal, causes` = with_causes("dsurv_marginal"), `pb, causes` = with_causes("dsurv_pb"),
  `cloglog, causes` = with_causes("dsurv_pooled", link = "cloglog"),
  `multinomial, causes` = with_causes("dsurv_pooled", link = "multinomial"),
  `bp, subdistribution` = with_causes("dsurv_bp", subdistribution = "1"),
  `cloglog, subdistribution` = with_causes("dsurv_pooled", link = "cloglog", subdistribution = "1"),
  `multi-state coxph` = multistate(), `multi-state coxph, Breslow` = multistate(ties = "breslow"),
  `expansion and multinom` = timed(expanded_multinom, function(fit) c(t(coef(fit)[, 2:11]))),
  crr = timed(fine_gray, function(fit) fit$coef)
))

with_spline <- function(fitter, ...) {
  timed(function(data) {
    formula <- update(model(data), ~ . - x1 + pspline(x1))
    function() fitter(formula, data, ...)
  })
}

with_frailty <- function(fitter, law, ...) {
  fitting(fitter, ..., more = sprintf("frailty(group, '%s')", law))
}

# By Laplace's formula, with lme4's settings for speed. The expansion is not timed.
expanded_glmer <- function(data) {
  periods <- survival::survSplit(Surv(time, status) ~ ., data, cut = unique(data$time))
  formula <- model(data, "status", c("factor(time)", "(1 | group)"))
  control <- lme4::glmerControl("nloptwrap", calc.derivs = FALSE)
  function() suppressWarnings(lme4::glmer(formula, periods, binomial("cloglog"), control))
}

penalised_methods <- c("bp", "exact", "marginal", "pb", "logit", "cloglog")

calls <- c(
  calls,
  lapply(setNames(penalised_methods, paste0(penalised_methods, ", Firth")), function(method) {
    fitting("dsurv", ties = method, firth = TRUE)
  }),
  list(
    `bp, pspline` = with_spline(dsurv_bp), `coxph, pspline` = with_spline(coxph, ties = "breslow"),
    `Gaussian frailty` = with_frailty("dsurv", "gaussian"),
    `gamma frailty` = with_frailty("dsurv", "gamma"),
    # Its usual 10 rounds stop short of the variance here.
    `coxph, gamma frailty` = with_frailty("coxph", "gamma", outer.max = 50),
    glmer = timed(expanded_glmer, function(fit) lme4::fixef(fit)[2:11])
  )
)
