# An awkward case again, under Firth's penalty, with a penalised term or with a frailty.

fuzz_terms <- list(
  penalty = alist(
    ridge(o, z, theta = 1), ridge(o, family), pspline(o, df = 2), pspline(z, theta = 0.5)
  ),
  frailty = alist(
    frailty(family), frailty(f, "gaussian"), frailty(g), frailty(family, "gaussian", theta = 2)
  )
)

penalised_case <- function(case, seed) {
  withr::local_seed(seed)
  kind <- c("firth", "firth", "penalty", "frailty")[seed %/% 10 %% 4 + 1]
  fitters <- switch(kind, firth = c(1, 4, 8:11), penalty = c(1, 3, 4, 8:11), frailty = 10:11)
  given <- as.list(case$call)[intersect(c("formula", "data", "weights", "tt"), names(case$call))]
  call <- as.call(c(as.list(fuzz_methods[[sample(fitters, 1)]]), given))
  if (kind == "firth") {
    call$firth <- TRUE
  } else {
    call$formula[[3]] <- call("+", call$formula[[3]], fuzz_terms[[kind]][[sample(4, 1)]])
  }
  call$variance <- if (kind != "penalty") "model"
  replace(case, "call", list(call))
}

penalty_calls <- alist(
  length(utils::capture.output(fit, summary(fit))), tidy(fit)[kept, -1], fit$df,
  atan(confint(fit, method = "profile")[kept, ]), residuals(fit), predict(fit, se.fit = TRUE),
  atan(as.double(summary(fit)$frailty$conf.int)), length(anova(fit)), dsurv_zph(fit)$table,
  unclass(survfit(fit, rows))[c("surv", "cumhaz", "std.chaz")], survfit(fit)$surv
)

penalty_faults <- function(case, seed) {
  case <- penalised_case(case, seed)
  variant_faults(case, penalty_calls, function(fit, rows) {
    has_one_peak <- !"peaks" %in% names(fit$cautions)
    c(order = if (has_one_peak && !same_when_reversed(fit, case)) "the rows' order matters")
  })
}

same_when_reversed <- function(fit, case) {
  reversed <- case$data[rev(seq_len(nrow(case$data))), ]
  other <- judge(eval(case$call, list(data = reversed)), coef)
  if (other$announced) {
    return(is.null(other$fault))
  }
  errors <- sqrt(diag(vcov(fit)))
  gaps <- c(coef(other$value) - coef(fit), sqrt(diag(vcov(other$value))) - errors)
  all(abs(gaps) < 1e-3 * errors, na.rm = TRUE)
}
