//! Generates the Rust code of the contract. protox stands in for protoc, so none need be installed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=counterplan");
    let descriptors = protox::compile(["counterplan/v1/centre.proto"], ["."])?;
    tonic_prost_build::configure().bytes("Condensed.matrix").compile_fds(descriptors)?;
    Ok(())
}
