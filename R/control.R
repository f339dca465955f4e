#' Settings for the solver
#'
#' Every fitter takes these as `control = dsurv_control(...)`, or directly by name.
#'
#' @param eps A positive number. The solver stops when a further step would move the linear
#'   predictor by less than this, as a root mean square within risk sets.
#' @param iter.max A whole number: the most Newton steps to take. With 0, everything is evaluated
#'   at `init`.
#' @param timefix `TRUE` or `FALSE`: merge times that differ by rounding error, by the rule of
#'   [survival::aeqSurv()]?
#' @param threads A whole number, or `NULL` for the cores that the process may use (at most two
#'   under `R CMD check`). Small problems use one. Results do not depend on it.
#' @param progress `TRUE` or `FALSE`: report progress once a computation has run for two seconds?
#' @return A list of the checked settings.
#' @examples
#' dsurv_control(iter.max = 200, threads = 1)
#' @export
dsurv_control <- function(eps = 1e-9, iter.max = 100, timefix = TRUE, threads = NULL,
                          progress = interactive()) {
  list(
    eps = check_number(eps, "eps", above = 0),
    iter.max = check_number(iter.max, "iter.max", above = -1, below = 1e9, whole = TRUE),
    timefix = check_flag(timefix, "timefix"),
    threads = if (!is.null(threads)) {
      check_number(threads, "threads", above = 0, below = 1025, whole = TRUE)
    },
    progress = check_flag(progress, "progress")
  )
}

default_threads <- function() {
  cores <- core_available_threads()
  limited <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  if (limited || nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))) min(cores, 2L) else cores
}
