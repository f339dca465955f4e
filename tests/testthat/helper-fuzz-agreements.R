# Quantities that must agree in any fit. `rows` are the fit's rows as new data, and `some` picks a
# few of them out of order.

agreements <- list(
  # One quantity by two routes.
  alist(predict(fit), predict(fit, rows)),
  alist(predict(fit, type = "expected"), predict(fit, rows, "expected")),
  alist(predict(fit, type = "expected"), predict(fit, type = "expected", se.fit = TRUE)$fit),
  alist(residuals(fit)[counted], (rows$s - predict(fit, rows, "expected"))[counted]),
  alist(
    summary(survfit(fit, rows[1, ]), times = last, extend = TRUE)[c("surv", "std.err")],
    predict(fit, rows[1, ], "survival", times = last, se.fit = TRUE)
  ),
  alist(survfit(fit, censor = FALSE)$surv, dsurv_basehaz(fit)$survival),
  alist(vcov(fit, "robust", complete = FALSE), crossprod(cbind(dfbeta)[, kept, drop = FALSE])),
  # Predicting a subset is subsetting the predictions.
  alist(predict(fit, rows[some, ], se.fit = TRUE), lapply(predict(fit, se.fit = TRUE), `[`, some)),
  alist(predict(fit, rows[some, ], "terms"), predict(fit, type = "terms")[some, ]),
  alist(
    predict(fit, rows[some, ], "survival", times = last, se.fit = TRUE),
    lapply(predict(fit, rows, "survival", times = last, se.fit = TRUE), `[`, some)
  )
)

broken_agreements <- function(fit, case) {
  rows <- case$data[row.names(fit$model), ]
  counted <- if (is.null(case$call$weights)) TRUE else rows$w > 0
  is_near <- if (grepl("strata", deparse1(case$call$formula))) rows$g == rows$g[1] else TRUE
  scope <- list2env(list(
    fit = fit, rows = rows, counted = counted, kept = !is.na(coef(fit)),
    some = unique(c(nrow(rows), 1)), last = max(rows$t[is_near & counted], -Inf)
  ))
  delayedAssign(
    "dfbeta", residuals(fit, "dfbeta", collapse = !is.null(fit$nclusters)),
    assign.env = scope
  )
  faults <- lapply(agreements, function(pair) {
    sides <- lapply(pair, function(call) judge(eval(call, scope), announced = TRUE))
    values <- lapply(sides, function(side) as.double(unlist(side$value)))
    is_refused <- vapply(sides, function(side) is.null(side$value), NA)
    c(sides[[1]]$fault, sides[[2]]$fault, if (!any(is_refused)) do.call(difference, values))
  })
  unlist(stats::setNames(faults, vapply(agreements, function(pair) deparse1(pair[[1]]), "")))
}

# survival gives NaN for the standard error of a curve at 0, where predict() gives 0.
difference <- function(a, b) {
  a[is.nan(a) & b %in% 0] <- 0
  is_same <- length(a) == length(b) && identical(is.na(a), is.na(b)) &&
    all(a == b | abs(a - b) <= 1e-6 * max(1, abs(a[is.finite(a)])), na.rm = TRUE)
  if (!is_same) "the two routes differ"
}

# Sampling weights have no scale, so neither may the warnings about them.
scaled_warnings <- function(case) {
  kinds <- lapply(c(1, 1.001, 1 / 64, 1000), function(scale) {
    call <- case$call
    call$weights <- bquote(.(scale) * .(if (is.null(call$weights)) quote(t^0) else quote(w)))
    call$robust <- TRUE
    fit <- judge(eval(call, case["data"]), announced = TRUE)$value
    # Where the search stopped on its way to infinity, a variance's sign is rounding error.
    if (!is.null(fit)) c("fit", setdiff(names(fit$cautions), if (any(fit$infinite)) "variance"))
  })
  takes_fractions <- !is.null(kinds[[2]])
  if (takes_fractions && length(unique(kinds)) > 1) {
    changed <- setdiff(unlist(kinds), Reduce(intersect, kinds))
    c(weights = paste("their scale changes the warnings:", toString(changed)))
  }
}
