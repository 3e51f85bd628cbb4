//! What is said to `adapter.py`. It replies like any server, but its requests are binary, because
//! parsing decimal numbers would take Python longer than a cheap function does.

use gass_common::files::RelativePath;
use gass_common::study::Study;
use gass_common::variables::Domain;
use gass_common::{limits, packed};
use serde_json::json;

use crate::task::Task;

/// The adapter's exit status when it cannot load the user's function.
pub(super) const CANNOT_LOAD: i32 = 78;

pub(super) fn arguments(file: &RelativePath, function: &str) -> Vec<String> {
    let chosen = std::env::var("GASS_PYTHON").ok().filter(|path| !path.is_empty());
    let python = chosen.as_deref().unwrap_or("python3");
    [python, "-c", include_str!("adapter.py"), file.as_str(), function].map(str::to_owned).into()
}

/// The id, the seed, the point and the derived variables, all little-endian and 8 bytes wide.
pub(super) fn request(task: &Task) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(16 + size_of_val(&task.point[..]));
    bytes.extend(task.id.number().to_le_bytes());
    bytes.extend(u64::from(task.id.seed(task.job.seed)).to_le_bytes());
    packed::pack(&task.point, &mut bytes);
    bytes.extend(
        task.job.study.variables.params(&task.point).derived_numbers().flat_map(f64::to_le_bytes),
    );
    bytes
}

/// The line before the first request, which says what a point's numbers mean. The adapter reads it
/// once the function is loaded.
pub(super) fn layout(study: &Study) -> String {
    let variables = study.variables.iter().chain(study.variables.given()).map(|variable| {
        let kind = match &variable.domain {
            Domain::Range { integer, .. } => json!(if *integer { "integer" } else { "real" }),
            Domain::Choices(choices) => json!(choices),
        };
        json!({ "name": variable.name, "start": variable.elements.start, "size": variable.size, "kind": kind })
    });
    let (mut variables, mut dimension) = (Vec::from_iter(variables), study.variables.width());
    for derived in study.variables.derived() {
        let kind = if derived.traits.is_integer { "integer" } else { "real" };
        variables.push(
            json!({ "name": derived.name, "start": dimension, "size": derived.size, "kind": kind }),
        );
        dimension += derived.size.unwrap_or(1);
    }
    let layout = json!({
        "dimension": dimension,
        "variables": variables,
        "required": Vec::from_iter(study.outputs.required.iter().map(|output| &output.name)),
        "positions": Vec::from_iter(study.positions()),
        "longest": limits::SERIES,
        "flush": !study.objective.fail_if.is_empty(),
    });
    format!("{layout}\n")
}
