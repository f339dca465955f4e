library(testthat)
library(dsurv)

test_check("dsurv")
