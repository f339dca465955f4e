# Looks for text that roxygen took for a link, as it does the brackets of "[0, 1) and (0, 1]".
# It leaves URL escapes or a link target such as "R:t" in the page, or a link to no topic.
# Also looks for exports that no example calls.

folder <- c(commandArgs(TRUE), "man")[1]
pages <- list.files(folder, "[.]Rd$", full.names = TRUE)
stopifnot(length(pages) > 0)

signs <- c(
  "a URL escape" = "\\\\%[0-9][0-9A-F]",
  "a link definition" = "\\]: R:",
  "a link to a phrase" = "\\\\link(\\[=[^]]*[ ,][^]]*\\]|\\{[^}]*[ ,][^}]*\\})"
)
faults <- unlist(lapply(pages, function(page) {
  lines <- gsub("\\\\(url|href)\\{[^}]*\\}", "", readLines(page))
  found <- lapply(signs, grep, lines)
  sprintf("%s:%d has %s", page, unlist(found), rep(names(signs), lengths(found)))
}))
examples <- unlist(lapply(pages, function(page) {
  code <- tempfile()
  tools::Rd2ex(page, code, commentDonttest = TRUE)
  if (file.exists(code)) all.names(parse(code))
}))
exports <- parseNamespaceFile(basename(getwd()), dirname(getwd()))$exports
faults <- c(faults, sprintf("No example calls %s()", setdiff(exports, examples)))
writeLines(faults)
cat(length(faults), "faults in", length(pages), "help pages\n")
quit(status = as.integer(length(faults) > 0))
