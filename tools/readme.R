# Checks that the README's example prints what the README shows. With --write, brings the output
# and the picture up to date.

readme <- readLines("README.md")
first <- which(readme == "```r")[1]
last <- first + which(readme[-seq_len(first)] == "```")[1]
shown <- readme[seq(first + 1, last - 1)]
calls <- parse(text = shown[!startsWith(shown, "#>")], keep.source = TRUE)

run <- function(call, source_lines) {
  output <- capture.output(source(exprs = call, print.eval = TRUE))
  c(as.character(source_lines), trimws(paste("#>", output, recycle0 = TRUE), "right"))
}

is_writing <- "--write" %in% commandArgs()
if (is_writing) png("man/figures/compare.png", 1500, 720, res = 170) else pdf(NULL)
options(width = 90)
printed <- unlist(Map(run, lapply(calls, as.expression), attr(calls, "srcref")))
invisible(dev.off())

if (is_writing) {
  writeLines(c(readme[seq_len(first)], printed, readme[seq(last, length(readme))]), "README.md")
} else if (!identical(printed, shown)) {
  writeLines(printed)
  stop("The README's example prints the above. Run Rscript tools/readme.R --write.", call. = FALSE)
}
