//! What is said to `adapter.py`. It replies like any server, but its requests are binary, because
//! parsing decimal numbers would take Python longer than a cheap function does.

use gass_common::files::RelativePath;
use gass_common::study::Study;
use gass_common::variables::Domain;
use gass_common::wire;
use serde_json::json;

use crate::task::Task;

/// The adapter's exit status when it cannot load the user's function.
pub(super) const CANNOT_LOAD: i32 = 78;

pub(super) fn arguments(file: &RelativePath, function: &str) -> Vec<String> {
    ["python3", "-c", include_str!("adapter.py"), file.as_str(), function].map(str::to_owned).into()
}

/// The id, the seed and the point, all little-endian and 8 bytes wide.
pub(super) fn request(task: &Task) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(16 + size_of_val(&task.point[..]));
    bytes.extend(task.id.0.to_le_bytes());
    bytes.extend(u64::from(task.id.seed(task.job.seed)).to_le_bytes());
    wire::pack(&task.point, &mut bytes);
    bytes
}

/// The line before the first request, which says what a point's numbers mean. The adapter reads it
/// once the function is loaded.
pub(super) fn layout(study: &Study) -> String {
    let variables = study.variables.iter().map(|variable| {
        let kind = match &variable.domain {
            Domain::Range { integer, .. } => json!(if *integer { "integer" } else { "real" }),
            Domain::Choices(choices) => json!(choices),
        };
        json!({ "name": variable.name, "start": variable.elements.start, "size": variable.size, "kind": kind })
    });
    let constraints: Vec<&str> =
        study.constraints.iter().map(|constraint| constraint.name.as_str()).collect();
    let layout = json!({
        "dimension": study.variables.dimension(),
        "variables": variables.collect::<Vec<_>>(),
        "constraints": constraints,
        "flush": !study.objective.fail_if.is_empty(),
    });
    format!("{layout}\n")
}
