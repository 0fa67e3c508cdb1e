//! Keeps METIS from taking over SIGTERM.
//!
//! While it runs, METIS puts its own handler on that signal, and takes the signal for an error of its own. The build
//! scripts of `cli` and `python` have the linker send its calls of `signal`, which glibc names `__sysv_signal`, here.

use libc::{SIG_DFL, SIGTERM, c_int, sighandler_t};

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap___sysv_signal(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: the caller's own arguments go on to the function that it meant.
    if signal == SIGTERM { SIG_DFL } else { unsafe { libc::signal(signal, handler) } }
}
