//! The gRPC contract between centre and agents, generated from `counterplan/v1/centre.proto`.

pub use prost::Message;

pub mod v1 {
    tonic::include_proto!("counterplan.v1");
}
