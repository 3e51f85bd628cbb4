//! The `[stop]` table.

use std::time::Duration;

use super::StudyError;
use super::node::Node;

/// When the run ends. The first that is reached wins.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stop {
    /// Designs.
    pub evaluations: Option<u64>,
    pub simulations: Option<u64>,
    /// In simulations at the last level.
    pub cost: Option<f64>,
    pub iterations: Option<u64>,
    pub target: Option<f64>,
    /// Counted over all the times that the run was started.
    pub time: Option<Duration>,
    /// Evaluations without a gain.
    pub patience: Option<u64>,
    /// How many failures in a row mean that the objective is broken.
    pub failures: Option<u64>,
    /// How long to wait while the simulator fails even where it has worked. Zero never looks.
    pub outage: Option<Duration>,
}

impl Stop {
    /// Whether any rule would end a search.
    pub fn is_set(&self) -> bool {
        Self { failures: None, outage: None, ..*self } != Self::default()
    }
}

/// A study that `ends_itself` needs no rule.
pub(super) fn parse(node: &Node<'_>, ends_itself: bool) -> Result<Stop, StudyError> {
    let table = node.table(&[
        "evaluations",
        "simulations",
        "cost",
        "iterations",
        "target",
        "time",
        "patience",
        "failures",
        "outage",
    ])?;
    if !ends_itself && node.entries()?.iter().all(|(key, _)| matches!(*key, "failures" | "outage"))
    {
        return Err(node.error(
            "needs at least one of `evaluations`, `simulations`, `cost`, `iterations`, `target`, `time` and `patience`",
        ));
    }
    let count = |node: &Node<'_>| node.count(1, i64::MAX as u64);
    Ok(Stop {
        evaluations: table.optional("evaluations", count)?,
        simulations: table.optional("simulations", count)?,
        cost: table.optional("cost", |cost| {
            Some(cost.number()?).filter(|own| *own >= 1.0).ok_or_else(|| {
                cost.error("must be at least 1, which is a simulation at the last level")
            })
        })?,
        iterations: table.optional("iterations", count)?,
        target: table.optional("target", Node::number)?,
        time: table.optional("time", Node::duration)?,
        patience: table.optional("patience", count)?,
        failures: table.optional("failures", count)?,
        outage: table.optional("outage", |outage| match outage.flag() {
            Ok(false) => Ok(Duration::ZERO),
            _ => outage.duration(),
        })?,
    })
}
