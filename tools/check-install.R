# Run by tools/check-install. The dsurv in the library named on the command line must fit a model.

library(dsurv, lib.loc = commandArgs(trailingOnly = TRUE))
model <- Surv(time, status) ~ trt + karno
ours <- dsurv_bp(model, data = survival::veteran)
reference <- survival::coxph(model, data = survival::veteran, ties = "breslow")
stopifnot(all.equal(coef(ours), coef(reference), tolerance = 1e-6))
