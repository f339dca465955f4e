# Time against the number of rows.

draw_scaling <- function(results, cases, file) {
  shown <- c(
    `coxph, Efron` = "coxph()", pb = "dsurv_pb()", exact = "dsurv_exact()",
    marginal = "dsurv_marginal()", bp = "dsurv_bp()"
  )
  seconds <- outer(cases, names(shown), function(case, call) {
    vapply(results[paste(case, call)], `[[`, 0, "seconds")
  })
  rows <- as.numeric(names(cases))
  colours <- unname(grDevices::palette.colors(7)[c(1, 7, 2, 6, 4)])
  grDevices::png(file, width = 1200, height = 800, res = 170)
  on.exit(grDevices::dev.off())
  par(mar = c(4, 4.5, 1, 2))
  matplot(
    rows, seconds, "b",
    log = "xy", lty = 1, pch = 15:19, col = colours, axes = FALSE,
    xlab = "Rows, with 10 covariates and 365 times", ylab = "Seconds"
  )
  axis(1, rows, format(rows, big.mark = ",", scientific = FALSE, trim = TRUE))
  axis(2, 10^(-3:1), c("0.001", "0.01", "0.1", "1", "10"), las = 1)
  box(bty = "l")
  legend("topleft", shown, col = colours, lty = 1, pch = 15:19, bty = "n")
}
