kinds <- within(grouped_cohort(90), {
  a <- factor(letters[1 + id %% 7])
  b <- factor(LETTERS[1 + id %/% 3 %% 3])
  ranked <- ordered(id %% 4)
  flag <- x > 0
  wide <- cbind(u = o, v = o^2)
  bare <- cbind(sin(id), cos(id))
  summed <- C(b, sum)
})

right_sides <- c(
  ~ a, ~ a * x, ~ x:a, ~ a:b, ~ a * b * x, ~ b + a:b, ~ g * flag, ~ flag:x + z, ~ ranked * a,
  ~ wide * a, ~ a:bare:x, ~ wide:bare, ~ summed * x + a, ~ summed:a, ~ poly(x, 2) * b + o,
  ~ factor(w) %in% b, ~ C(a, helmert) + x:z
)

expect_model_matrix <- function(right) {
  formula <- update(right, Surv(t, s) ~ .)
  wanted <- model.matrix(right, kinds)
  design <- build_design(read_frame(formula, kinds))
  expect_equal(design_matrix(design, 90), wanted[, -1], ignore_attr = TRUE, label = deparse1(right))
  expect_identical(design$names, colnames(wanted)[-1])
  expect_equal(rep(seq_along(design$assign), lengths(design$assign)), attr(wanted, "assign")[-1])
}

test_that("a term's columns are those of model.matrix(), under any contrasts", {
  lapply(right_sides, expect_model_matrix)
  withr::local_options(contrasts = c("contr.SAS", "contr.treatment"))
  lapply(right_sides, expect_model_matrix)
})

test_that("factors and their interactions stay codes", {
  design <- build_design(read_frame(Surv(t, s) ~ a * b * x, kinds))
  expect_identical(design$size, 41L)
  expect_length(design$parts, 7)
})
