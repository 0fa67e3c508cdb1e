//! The examples are compiled in, so a change to them must rebuild the binary.

fn main() {
    println!("cargo:rerun-if-changed=../examples");
}
