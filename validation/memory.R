# Checks of memory safety that are too slow for the test suite. Linux only.
#
#   Rscript validation/memory.R [torture] [valgrind] [fits] [interrupts]
#
# With no argument it runs all four, and it fails if any does.

library(dsurv)

fitters <- list(dsurv_bp, dsurv_wmh, dsurv_pb, dsurv_exact, dsurv_marginal, dsurv_pooled)
veteran <- transform(survival::veteran, month = ceiling(time / 30), id = seq_along(time))

# The calls into Rust that `expr` makes, each as a routine and its arguments.
record_calls <- function(expr) {
  calls <- list()
  keep <- function(routine, ...) calls[[length(calls) + 1]] <<- list(routine, list(...))
  home <- asNamespace("dsurv")
  suppressMessages(trace("call_core", bquote(.(keep)(routine, ...)), print = FALSE, where = home))
  on.exit(suppressMessages(untrace("call_core", where = home)))
  suppressWarnings(expr)
  calls
}

use_one_cause <- function() {
  model <- Surv(month, status) ~ karno + strata(trt)
  fit <- dsurv_pb(model, veteran, weights = veteran$trt, cluster = veteran$id, baseline = "efron")
  list(
    summary(fit, variance = "model"), confint(fit, method = "profile"), residuals(fit),
    residuals(fit, "dfbeta"), survfit(fit), dsurv_zph(fit), dsurv_ties(model, veteran),
    predict(dsurv_rr(status ~ karno, veteran), type = "response", se.fit = TRUE),
    summary(dsurv_tables(UCBAdmissions, method = "exact")),
    dsurv_tables(Surv(month, status) ~ trt, data = veteran),
    dpoisbinom(0:3, 1:3 / 4), ppoisbinom(0:3, 1:3 / 4),
    dsurv_sample(Surv(time, status) ~ 1, veteran, m = 3),
    predict(dsurv_ncc(Surv(time, status) ~ factor(trt), veteran), type = "cumhaz", times = 30),
    residuals(fit, "scaledsch"), plot(fit, "counts"),
    dsurv_rr(status ~ trt, veteran, efficient = TRUE),
    dsurv_standardise(dsurv_pooled(Surv(month, status) ~ trt, veteran), list(trt = 1:2), 3),
    dsurv_efficiency("simple", m = 2, ratio = 2, exposure = 0.2)
  )
}

use_sets <- function() {
  model <- case ~ spontaneous + strata(stratum)
  list(
    dsurv_ncc(model, infert),
    predict(dsurv_exact(model, infert), type = "expected", se.fit = TRUE)
  )
}

use_causes <- function() {
  waiting <- survival::transplant[survival::transplant$futime > 0, ]
  fit <- dsurv_bp(Surv(ceiling(futime / 90), event) ~ sex, waiting)
  list(
    predict(fit, waiting[1, ], type = "cif", times = 3),
    dsurv_standardise(fit, list(sex = c("m", "f")), 3)
  )
}

use_frailty <- function() {
  rats <- survival::rats
  fit <- dsurv(Surv(ceiling(time / 13), status) ~ rx + frailty(litter), rats)
  list(
    summary(fit), confint(fit, method = "profile"), residuals(fit), dsurv_zph(fit),
    predict(fit, se.fit = TRUE), survfit(fit, rats[1, ])
  )
}

# The first call of each routine, by name. One that nothing called is an error.
call_of_each_routine <- function() {
  withr::local_pdf(NULL)
  calls <- record_calls(list(use_one_cause(), use_sets(), use_causes(), use_frailty()))
  symbols <- lapply(calls, function(call) sub("^wrap__", "", all.names(body(call[[1]]))))
  # This one is called directly, so it leaves no record.
  routines <- setdiff(ls(asNamespace("dsurv"), pattern = "^core_"), "core_finite_doubles")
  lapply(setNames(nm = routines), function(name) {
    first <- Position(function(named) name %in% named, symbols)
    if (is.na(first)) stop("Nothing here calls ", name, "().") else calls[[first]]
  })
}

