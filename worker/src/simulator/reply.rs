//! The JSON lines that a server reads and writes.

use gass_common::evaluation::Measurement;
use gass_common::text::shorten;
use serde::Serialize;
use serde_json::Value;

use crate::output::{json_number, parse_json};
use crate::task::Task;

/// A longer line is cut, which can only matter to a log.
const LONGEST_LINE: usize = 4 << 20;

/// How many places in a line are tried as the start of a reply.
const MOST_BRACES: usize = 16;

static WARNED: std::sync::Once = std::sync::Once::new();

pub(super) fn request(task: &Task) -> std::io::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Request<P> {
        id: u64,
        seed: u32,
        params: P,
    }
    let request = Request {
        id: task.id.0,
        seed: task.id.seed(task.job.seed),
        params: task.job.study.variables.params(&task.point),
    };
    let mut line = Vec::with_capacity(64 + 32 * task.point.len());
    gass_common::number::write_json_line(&request, &mut line)?;
    Ok(line)
}

/// Watches a server's standard output for the reply to one request. Other lines are log.
pub(super) struct Replies<'a> {
    task: &'a Task,
    line: Vec<u8>,
    answer: Option<Result<Measurement, String>>,
}

impl<'a> Replies<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task, line: Vec::new(), answer: None }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.line.len() > LONGEST_LINE {
                self.line.drain(..LONGEST_LINE / 2);
            }
            self.line.extend_from_slice(piece);
            if piece.ends_with(b"\n") {
                if self.answer.is_none() {
                    self.answer = self.read(&String::from_utf8_lossy(&self.line));
                }
                self.line.clear();
            }
        }
    }

    pub fn has_come(&self) -> bool {
        self.answer.is_some()
    }

    /// The measurement, or why the candidate failed, once the reply has come.
    pub fn take(&mut self) -> Option<Result<Measurement, String>> {
        self.answer.take()
    }

    fn read(&self, line: &str) -> Option<Result<Measurement, String>> {
        let id = self.task.id.0;
        // A log without a line end, or a colour code, may stand around the reply.
        let line = &line[..=line.rfind('}')?];
        let mut objects = line
            .match_indices('{')
            .take(MOST_BRACES)
            .filter_map(|(start, _)| parse_json(&line[start..]).ok());
        let Some(reply) = objects.find(|object| object.get("id").is_some()) else {
            // Waiting for a reply that has come in a broken form would never end.
            let compact = line.replace([' ', '"', '\''], "").replace(['{', '}'], ",");
            let is_reply = compact.contains(&format!(",id:{id},"))
                && [",value:", ",error:"].iter().any(|key| compact.contains(key));
            return is_reply
                .then(|| Err(format!("the reply is not valid JSON: {}", shorten(line, 200))));
        };
        if json_number(&reply["id"]) != Ok(id as f64) {
            return None;
        }
        match (reply.get("error").filter(|error| !error.is_null()), reply.get("value")) {
            (Some(Value::String(reason)), _) => Some(Err(reason.clone())),
            (Some(reason), _) => Some(Err(reason.to_string())),
            (None, Some(value)) => Some(self.measurement(value, &reply["constraints"])),
            // An echo of the request carries the id too, and so may a progress report.
            (None, None) => {
                if reply.get("params").is_none() {
                    let warn = || {
                        tracing::warn!(
                            "this line from the server has no \"value\" or \"error\", so it is taken for log: {}",
                            shorten(&reply.to_string(), 200)
                        )
                    };
                    WARNED.call_once(warn);
                }
                None
            }
        }
    }

    fn measurement(&self, value: &Value, outputs: &Value) -> Result<Measurement, String> {
        let value =
            json_number(value).map_err(|cause| format!("no value in the reply: {cause}"))?;
        let constraints = self.task.job.study.constraints.iter().map(|constraint| {
            let missing = format!("no constraint `{}` in the reply", constraint.name);
            let output = outputs.get(&constraint.name).ok_or_else(|| missing.clone())?;
            json_number(output).map_err(|cause| format!("{missing}: {cause}"))
        });
        Ok(Measurement { value, constraints: constraints.collect::<Result<_, _>>()? })
    }
}
