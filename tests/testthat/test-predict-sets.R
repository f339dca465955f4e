test_that("a matched row's chance of being the case is the same by every route", {
  fit <- dsurv_exact(case ~ spontaneous + induced + strata(stratum), infert)
  risk <- exp(predict(fit))
  chance <- risk / ave(risk, infert$stratum, FUN = sum)
  expect_equal(chance[[1]], 0.866, tolerance = 1e-3)
  expect_equal(predict(fit, type = "expected"), chance)
  expect_equal(predict(fit, type = "hazard"), chance)
  expect_equal(predict(fit, infert, "expected"), chance)
  expect_equal(predict(fit, infert[names(infert) != "case"], "expected"), chance)
  found <- predict(fit, type = "expected", se.fit = TRUE)
  x <- cbind(infert$spontaneous, infert$induced)
  slopes <- chance * (x - rowsum(chance * x, infert$stratum)[infert$stratum, ])
  expect_equal(found$fit, chance)
  expect_same_numbers(found$se.fit, sqrt(rowSums(slopes %*% vcov(fit) * slopes)))
})

test_that("sets that the fit did not see are scored from their own rows", {
  fit <- dsurv_exact(case ~ spontaneous + strata(stratum), infert)
  for (label in c(1000, 5)) {
    new <- data.frame(stratum = label, spontaneous = 0:2, case = c(0, 0, 1))
    found <- expect_silent(predict(fit, new, "expected"))
    expect_same_numbers(found, c(0.067713, 0.219668, 0.712619), 1e-5)
  }
  new$case <- c(1, 0, 1)
  pairs <- exp(coef(fit) * c(3, 2, 1))
  expect_same_numbers(predict(fit, new, "expected"), 1 - pairs / sum(pairs))
  new$case <- 0
  expect_same_numbers(predict(fit, new, "expected", se.fit = TRUE)$se.fit, c(0, 0, 0))
  new <- data.frame(stratum = 1000, spontaneous = c(0, NA, 1))
  expect_same_numbers(predict(fit, new, "expected"), plogis(coef(fit) * c(-1, NA, 1)))
  expect_warning(predict(fit, infert[1:5, ], "expected"), class = "dsurv_warning_newdata")
  expect_warning(predict(fit, infert[c(1, 84), ], "expected"), class = "dsurv_warning_newdata")
})

test_that("counts in the new data enlarge its sets as they did the fit's", {
  cells <- as.data.frame(UCBAdmissions)
  fit <- dsurv_exact(Admit ~ Gender + strata(Dept), cells, Freq)
  expect_equal(predict(fit, cells, "expected"), predict(fit, type = "expected"))
})
