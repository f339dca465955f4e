# Data with competing risks, and slow literal versions of their models.

cause_fitters <- list(
  bp = dsurv_bp, wmh = dsurv_wmh, exact = dsurv_exact, logit = dsurv_pooled,
  multinomial = function(...) dsurv_pooled(..., link = "multinomial"),
  cloglog = function(...) dsurv_pooled(..., link = "cloglog"),
  marginal = dsurv_marginal, pb = dsurv_pb
)

# Arguments are passed as values, so that `weights` and `id` are found.
fit_causes <- function(method, ...) {
  suppressWarnings(
    do.call(cause_fitters[[method]], list(...)),
    classes = paste0("dsurv_warning_", c("competing", "small_sets"))
  )
}

unscaled <- function(expr) suppressWarnings(expr, classes = "dsurv_warning_hazard")

mgus_years <- local({
  rows <- survival::mgus2
  rows$month <- ifelse(rows$pstat == 1, rows$ptime, rows$futime)
  rows$year <- ceiling(rows$month / 12)
  rows$event <- factor(ifelse(rows$pstat == 1, 1, 2 * rows$death), 0:2, c("censor", "pcm", "death"))
  rows
})

twelve <- data.frame(
  time = rep(1:3, c(5, 4, 3)), cause = factor(c(1, 1, 2, 2, 0, 1, 2, 2, 0, 1, 2, 2)),
  x = c(1, 2, 0, 1, 1, 0, 2, 0, 1, 2, 1, 0)
)

# Follow-up lasts for up to so many `periods`. Some rows have a late `start`.
competing_data <- function(seed, n = 150, periods = 6, causes = 2) {
  withr::with_seed(seed, {
    rows <- data.frame(
      x = rnorm(n), z = rbinom(n, 1, 0.5), g = sample(c("a", "b"), n, TRUE), o = rnorm(n, 0, 0.2),
      w = sample(3, n, TRUE), id = seq_len(n), family = sample(n %/% 3, n, TRUE)
    )
    rates <- exp(cbind(rows$x, rows$z) %*% rbind(c(0.6, -0.3, 0.2), c(-0.4, 0.5, 0))[, 1:causes])
    times <- cbind(pmin(rexp(n, 0.4), 0.999), matrix(rexp(n * causes, rates / causes), n))
    rows$time <- ceiling(periods * apply(times, 1, min))
    rows$k <- max.col(-times, "first") - 1
    rows$cause <- factor(rows$k, 0:causes, c("none", "a", "b", "c")[0:causes + 1])
    rows$start <- floor(runif(n) * rows$time) * rbinom(n, 1, 0.3)
    rows
  })
}

# A row for each subject and period at risk.
cause_periods <- function(data) {
  sizes <- data$time - data$start
  long <- data[rep(seq_len(nrow(data)), sizes), ]
  long$period <- long$start + sequence(sizes)
  long$k <- long$k * (long$period == long$time)
  long$cause <- factor(long$k, seq_len(nlevels(data$cause)) - 1, levels(data$cause))
  long
}

# The chances of each cause at one time, for rows of `mu`.
literal_chances <- function(mu, link) {
  total <- rowSums(mu)
  if (link == "multinomial") mu / (1 + total) else -expm1(-total) * mu / total
}

# A joint likelihood on the expanded rows, by Fisher scoring in all its parameters. Slopes are
# numerical, so nothing but the chances is shared with the package. Every time needs a survivor.
literal_joint <- function(data, link) {
  long <- cause_periods(data)
  long$set <- paste(long$g, long$period)
  long <- long[long$set %in% long$set[long$k > 0], ]
  count <- nlevels(data$cause) - 1
  cells <- unique(long[long$k > 0, c("set", "k", "g", "period")])
  cell <- outer(long$set, 1:count, function(set, k) match(paste(set, k), paste(cells$set, cells$k)))
  x <- cbind(long$x, long$z)
  slopes <- nrow(cells) + seq_len(2 * count)
  chances <- function(eta) {
    cbind(1 - rowSums(literal_chances(exp(eta), link)), literal_chances(exp(eta), link))
  }
  columns <- lapply(1:count, function(k) {
    own <- matrix(0, nrow(long), max(slopes))
    own[cbind(which(!is.na(cell[, k])), stats::na.omit(cell[, k]))] <- 1
    own[, slopes[2 * k - 1:0]] <- x
    own
  })
  theta <- c(rep(-3, nrow(cells)), numeric(2 * count))
  for (step in 1:14) {
    eta <- sapply(columns, `%*%`, theta) + long$o + ifelse(is.na(cell), -Inf, 0)
    p <- chances(eta)
    by_eta <- lapply(1:count, function(k) {
      (chances(eta + 1e-5 * (col(eta) == k)) - chances(eta - 1e-5 * (col(eta) == k))) / 2e-5
    })
    of_log <- lapply(0:count + 1, function(to) {
      parts <- Map(function(slope, own) slope[, to] * own, by_eta, columns)
      Reduce(`+`, parts) / pmax(p[, to], 1e-300)
    })
    scores <- long$w * Reduce(`+`, Map(function(own, k) own * (long$k == k), of_log, 0:count))
    squares <- Map(function(own, k) crossprod(own * sqrt(long$w * p[, k + 1])), of_log, 0:count)
    bread <- solve(Reduce(`+`, squares))
    change <- c(bread %*% colSums(scores))
    theta <- theta + change / max(1, abs(change))
  }
  list(
    theta = theta, slopes = slopes, cells = cells, model = bread,
    robust = bread %*% crossprod(rowsum(scores, long$family)) %*% bread,
    loglik = sum(long$w * log(p[cbind(seq_len(nrow(long)), long$k + 1)]))
  )
}

# The incidence of each cause by `time`, for one `row`, from a literal fit's parameters.
literal_incidence <- function(fit, theta, row, time, link) {
  beta <- matrix(theta[fit$slopes], 2)
  incidence <- numeric(ncol(beta))
  for (period in sort(unique(fit$cells$period[fit$cells$g == row$g & fit$cells$period <= time]))) {
    at <- which(fit$cells$g == row$g & fit$cells$period == period)
    intercepts <- replace(rep(-Inf, ncol(beta)), fit$cells$k[at], theta[at])
    mu <- exp(intercepts + row$o + c(row$x, row$z) %*% beta)
    incidence <- incidence + (1 - sum(incidence)) * c(literal_chances(mu, link))
  }
  incidence
}

# The slope of `f` in each entry of `at`, as a row.
numeric_slopes <- function(f, at) {
  do.call(rbind, lapply(seq_along(at), function(k) {
    (f(replace(at, k, at[k] + 1e-5)) - f(replace(at, k, at[k] - 1e-5))) / 2e-5
  }))
}

# The infinitesimal jackknife of what `estimate` makes of weights, for the clusters `family`.
jackknife_variance <- function(estimate, data) {
  family <- match(data$family, unique(data$family))
  crossprod(numeric_slopes(function(by) estimate(data$w * by[family]), rep(1, max(family))))
}
