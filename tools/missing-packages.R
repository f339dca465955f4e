# Prints the R packages that are absent or too old. An argument is a package's name, or a field of
# DESCRIPTION that lists packages.

description <- read.dcf("DESCRIPTION")[1, ]
wanted <- commandArgs(trailingOnly = TRUE)
is_field <- wanted %in% names(description)
entries <- trimws(c(unlist(strsplit(description[wanted[is_field]], ",")), wanted[!is_field]))

packages <- sub("[ (].*", "", entries)
minimums <- ifelse(grepl(">=", entries), gsub(".*>=|[ )]", "", entries), "0.0")
is_usable <- function(package, minimum) {
  nzchar(system.file(package = package)) && packageVersion(package) >= minimum
}
cat(unique(packages[!mapply(is_usable, packages, minimums)]))
