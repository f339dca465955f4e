# The one way into Rust: threads, progress, interrupts and failures are all handled here.

# Calls `routine(..., host)` and returns its value, or raises its failure as a classed condition.
# `explain` may word a failure for its context: it gets the failure and raises, or returns.
call_core <- function(routine, ..., control = dsurv_control(), explain = identity,
                      watch = new_watch(control$progress)) {
  on.exit(end_progress(watch))
  threads <- if (!is.null(control$threads)) as.integer(control$threads)
  poll <- function(iteration) !is.null(guarded(watch, poll_user(watch, iteration)))
  host <- list(threads = threads, most = most_threads(), poll = poll)
  reply <- routine(..., host)
  if (isTRUE(reply$failure %in% c("memory", "threads"))) {
    # Rust cannot make R give back what R no longer uses.
    gc()
    reply <- routine(..., host)
  }
  pass_on(watch$said)
  if (is.null(reply$failure)) {
    return(reply$value)
  }
  if (reply$failure == "interrupted") {
    resignal(watch$caught)
  }
  explain(reply)
  raise_failure(reply)
}

# R's thread calls `meanwhile` whenever it has time to spare.
new_watch <- function(progress, meanwhile = NULL) {
  list2env(list(
    progress = progress, meanwhile = meanwhile, started = proc.time()[[3]], shown = NULL,
    caught = NULL, said = list()
  ))
}

# Evaluates `expr` while Rust is on the stack. R must not jump over those frames, so an interrupt
# or error is kept for later and NULL is returned. The caller's handlers cannot be reached from
# there, so warnings and messages are kept too.
guarded <- function(watch, expr) {
  keep <- function(condition) {
    watch$caught <- condition
    NULL
  }
  note <- function(condition) {
    if (length(watch$said) < 50) {
      watch$said[[paste(class(condition)[1], conditionMessage(condition))]] <- condition
    }
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  tryCatch(
    withCallingHandlers(expr, warning = note, message = note),
    interrupt = keep, error = keep
  )
}

pass_on <- function(conditions) {
  for (condition in conditions) {
    if (inherits(condition, "warning")) warning(condition) else message(condition)
  }
}

poll_user <- function(watch, iteration) {
  if (!is.null(watch$meanwhile)) {
    watch$meanwhile()
  }
  # R's chance to notice Ctrl-C or a time limit. Windows handles no events in a sleep of 0.
  Sys.sleep(if (.Platform$OS.type == "windows") 0.001 else 0)
  seconds <- floor(proc.time()[[3]] - watch$started)
  if (watch$progress && seconds >= 2 && !identical(watch$shown, seconds)) {
    step <- if (iteration > 0) paste("iteration", iteration) else "working"
    cat(sprintf("\r%-40s", paste0("dsurv: ", step, ", ", seconds, " s")), file = stderr())
    watch$shown <- seconds
  }
  TRUE
}

end_progress <- function(watch) {
  if (!is.null(watch$shown)) {
    cat(sprintf("\r%40s\r", ""), file = stderr())
  }
}

# With no `condition`, R was stopped in the instant before or after guarded() could catch it.
resignal <- function(condition) {
  if (is.null(condition)) {
    abort("stopped", "The work was stopped from outside, as by a time limit or an interrupt.")
  }
  if (inherits(condition, "error")) {
    stop(condition)
  }
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

raise_failure <- function(reply) {
  switch(reply$failure,
    memory = abort(
      "memory", "Out of memory: ", big_number(ceiling(reply$bytes / 2^20)), " MB more could not ",
      "be allocated. Free some memory, or use fewer rows or terms."
    ),
    threads = abort(
      "memory", "The system would not start a thread, which usually means that memory is short. ",
      "Free some, or lower `threads` in dsurv_control()."
    ),
    work = abort(
      "limit", "This needs ", big_number(reply$size), " steps and the limit is ",
      big_number(reply$limit), ". Use fewer rows, or group the times with dsurv_group()."
    ),
    start = abort(
      "start", "The model cannot be evaluated at the starting values. Leave out `init`, and ",
      "rescale any covariate, offset or weight that is beyond 1e100."
    ),
    abort(
      "internal", "dsurv failed internally (", reply$failure, ": ", reply$cause, "). This is a ",
      "fault in the package; please report it with the call that caused it."
    )
  )
}
