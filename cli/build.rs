fn main() {
    // The examples are compiled in, so a change to them must rebuild the binary.
    println!("cargo:rerun-if-changed=../examples");
    // See numerics/src/metis_signals.rs.
    println!("cargo:rustc-link-arg=-Wl,--wrap=__sysv_signal");
}