# Each routine must give the same when R collects garbage at every allocation.
check_torture <- function() {
  calls <- call_of_each_routine()
  changing <- dsurv_bp(Surv(month, status) ~ tt(karno), veteran, tt = function(x, t, ...) x * t)
  with_tt <- record_calls(residuals(changing))[[1]]
  # The transform is evaluated beforehand, as R code under torture takes minutes.
  expand <- with_tt[[2]][[1]]$expand
  known <- NULL
  with_tt[[2]][[1]]$expand <- function(...) {
    (if (is.null(known)) known <<- expand(...) else known) + 0
  }
  # The package's own host, with a poll that does next to nothing, for the same reason.
  host <- asNamespace("dsurv")$call_core(
    function(host) list(value = host), control = dsurv_control(threads = 2)
  )
  host$poll <- function(iteration) TRUE
  same <- vapply(c(calls, list(tt = with_tt)), function(call) {
    run <- function(torture) {
      arguments <- c(call[[2]], list(host))
      set.seed(1)
      gctorture(torture)
      on.exit(gctorture(FALSE))
      do.call(call[[1]], arguments)
    }
    wanted <- run(FALSE)
    is.null(wanted$failure) && identical(run(TRUE), wanted)
  }, NA)
  cat("gctorture:", sum(same), "of", length(same), "calls into Rust give the same result\n")
  writeLines(sprintf("Fails or differs: %s", names(same)[!same]))
  all(same)
}

check_valgrind <- function() {
  script <- tempfile(fileext = ".R")
  examples <- lapply(tools::Rd_db("dsurv"), function(page) capture.output(tools::Rd2ex(page)))
  writeLines(c("library(dsurv)", "pdf(NULL)", unlist(examples)), script)
  debugger <- shQuote(
    "valgrind --error-exitcode=9 --leak-check=full --errors-for-leak-kinds=definite"
  )
  arguments <- c("-d", debugger, "--vanilla", "-q", "-f", script)
  log <- suppressWarnings(system2(file.path(R.home("bin"), "R"), arguments, TRUE, TRUE))
  is_clean <- is.null(attr(log, "status"))
  writeLines(
    grep(if (is_clean) "ERROR SUMMARY|definitely lost" else "^==|^Error", log, value = TRUE)
  )
  is_clean
}

resident_megabytes <- function() {
  gc()
  line <- grep("^VmRSS", readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("\\D", "", line)) / 1024
}

# Runs `step` in five rounds. A leak grows in every round; the allocators also take a single step
# of about 12 MB, at no fixed time. `allowed` is in megabytes a round.
check_flat <- function(label, count, step, allowed) {
  sizes <- vapply(split(seq_len(count), rep(1:5, each = count / 5)), function(round) {
    for (i in round) step(i)
    resident_megabytes()
  }, 0)
  cat(count, label, "- resident MB after each fifth:", round(sizes, 1), "\n")
  median(diff(sizes)) < allowed
}

check_fits <- function() {
  check_flat("fits", 10000, allowed = 0.5, function(i) {
    # Weights send the slower fitters through the thread pool.
    weights <- if (i %% 5 == 0) veteran$trt
    fitters[[i %% 6 + 1]](Surv(month, status) ~ karno + age, veteran, weights = weights)
  })
}

# The process signals itself when the core first polls, so each fit is stopped inside Rust while
# it holds a design of 32 MB.
check_interrupts <- function() {
  set.seed(1)
  data <- data.frame(t = sample(50, 4e4, TRUE), s = rbinom(4e4, 1, 0.5))
  data$x <- matrix(rnorm(4e6), 4e4)
  signal <- quote(tools::pskill(Sys.getpid(), tools::SIGINT) && Sys.sleep(10))
  home <- asNamespace("dsurv")
  suppressMessages(trace("poll_user", signal, print = FALSE, where = home))
  on.exit(suppressMessages(untrace("poll_user", where = home)))
  check_flat("interrupted fits", 100, allowed = 10, function(i) {
    ending <- tryCatch(fitters[[i %% 6 + 1]](Surv(t, s) ~ x, data), interrupt = identity)
    stopifnot(inherits(ending, "interrupt"))
  })
}

checks <- list(
  torture = check_torture, valgrind = check_valgrind, fits = check_fits,
  interrupts = check_interrupts
)
chosen <- commandArgs(trailingOnly = TRUE)
chosen <- match.arg(if (length(chosen) > 0) chosen else names(checks), names(checks), TRUE)
passed <- vapply(checks[chosen], function(check) check(), NA)
print(passed)
quit(status = as.integer(!all(passed)))
