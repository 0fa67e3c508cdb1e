fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    // See numerics/src/metis_signals.rs.
    println!("cargo:rustc-link-arg=-Wl,--wrap=__sysv_signal");
}
