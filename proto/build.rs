//! Compiles the .proto files with protox, so that no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=gass");
    let descriptors = protox::compile(["gass/v1/coordinator.proto"], ["."])?;
    tonic_prost_build::configure().bytes(".gass.v1.Shard.points").compile_fds(descriptors)?;
    Ok(())
}
