reading_cohort <- c(
  function(data) draw_quietly(Surv(time, status) ~ trt + strata(g), data),
  function(data) dsurv_ncc(Surv(time, status) ~ trt + strata(g), data),
  function(data) dsurv_tables(Surv(time, status) ~ trt + strata(g), data = data)
)

test_that("negative times and stray spellings are warned of wherever a cohort is read", {
  tidy <- transform(survival::veteran, g = ifelse(prior > 0, "male", "female"))
  for (read in reading_cohort) {
    expect_silent(read(within(tidy, time[1:3] <- 0)))
    expect_warning(
      found <- read(within(tidy, time[1:3] <- -99)), "rows 1, 2 and 3",
      class = "dsurv_warning_negative_time"
    )
    if (!is.data.frame(found)) {
      expect_output(print(summary(found)), "Warning: The time is negative")
    }
    expect_warning(read(within(tidy, g[1:9] <- "MALE ")), class = "dsurv_warning_spelling")
    expect_warning(read(within(tidy, g[1:9] <- "")), class = "dsurv_warning_blank")
  }
  expect_warning(
    draw_quietly(
      Surv(time, status) ~ strata(trt), within(tidy, g[1:9] <- "MALE "), "counter",
      match = ~g
    ),
    class = "dsurv_warning_spelling"
  )
})

test_that("the variables of counted tables are checked as text too", {
  tables <- transform(random_tables(12, 1), g = c("a", "b", "B "), dose = c(1:3, "n/a"))
  expect_warning(dsurv_tables(tables, ~g), class = "dsurv_warning_spelling")
  expect_silent(dsurv_tables(tables, ~g, subset = g != "B "))
  expect_warning(dsurv_tables(tables, ~dose), "n/a", class = "dsurv_warning_text_numbers")
})
