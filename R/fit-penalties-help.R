#' Firth's penalty, penalised terms and shared frailty
#'
#' `firth = TRUE` keeps the estimates of small or separated data finite. survival's [ridge()] and
#' [pspline()] shrink or smooth an effect. Its [frailty()] gives each group a random intercept.
#' `vignette("penalties", "dsurv")` has an example of each.
#'
#' | What | Fitters | Not with |
#' |---|---|---|
#' | `firth = TRUE` | All but [dsurv_wmh()] | The terms below; a robust variance |
#' | `ridge()`, `pspline()` | All six fitters | Interactions; `.time` or `tt()` inside them |
#' | `frailty()` | [dsurv_pooled()] | A second one; interactions; `tt()`; a robust variance |
#'
#' [dsurv_tables()] takes `firth = TRUE` too, with `method = "exact"`. None of the three serves
#' competing risks, `efficient = TRUE`, or a baseline of [dsurv_pb()] other than `"profile"`. Each
#' such call is refused, where `coxph(ties = "exact")` would fall back on another method.
#'
#' @section Firth's penalty:
#'
#' The fit maximises the log likelihood plus half the log determinant of its information. The
#' estimates are finite, though not unbiased. The standard errors are those of the method's own
#' variance at the estimate. That sum can have several peaks, and the fit reports the one that it
#' reaches. Offsets that span more than 30 can put the peaks far apart, and draw a warning.
#'
#' `print()`, `summary()`, `confint()`, `tidy()` and the forest plot give penalised likelihood ratio
#' tests and profile intervals, at the cost of a few fits for each coefficient. Ask for Wald's with
#' `confint(method = "wald")`. For [dsurv_bp()] each statistic is divided by the ratio of the chosen
#' variance to the naive one, so `variance = "naive"` gives the intervals of Heinze and Schemper.
#'
#' The penalty depends on the model and on its units. So `anova()` and `drop1()` hold coefficients
#' at 0 within the larger model and keep all its information, and there is no `logLik()`, AIC or
#' `step()`. `loglik` is penalised.
#'
#' [dsurv_pooled()] penalises its intercepts too, which adds about half an event at each time.
#' Curves and residuals solve for the intercepts again without that. The standard errors count the
#' added events, so with light ties they are up to 18% too small, and the fit warns from 10%.
#'
#' @section Ridge and spline terms:
#'
#' Their arguments are survival's, and so are the search for `theta` and the printout, in which a
#' spline has a linear part and a nonlinear one. `df` is met only to within 0.1, and `df = 0` asks
#' for the best AIC. The search goes on for 30 rounds where `coxph` stops at 10, and warns if that
#' is not enough. `ridge()` takes numbers, and scales them by their variances before `subset`,
#' missing values and weights.
#'
#' `se(coef)` and the intervals allow for the bias of shrinking, and `se2` is the sampling spread
#' alone. Either follows the chosen `variance`. Tests and the AIC count effective degrees of
#' freedom, and are approximate; there is no score test. Within one fit, `anova()` and `drop1()`
#' keep each `theta`. [dsurv_zph()] tests a term in as many of its least penalised directions as it
#' has degrees of freedom. [termplot()] draws a spline with its band, and `tidy()` has each
#' coefficient.
#'
#' @section Shared frailty:
#'
#' `frailty(g)` multiplies the hazard, or under the logit link the odds, of each group of `g` by a
#' gamma variable with mean 1 and variance `theta`. With `distribution = "gaussian"` it adds a
#' normal one of variance `theta` to the linear predictor. `theta` may be given, or set by the
#' groups' effective `df`. Otherwise it is found with the coefficients by maximum likelihood, with
#' each group integrated by adaptive quadrature, so survival's methods `"reml"` and `"aic"` are
#' refused. Weights repeat rows within their group. The law is that of the groups as they enter,
#' with no allowance for late entry.
#'
#' `summary()` and `confint(fit, "theta")` give the profile interval of `theta`. The test that it is
#' 0 allows for the boundary, as does `anova()` of a pooled fit and the same with a frailty. The
#' other tests estimate `theta` anew. The AIC counts it as one parameter.
#'
#' [survfit()][survfit.dsurv] and [predict()][predict.dsurv] are for a row's own group, with the
#' error of its predicted effect. Where `newdata` lacks the group or has `NA`, curves and hazards
#' are averaged over groups, and the linear predictor has an effect of 0, as baselines always have.
#' Residuals, concordance and the plot of events take the predicted effects as known, and
#' [dsurv_zph()] is the frailty model's score test. Score and dfbeta residuals, errors with
#' `collapse`, and [dsurv_standardise()] are refused.
#'
#' Under the gamma law the effect of a group with few events has a long lower tail, which the field
#' `fvar` misses. So predictions take as its error the root mean square distance from `frail`, given
#' the group's data.
#'
#' Separated data are refused: put the covariate in `ridge()`. [dsurv-limits] has the most event
#' times and groups that a frailty can take.
#'
#' @section Fields:
#'
#' | Field | Holds |
#' |---|---|
#' | `firth` | `TRUE`, or absent |
#' | `df` | Each term's effective degrees of freedom |
#' | `pterms` | For each term 0, or 1 if it is penalised, or 2 for a frailty |
#' | `var2` | The variance that `se2` is from |
#' | `history` | For each such term: `theta`, `done`, and a search's rounds or `c.loglik` |
#' | `penalty` | 0, and what ridges and splines cost at the estimate; `loglik` leaves it out |
#' | `iter` | With such a penalty, the rounds and then the steps in all |
#' | `frail`, `fvar` | Each group's most likely effect on the linear predictor, and its variance |
#'
#' `theta` is the one that was used, where `coxph` keeps its next guess. The summary's `frailty` is
#' a list with `theta`, `conf.int` and `test`.
#'
#' @references
#' Firth (1993), Bias reduction of maximum likelihood estimates.
#'
#' Heinze and Schemper (2001), A solution to the problem of monotone likelihood in Cox regression.
#'
#' Gray (1992), Flexible methods for analyzing survival data using splines, with applications to
#' breast cancer prognosis.
#' @examples
#' rats <- transform(survival::rats, time = ceiling(time / 13))
#' dsurv(Surv(time, status) ~ rx, rats, subset = sex == "m", firth = TRUE)
#' summary(dsurv(Surv(time, status) ~ rx + sex + frailty(litter), rats))
#'
#' smooth <- dsurv(Surv(ceiling(time / 30), status) ~ trt + pspline(karno, df = 3), veteran)
#' smooth
#' termplot(smooth, terms = 2, se = TRUE)
#' @name dsurv-penalties
NULL
