# The calls that are timed. Each maker takes the data, does what a user would have done already,
# and returns the call as a function. `answer` turns its value into numbers to compare.

model <- function(data, left = NULL, more = NULL) {
  if (is.null(left)) {
    left <- if (is.null(data$start)) "Surv(time, status)" else "Surv(start, time, status)"
  }
  reformulate(c(grep("^x", names(data), value = TRUE), more), str2lang(left))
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

after_fit <- function(fitter, method, ...) {
  timed(function(data) {
    fit <- fitting(fitter)$make(data)()
    function() suppressWarnings(method(fit, ...))
  }, function(values) head(c(values), 100))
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

calls <- list(
  bp = fitting("dsurv_bp"),
  wmh = fitting("dsurv_wmh"),
  pb = fitting("dsurv_pb"),
  exact = fitting("dsurv_exact"),
  marginal = fitting("dsurv_marginal"),
  logit = fitting("dsurv_pooled"),
  cloglog = fitting("dsurv_pooled", link = "cloglog"),
  `bp, robust` = fitting("dsurv_bp", robust = TRUE, answer = with_errors),
  `wmh, robust` = fitting("dsurv_wmh", robust = TRUE, answer = with_errors),
  `exact, 1 thread` = fitting("dsurv_exact", threads = 1),
  `pb, 1 thread` = fitting("dsurv_pb", threads = 1),
  `exact, 2 threads` = fitting("dsurv_exact", threads = 2),
  `pb, 2 threads` = fitting("dsurv_pb", threads = 2),
  `exact, sets` = fitting("dsurv_exact", left = "case", more = "strata(set)"),
  `bp, residuals` = after_fit("dsurv_bp", residuals),
  `bp, dfbeta` = after_fit("dsurv_bp", residuals, "dfbeta"),
  `bp, predict` = after_fit("dsurv_bp", predict),
  `wmh, survival` = after_fit("dsurv_wmh", predict, type = "survival"),
  `pb, residuals` = after_fit("dsurv_pb", residuals),
  `pb, dfbeta` = after_fit("dsurv_pb", residuals, "dfbeta"),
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
  clogit = fitting("clogit", left = "case", more = "strata(set)"),
  `expansion and glm` = timed(expanded_glm, function(fit) coef(fit)[2:11]),
  `Poisson glm and vcovHC` = timed(poisson_sandwich, identity),
  ccwc = timed(function(data) {
    function() {
      suppressWarnings(Epi::ccwc(start, time, status, controls = 4, data = data, silent = TRUE))
    }
  }, function(sets) sum(sets$Fail)),
  `PoissonBinomial, DivideFFT` = whole_distribution("DivideFFT"),
  `PoissonBinomial, Convolve` = whole_distribution("Convolve")
)
