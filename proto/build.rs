//! Generates the Rust code of the contract. protox stands in for protoc, so none need be installed.

use std::path::PathBuf;

use protox::prost::Message;

const CONTRACT: &str = "counterplan/v1/centre.proto";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=counterplan");
    let descriptor_file = PathBuf::from(std::env::var("OUT_DIR")?).join("contract.bin");
    std::fs::write(descriptor_file, protox::compile([CONTRACT], ["."])?.encode_to_vec())?;
    let descriptors = protox::compile([CONTRACT, "counterplan/stored/stored.proto"], ["."])?;
    tonic_prost_build::configure().bytes("Condensed.matrix").bytes("Piece.data").compile_fds(descriptors)?;
    Ok(())
}
