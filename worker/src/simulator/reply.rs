//! The JSON lines that a server reads and writes.

use gass_common::limits;
use gass_common::outputs::{self, Outputs, VALUE};
use gass_common::text::shorten;
use serde::Serialize;
use serde_json::Value;

use crate::output::{json_number, json_output, parse_json};
use crate::task::Task;

/// A longer line of log is cut.
const LONGEST_LINE: usize = 4 << 20;
/// A reply has room for the most numbers that an evaluation may give.
const LONGEST_REPLY: usize = 32 * limits::OUTPUT_NUMBERS;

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
        id: task.id.number(),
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
    answer: Option<Result<Outputs, String>>,
    /// About outputs that are left out.
    pub warnings: Vec<String>,
}

impl<'a> Replies<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self { task, line: Vec::new(), answer: None, warnings: Vec::new() }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            let is_reply =
                self.line.len() > LONGEST_LINE && self.line.trim_ascii_start().starts_with(b"{");
            if is_reply && self.line.len() > LONGEST_REPLY {
                let limit = LONGEST_REPLY >> 20;
                self.answer
                    .get_or_insert(Err(format!("the reply is over the limit of {limit} MiB")));
                self.line.clear();
            } else if !is_reply && self.line.len() > LONGEST_LINE {
                self.line.drain(..LONGEST_LINE / 2);
            }
            self.line.extend_from_slice(piece);
            if piece.ends_with(b"\n") {
                let line = std::mem::take(&mut self.line);
                if self.answer.is_none() {
                    self.answer = self.read(&String::from_utf8_lossy(&line));
                }
            }
        }
    }

    pub fn has_come(&self) -> bool {
        self.answer.is_some()
    }

    /// The outputs, or why the candidate failed, once the reply has come.
    pub fn take(&mut self) -> Option<Result<Outputs, String>> {
        self.answer.take()
    }

    fn read(&mut self, line: &str) -> Option<Result<Outputs, String>> {
        let id = self.task.id.number();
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
                && [",value:", ",outputs:", ",error:"].iter().any(|key| compact.contains(key));
            return is_reply
                .then(|| Err(format!("the reply is not valid JSON: {}", shorten(line, 200))));
        };
        if json_number(&reply["id"]) != Ok(id as f64) {
            return None;
        }
        match (
            reply.get("error").filter(|error| !error.is_null()),
            reply.get(VALUE).or(reply.get("outputs")),
        ) {
            (Some(Value::String(reason)), _) => Some(Err(reason.clone())),
            (Some(reason), _) => Some(Err(reason.to_string())),
            (None, Some(_)) => Some(self.outputs(&reply)),
            // An echo of the request carries the id too, and so may a progress report.
            (None, None) => {
                if reply.get("params").is_none() {
                    let warn = || {
                        tracing::warn!(
                            "this line from the server has no \"value\", \"outputs\" or \"error\", so it is taken for log: {}",
                            shorten(&reply.to_string(), 200)
                        )
                    };
                    WARNED.call_once(warn);
                }
                None
            }
        }
    }

    fn outputs(&mut self, reply: &Value) -> Result<Outputs, String> {
        let (mut outputs, mut numbers) = (Outputs::default(), 0);
        let given =
            |name: &str| match name.strip_prefix("constraints.").filter(|name| *name == VALUE) {
                Some(name) => reply["constraints"].get(name),
                None if name == VALUE => reply.get(name).or(reply["outputs"].get(name)),
                None => reply["constraints"].get(name).or(reply["outputs"].get(name)),
            };
        for required in &self.task.job.study.outputs.required {
            let missing = || format!("no {} in the reply", required.title);
            let number = json_number(given(&required.name).ok_or_else(missing)?);
            let number = number.map_err(|cause| format!("{}: {cause}", missing()))?;
            outputs.insert(&required.name, outputs::Value::Number(number));
        }
        let maps = ["outputs", "constraints"].into_iter().filter_map(|key| reply[key].as_object());
        let value = reply.get(VALUE).map(|value| (VALUE, value));
        for (name, json) in
            value.into_iter().chain(maps.flatten().map(|(name, json)| (name.as_str(), json)))
        {
            let labels = || {
                self.task.job.study.positions().find(|own| *own == name)?;
                let numbers =
                    json.as_array()?.iter().map(|own| own.as_str().map(outputs::label_number));
                numbers.collect::<Option<Vec<_>>>().map(Into::into)
            };
            let Some(value) =
                outputs.get(name).is_none().then(|| json_output(json).or_else(labels)).flatten()
            else {
                continue;
            };
            if let Some(refusal) = outputs.refusal(name, &value, numbers) {
                let warning =
                    format!("the output `{}` is left out: it is {refusal}", shorten(name, 60));
                self.warnings.extend((self.warnings.len() < limits::WARNINGS).then_some(warning));
                continue;
            }
            numbers += value.numbers().len();
            outputs.insert(name, value);
        }
        Ok(outputs)
    }
}
