//! The global allocator, and what happens when memory runs out. Rust and C++ would both abort the process.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::sync::OnceLock;

use mimalloc::MiMalloc;

/// The system's allocator returns each large vector to the kernel, and a run then spends its time on page faults.
#[global_allocator]
static ALLOCATOR: Checked = Checked;
static HANDLER: OnceLock<fn()> = OnceLock::new();

unsafe extern "C" {
    /// `std::set_new_handler`, for the allocations of HiGHS.
    #[link_name = "_ZSt15set_new_handlerPFvvE"]
    safe fn set_new_handler(handler: extern "C" fn()) -> usize;
}

/// `handler` runs on a thread whose allocation has failed, and must not allocate. If it returns, the process exits with an
/// error. Only the first call counts.
pub fn on_lack_of_memory(handler: fn()) {
    HANDLER.get_or_init(|| handler);
    set_new_handler(lacks_memory);
}

extern "C" fn lacks_memory() {
    HANDLER.get().into_iter().for_each(|handler| handler());
    drop(std::io::stderr().write_all(b"error: out of memory: the model needs more than this process may use\n"));
    signal_hook::low_level::exit(1);
}

struct Checked;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        lacks_memory();
    }
    memory
}

// SAFETY: each call goes unchanged to another allocator, and nothing unwinds.
unsafe impl GlobalAlloc for Checked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        checked(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        checked(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        checked(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the same.
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}
