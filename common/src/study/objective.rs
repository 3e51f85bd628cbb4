//! The `[objective]` table.

use std::collections::HashSet;
use std::time::Duration;

use super::node::{Node, Table};
use super::{FailIf, Keep, Location, Reader, StudyError, Watch, early, fail_if, reader};
use crate::builtin::Builtin;
use crate::files::{FileKind, PARAMS_FILE, RelativePath};
use crate::limits;
use crate::template::CommandLine;
use crate::variables::{Domain, Variables};

const KINDS: [&str; 4] = ["command", "server", "python", "builtin"];
const OPTIONS: [&str; 11] = [
    "stop_early",
    "keep",
    "templates",
    "files",
    "links",
    "value",
    "fail_if",
    "timeout",
    "retries",
    "noisy",
    "rerun_stragglers",
];

#[derive(Clone, Debug)]
pub struct Objective {
    pub simulator: Simulator,
    /// Where `simulator` is given.
    pub location: Location,
    pub templates: Vec<TemplateEntry>,
    /// Those of `files` and of `links`.
    pub files: Vec<FileEntry>,
    /// As given; [`super::Declared`] has what is read.
    pub value: Option<Reader>,
    pub fail_if: Vec<FailIf>,
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub noisy: bool,
    pub rerun_stragglers: bool,
    pub keep: Option<Keep>,
    /// They are filled in once the constraints are known.
    pub watches: Vec<Watch>,
}

/// What turns a candidate into a value.
#[derive(Clone, Debug, PartialEq)]
pub enum Simulator {
    Command(CommandLine),
    /// Its command line has no placeholders.
    Server(CommandLine),
    Python {
        file: RelativePath,
        function: String,
    },
    Builtin(Builtin),
}

#[derive(Clone, Debug)]
pub struct TemplateEntry {
    /// The file to write for each evaluation.
    pub target: RelativePath,
    /// The template, relative to the study file.
    pub source: String,
    pub location: Location,
}

#[derive(Clone, Debug)]
pub struct FileEntry {
    /// A file or a directory; `None` is the study's own directory.
    pub path: Option<RelativePath>,
    /// `Plain` or `Link`.
    pub kind: FileKind,
    pub location: Location,
}

pub(super) fn parse(node: &Node<'_>, variables: &mut Variables) -> Result<Objective, StudyError> {
    let table = node.table(&[&KINDS[..], &OPTIONS].concat())?;
    let (kind, entry) = table
        .one_of(&KINDS)?
        .ok_or_else(|| node.error("needs one of `command`, `server`, `python` and `builtin`"))?;
    if kind == "command" {
        variables.write_as_text();
    } else {
        table.forbid(
            &["templates", "value", "stop_early", "keep"],
            &format!("only applies to a `command`, not to `{kind}`"),
        )?;
    }
    let simulator = match kind {
        "command" => Simulator::Command(parse_command_line(entry, variables)?),
        "server" => parse_server(entry, variables)?,
        "python" => parse_python(entry)?,
        _ => parse_builtin(entry, &table, variables)?,
    };
    let mut objective = Objective {
        simulator,
        location: entry.location.clone(),
        templates: table.optional("templates", parse_templates)?.unwrap_or_default(),
        files: parse_files(&table)?,
        value: None,
        fail_if: Vec::new(),
        timeout: table.optional("timeout", Node::duration)?,
        retries: table
            .optional("retries", |retries| retries.count(0, limits::RETRIES))?
            .unwrap_or(0) as u32,
        noisy: table.optional("noisy", Node::flag)?.unwrap_or(false),
        rerun_stragglers: table.optional("rerun_stragglers", Node::flag)?.unwrap_or(true),
        keep: table.optional("keep", early::parse_keep)?,
        watches: Vec::new(),
    };
    objective.fail_if =
        table.optional("fail_if", |signs| fail_if::parse(signs, &objective))?.unwrap_or_default();
    objective.value = table.optional("value", |value| reader::parse_value(value, &objective))?;
    Ok(objective)
}

