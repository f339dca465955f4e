# Sourced by tools/lint.R. Each function gives a line for every breach of the code's layers.

r_layers <- c(
  extendr = 0, base = 1, input = 2, fit = 3, result = 4, predict = 5, check = 6, tables = 7, rr = 7,
  ncc = 7, coxph = 7, standard = 7, plot = 8, bridge = 8
)

rust_layers <- c(
  "runtime", "numerics", "text", "layout", "sweep", "kernel", "integral", "solver", "penalty",
  "estimators", "baseline", "causes", "model", "frailty", "prediction", "tables", "sampling"
)

# `uses` has a row for each `name` that file `from` takes from file `to`.
circles <- function(uses) {
  files <- union(uses$from, uses$to)
  direct <- table(factor(uses$from, files), factor(uses$to, files)) > 0
  reaches <- direct
  for (step in seq_len(ceiling(log2(length(files) + 1)))) {
    reaches <- reaches | reaches %*% reaches > 0
  }
  inside <- uses[reaches[cbind(uses$to, uses$from)], ]
  sprintf("%s takes `%s` from %s, which leads back to it", inside$from, inside$name, inside$to)
}

r_uses <- function(files) {
  code <- lapply(files, function(file) Filter(is_definition, as.list(parse(file))))
  defined <- lapply(code, vapply, function(line) as.character(line[[2]]), "")
  home <- setNames(rep(files, lengths(defined)), unlist(defined))
  if (anyDuplicated(names(home)) > 0) {
    stop("Defined twice: ", toString(names(home)[duplicated(names(home))]))
  }
  uses <- Map(function(file, lines) {
    globals <- function(line) codetools::findGlobals(eval(call("function", NULL, line[[3]])))
    names <- intersect(unlist(lapply(lines, globals)), names(home)[home != file])
    data.frame(from = rep(file, length(names)), to = unname(home[names]), name = names)
  }, files, code)
  do.call(rbind, uses)
}

is_definition <- function(line) is.call(line) && identical(line[[1]], as.name("<-"))

r_breaches <- function(files = list.files("R", full.names = TRUE)) {
  prefix <- function(files) sub("-.*", "", basename(files))
  uses <- r_uses(files)
  is_allowed <- prefix(uses$to) == prefix(uses$from) |
    r_layers[prefix(uses$to)] < r_layers[prefix(uses$from)]
  wrong <- uses[is_allowed %in% FALSE, ]
  c(
    sprintf("%s has no layer's prefix", files[!prefix(files) %in% names(r_layers)]),
    sprintf("%s takes `%s` from %s, which is no earlier layer", wrong$from, wrong$name, wrong$to),
    circles(uses[is_allowed %in% TRUE, ])
  )
}

# A test file is named for a source file, and may add a topic.
test_breaches <- function() {
  sources <- sub("[.]R$", "", list.files("R"))
  tests <- list.files("tests/testthat", "^test-")
  pattern <- paste0("^test-(", paste(sources, collapse = "|"), ")[-.]")
  sprintf("%s is named for no file in R/", tests[!grepl(pattern, tests)])
}

# The words that follow `start` in the code, or stand in braces there.
rust_paths <- function(file, start) {
  code <- paste(sub("//.*", "", readLines(file)), collapse = " ")
  code <- sub("#\\[cfg\\(test\\)\\].*", "", code)
  pattern <- paste0("(?<=\\b", start, "::)(\\w+|\\{[^}]*\\})")
  unlist(strsplit(regmatches(code, gregexpr(pattern, code, perl = TRUE))[[1]], "\\W+"))
}

# What the files of one folder take from each other, directly or through its `mod.rs`.
sibling_uses <- function(files) {
  modules <- sub("[.]rs$", "", basename(files))
  exported <- lapply(modules, rust_paths, file = file.path(dirname(files[1]), "mod.rs"))
  home <- setNames(c(files, rep(files, lengths(exported))), c(modules, unlist(exported)))
  do.call(rbind, lapply(files, function(file) {
    paths <- c(rust_paths(file, "super"), rust_paths(file, basename(dirname(file))))
    names <- intersect(paths, setdiff(names(home)[home != file], ""))
    data.frame(from = rep(file, length(names)), to = unname(home[names]), name = names)
  }))
}

rust_breaches <- function(root = "src/rust/core/src") {
  files <- list.files(root, "[.]rs$", recursive = TRUE)
  files <- files[!grepl("^lib[.]rs$|^testing/|/tests[.]rs$", files)]
  layer <- match(sub("/.*", "", files), rust_layers)
  later <- Map(function(file, layer) {
    used <- intersect(rust_paths(file, "crate"), rust_layers[seq_along(rust_layers) > layer])
    sprintf("%s uses `%s`, which is a later layer", file, used)
  }, file.path(root, files), layer)
  members <- file.path(root, files[!is.na(layer) & basename(files) != "mod.rs"])
  c(
    sprintf("%s is in no layer's folder", files[is.na(layer)]), unlist(later, use.names = FALSE),
    circles(do.call(rbind, lapply(split(members, dirname(members)), sibling_uses)))
  )
}
