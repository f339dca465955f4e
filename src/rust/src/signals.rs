//! Keeps signals on R's own thread. R's handler for Ctrl-C may jump straight back into R, which
//! would wreck the stack of any other thread that it ran on.

/// Runs `spawn` with signals blocked. The threads that it starts, and theirs, inherit the block.
#[cfg(unix)]
pub fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    // SAFETY: a signal set is plain data, and these calls touch only the two sets on this stack and
    // this thread's mask. The standard library has no safe way to set the mask.
    let saved = unsafe {
        let (mut all, mut saved) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut saved);
        saved
    };
    let result = spawn();
    // SAFETY: as above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &saved, std::ptr::null_mut()) };
    result
}

/// Elsewhere, R only sets a flag.
#[cfg(not(unix))]
pub fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    spawn()
}