fn parse_command_line(node: &Node<'_>, variables: &Variables) -> Result<CommandLine, StudyError> {
    let line = if node.is_list() {
        let words: Vec<&str> = node.list()?.iter().map(Node::text).collect::<Result<_, _>>()?;
        CommandLine::direct(&words, variables)
    } else {
        CommandLine::shell(node.text()?, variables)
    };
    line.map_err(|error| node.error(error.in_command()))
}

fn parse_server(node: &Node<'_>, variables: &Variables) -> Result<Simulator, StudyError> {
    let line = parse_command_line(node, variables)?;
    if line.has_placeholders() {
        return Err(node
            .error("a server outlives a candidate, so its command line takes no placeholders")
            .with_help("read the inputs from the JSON lines on standard input"));
    }
    Ok(Simulator::Server(line))
}

fn parse_python(node: &Node<'_>) -> Result<Simulator, StudyError> {
    let is_name = |name: &str| {
        !name.is_empty()
            && name.chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter))
    };
    match node.text()?.rsplit_once(':') {
        Some((file, function)) if is_name(function.trim()) => Ok(Simulator::Python {
            file: RelativePath::new(file.trim()).map_err(|error| node.error(error.to_string()))?,
            function: function.trim().to_owned(),
        }),
        _ => Err(node.error(r#"expected a file and a function, as in "model.py:loss""#)),
    }
}

fn parse_builtin(
    node: &Node<'_>,
    table: &Table<'_>,
    variables: &Variables,
) -> Result<Simulator, StudyError> {
    table.forbid(&["files", "links"], "a `builtin` objective reads no files")?;
    table.forbid(&["fail_if"], "a `builtin` objective prints nothing")?;
    let builtin = node.keyword(&Builtin::ALL.map(|builtin| (builtin.name(), builtin)))?;
    if let Some(variable) =
        variables.iter().find(|variable| matches!(variable.domain, Domain::Choices(_)))
    {
        return Err(
            node.error(format!("takes ranges of numbers, but `{}` is a choice", variable.name))
        );
    }
    builtin
        .check_dimension(variables.dimension())
        .map_err(|reason| node.error(reason.to_string()))?;
    Ok(Simulator::Builtin(builtin))
}

fn parse_templates(node: &Node<'_>) -> Result<Vec<TemplateEntry>, StudyError> {
    let template = |(target, entry): (&str, Node<'_>)| {
        let target = RelativePath::new(target).map_err(|error| entry.error(error.to_string()))?;
        if target.as_str() == PARAMS_FILE {
            return Err(
                entry.error(format!("gass writes {PARAMS_FILE} itself; choose another name"))
            );
        }
        let quotes = r#"put a file name that has a dot in quotes: { "deck.in" = "deck.template" }"#;
        let source = entry.text().map_err(|error| error.with_help(quotes))?.to_owned();
        Ok(TemplateEntry { target, source, location: entry.location })
    };
    node.entries()?.into_iter().map(template).collect()
}

/// A path comes before the directories that hold it, since the closer entry decides.
fn parse_files(table: &Table<'_>) -> Result<Vec<FileEntry>, StudyError> {
    let mut entries: Vec<FileEntry> = Vec::new();
    for (key, kind) in [("files", FileKind::Plain), ("links", FileKind::Link)] {
        let copied: HashSet<_> = entries.iter().map(|entry| entry.path.clone()).collect();
        let file = |item: Node<'_>| {
            let path = if matches!(item.text()?, "." | "./") { None } else { Some(item.path()?) };
            if copied.contains(&path) {
                return Err(item.error("is under `files` too; it is either copied or linked"));
            }
            Ok(FileEntry { path, kind, location: item.location })
        };
        let listed: Option<Vec<_>> =
            table.optional(key, |list| list.list()?.into_iter().map(file).collect())?;
        entries.extend(listed.into_iter().flatten());
    }
    let depth = |path: &RelativePath| path.as_str().split('/').count();
    entries.sort_by_key(|entry| std::cmp::Reverse(entry.path.as_ref().map(depth)));
    Ok(entries)
}
