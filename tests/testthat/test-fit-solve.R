test_that("large data with causes, which start from a sample, solve as they do from 0", {
  data <- competing_data(1, 60000)
  for (method in c("marginal", "pb", "multinomial", "cloglog")) {
    warm <- fit_causes(method, Surv(time, cause) ~ x + z, data)
    cold <- fit_causes(method, Surv(time, cause) ~ x + z, data, init = numeric(4))
    expect_equal(warm$loglik, cold$loglik)
    expect_equal(coef(warm), coef(cold), tolerance = 1e-6)
  }
})
