use std::env::var;
use std::path::Path;
use std::process::Command;

fn main() {
    // The examples are compiled in, so a change to them must rebuild the binary.
    println!("cargo:rerun-if-changed=../examples");
    // See numerics/src/metis_signals.rs.
    println!("cargo:rustc-link-arg=-Wl,--wrap=__sysv_signal");
    // Generic code makes many identical functions. LLD can fold them, which saves a megabyte, and GNU ld cannot.
    if links_with_lld() == Some(true) {
        println!("cargo:rustc-link-arg-bins=-Wl,--icf=all");
    }
}

/// On one target, rustc links with the LLD that it ships, unless it is told otherwise.
fn links_with_lld() -> Option<bool> {
    const TARGET: &str = "x86_64-unknown-linux-gnu";
    let sysroot = Command::new(var("RUSTC").ok()?).arg("--print=sysroot").output().ok()?.stdout;
    let lld =
        Path::new(str::from_utf8(&sysroot).ok()?.trim()).join("lib/rustlib").join(TARGET).join("bin/gcc-ld/ld.lld");
    let is_told_otherwise = var("RUSTC_LINKER").is_ok() || !var("CARGO_ENCODED_RUSTFLAGS").ok()?.is_empty();
    Some(var("TARGET").ok()? == TARGET && lld.exists() && !is_told_otherwise)
}
