//! The `[history]` table.

use super::node::Node;
use super::reader::parse_notation;
use super::{Location, StudyError};

/// An entry of `history.import`.
#[derive(Clone, Debug)]
pub struct Import {
    /// Relative to the study file.
    pub path: String,
    pub sheet: Option<String>,
    pub decimal: Option<char>,
    /// It is written as a table of keys, and not as a bare path.
    pub(super) has_keys: bool,
    pub location: Location,
}

impl Import {
    /// What its simulations have as their `source`.
    pub fn name(&self) -> String {
        self.sheet
            .as_ref()
            .map_or_else(|| self.path.clone(), |sheet| format!("{} ({sheet})", self.path))
    }
}

pub(super) fn parse(node: &Node<'_>) -> Result<Vec<Import>, StudyError> {
    let help = r#"write `import = ["old.run", "sweep.csv"]`"#;
    node.table(&["import"])?
        .require("import", help)?
        .one_or_more()?
        .into_iter()
        .map(parse_entry)
        .collect()
}

pub(super) fn parse_entry(node: Node<'_>) -> Result<Import, StudyError> {
    let keys = node.is_table().then(|| node.table(&["file", "sheet", "decimal"])).transpose()?;
    let (file, sheet, decimal) = match &keys {
        Some(keys) => (
            keys.require("file", r#"write `{ file = "sweep.xlsx", sheet = "Runs" }`"#)?,
            keys.optional("sheet", Node::text)?.map(str::to_owned),
            parse_notation(keys)?.decimal,
        ),
        None => (node.clone(), None, None),
    };
    Ok(Import {
        path: file.text()?.to_owned(),
        sheet,
        decimal,
        has_keys: keys.is_some(),
        location: node.location,
    })
}
