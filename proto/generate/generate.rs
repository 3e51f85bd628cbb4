//! Compiles the .proto file with protox, so that no `protoc` is needed. The result is committed,
//! since this program's dependencies would add a tenth to every first build.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let descriptors = protox::compile(["gass/v1/coordinator.proto"], ["."])?;
    let generator = tonic_prost_build::configure().bytes(".gass.v1.Shard.points");
    Ok(generator.out_dir("src").compile_fds(descriptors)?)
}
