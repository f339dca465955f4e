# Run by tools/document. The wrappers come from the compiled library, and roxygen reads them.

library_file <- file.path("src", paste0("dsurv", .Platform$dynlib.ext))
pkgbuild::compile_dll(force = TRUE, debug = FALSE, quiet = TRUE)
dyn.load(library_file)
wrappers <- .Call("wrap__make_dsurv_wrappers", TRUE, "dsurv", PACKAGE = "dsurv")
dyn.unload(library_file)
writeLines(trimws(wrappers, "right"), "R/extendr-wrappers.R")
roxygen2::roxygenise(load_code = function(path) pkgload::load_all(path, compile = FALSE)$env)
