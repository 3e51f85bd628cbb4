//! The study file, parsed into types that cannot be invalid. `docs/reference/study.md` describes it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `algorithm` | The `[algorithm]` table |
//! | `calendar` | The keys of `[observations]` that are about time |
//! | `cases` | The `[cases]` table, and `levels` |
//! | `changes` | What differs between two versions of a study |
//! | `constraints` | The `[constraints]` table |
//! | `early` | `objective.stop_early` and `objective.keep` |
//! | `error` | An error that points into a study file |
//! | `explore` | The `[explore]` table |
//! | `fail_if` | `objective.fail_if` |
//! | `formulas` | Formulas in a study |
//! | `goal` | What is optimised |
//! | `imports` | The `[history]` table |
//! | `measurements` | What a study is calibrated to |
//! | `node` | Typed access to the parsed TOML, where every error knows its key and line |
//! | `objective` | The `[objective]` table |
//! | `observations` | The `[observations]` table |
//! | `outputs` | What a study knows of its simulator's outputs |
//! | `prior` | Each variable's `prior`, and the table `[fit]` |
//! | `reader` | Where an output is in what a `command` prints or writes |
//! | `revision` | What a worker must know to follow a study |
//! | `scatter` | `scatter`, and the `yield` that it gives a study |
//! | `scope` | Which formulas are the same in every case, and which need them all |
//! | `slopes` | The coefficients of a linear formula of the inputs |
//! | `source` | The text of a study file, however it was saved |
//! | `stop` | The `[stop]` table |
//! | `units` | What is shown beside a number |
//! | `variables` | The `[variables]` table |

mod algorithm;
mod calendar;
mod cases;
mod changes;
mod constraints;
mod early;
mod error;
mod explore;
mod fail_if;
mod formulas;
mod goal;
mod imports;
mod measurements;
mod node;
mod objective;
mod observations;
mod outputs;
mod prior;
mod reader;
mod revision;
mod scatter;
mod scope;
mod slopes;
mod source;
mod stop;
#[cfg(test)]
mod tests;
mod units;
mod variables;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

pub use algorithm::Setting;
pub use calendar::Calendar;
pub use cases::{Cases, FULL_COST};
pub use changes::Changes;
pub use constraints::{Bounds, Constraint};
pub use early::{Keep, Watch};
pub use error::StudyError;
pub use explore::{Explore, Given, Ticks};
pub use fail_if::FailIf;
pub use formulas::{Definition, unknown_name};
pub use goal::{Direction, Goal};
pub use imports::Import;
pub use measurements::{Correlation, Measurements, Notes};
pub use node::Location;
pub use objective::{FileEntry, Objective, Simulator, TemplateEntry};
pub use observations::{Listed, MeasurementFile, Observed, Origin, Sigma};
pub use outputs::{Declared, Required};
pub use prior::ErrorModel;
pub use reader::{Pattern, Reader};
pub use revision::Revision;
pub use scope::Scope;
pub use source::{CaseFiles, Source};
pub use stop::Stop;
pub use units::Units;

use crate::evaluation::DATE_UNITS;
use crate::files::RelativePath;
use crate::formula::{Formula, Scored};
use crate::limits;
use crate::outputs::{MISFIT, VALUE, YIELD};
use crate::template::{CommandLine, Rounding};
use crate::variables::Variables;
use formulas::Names;
use goal::Wanted;
use node::Node;

const TABLES: [&str; 13] = [
    "title",
    "seed",
    "variables",
    "cases",
    "objective",
    "outputs",
    "observations",
    "fit",
    "constraints",
    "explore",
    "history",
    "algorithm",
    "stop",
];

#[derive(Clone, Debug)]
pub struct Study {
    pub source: Source,
    pub title: Option<String>,
    pub units: Units,
    /// At least one.
    pub goals: Vec<Goal>,
    pub seed: u64,
    pub variables: Variables,
    pub cases: Cases,
    pub scope: Scope,
    pub explore: Option<Explore>,
    /// Empty until [`crate::bundle::Bundle::collect`] has read the templates.
    pub rounding: Rounding,
    pub objective: Objective,
    pub outputs: Declared,
    /// With each `prior` after them.
    pub observations: Vec<Observed>,
    pub errors: ErrorModel,
    /// One for each of those, once they have been read from their files or from a run. A worker has none.
    pub measurements: Arc<[Measurements]>,
    /// The same number, but only once they have been read from their files.
    pub notes: Arc<[Notes]>,
    pub constraints: Vec<Constraint>,
    pub imports: Vec<Import>,
    /// The entries of `[algorithm]`. The search, which knows the optimiser, checks them.
    pub algorithm: Vec<Setting>,
    pub stop: Stop,
}

/// What a goal or a constraint is about.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// An output, even if a variable has the same name.
    Output(String),
    Formula(Formula),
}

impl Quantity {
    pub fn formula(&self) -> Option<&Formula> {
        if let Self::Formula(formula) = self { Some(formula) } else { None }
    }
}

impl Study {
    /// Reads and parses a study file, with its cases and measurements. [`crate::bundle::Bundle`]
    /// checks the other files that it names.
    pub fn load(path: &Path) -> Result<Self, StudyError> {
        let home = path.parent().unwrap_or(path);
        Self::parse(Source::read(path)?.read_case_files(home)?)?.with_measurements(home)
    }

    /// Reads them, and the designs to explore, from files that are relative to `home`.
    pub fn with_measurements(mut self, home: &Path) -> Result<Self, StudyError> {
        self.explore
            .iter_mut()
            .try_for_each(|own| own.read(&self.source, &self.variables, home))?;
        let (measurements, notes) = measurements::read(&self, home)?;
        Ok(Self { measurements: measurements.into(), notes: notes.into(), ..self })
    }

    pub fn parse(source: Source) -> Result<Self, StudyError> {
        let document = source.document()?;
        let root = Node::root(&source, &document).table(&[&goal::KEYS[..], &TABLES].concat())?;
        let seed = root.optional("seed", |seed| seed.count(0, u64::MAX))?.unwrap_or(0);
        let help = "add `[variables]` and a line like `x = { min = 0, max = 1 }`";
        let (mut variables, cases) =
            variables::parse(&root.require("variables", help)?, root.get("cases"))?;
        let explore = root.optional("explore", |node| explore::parse(node, &variables))?;
        let has_scatter = variables.scattered().next().is_some();
        if has_scatter {
            scatter::check_outputs(&root)?;
        }
        let ends_itself = explore.is_some() || (has_scatter && variables.are_all_fixed());
        let mut wanted = goal::wanted(&root, ends_itself)?;
        let help = r#"add `[objective]` and a line like `command = ["./sim"]`"#;
        let of_objective = root.require("objective", help)?;
        let mut objective = objective::parse(&of_objective, &mut variables)?;
        if let Some(noisy) =
            of_objective.entry("noisy").filter(|_| objective.noisy && cases.level_count() > 1)
        {
            let cause =
                "is not possible with `levels`, since noise would hide how the levels differ";
            return Err(noisy.error(cause).with_help("keep only the last level"));
        }

        let observations =
            root.optional("observations", |own| observations::parse(own, &variables))?;
        let observations =
            [observations.unwrap_or_default(), prior::parse(&root, &variables)?].concat();
        let misfit =
            root.get("observations").map(|own| observations::misfit(&observations, &own.location));
        if let ([(direction, goal)], Some(_)) = (&mut wanted[..], &misfit) {
            goal.prefer_misfit(&root, *direction, &objective)?;
        }

        let is_open =
            matches!(objective.simulator, Simulator::Python { .. } | Simulator::Server(_));
        let (outputs, of_inputs) = Default::default();
        let names = &mut Names {
            variables: &variables,
            outputs,
            of_inputs,
            is_open,
            headings: Vec::new(),
            observations: &observations,
            has_cases: cases.has_cases(),
            source: &source,
        };
        let reads_nothing =
            !is_open && ["outputs", "constraints"].iter().all(|key| root.get(key).is_none());
        let wants_value = matches!(wanted[..], [(_, Wanted::Value)])
            || (reads_nothing && matches!(wanted[..], [(_, Wanted::Nothing)]));
        let mut outputs =
            outputs::parse(root.get("outputs"), &objective, wants_value, misfit, names)?;
        let constraints = root.optional("constraints", |table| {
            constraints::parse(table, &objective, &mut outputs, names)
        })?;
        for observed in &observations {
            let check = |name| names.check(&Formula::name(name), &observed.location);
            observed.names().try_for_each(check)?;
        }
        outputs
            .formulas
            .iter()
            .filter(|output| observations.is_empty() || output.name != MISFIT)
            .try_for_each(|output| names.check(&output.formula, &output.location))?;
        let goals = goal::parse(&root, &wanted, names)?;

        let constraints = constraints.unwrap_or_default();
        if let Some(node) = of_objective.entry("stop_early") {
            objective.watches = early::parse_watches(&node, &constraints, &outputs, &variables)?;
        }

        let imports = root.optional("history", imports::parse)?.unwrap_or_default();
        let algorithm = root.optional("algorithm", algorithm::parse)?.unwrap_or_default();
        let stop = match root.require("stop", "add `[stop]` and a line like `evaluations = 1000`") {
            Err(_) if ends_itself => Stop::default(),
            node => stop::parse(&node?, ends_itself)?,
        };
        let mut study = Self {
            source: source.clone(),
            title: root.optional("title", |title| title.caption(limits::NAME_BYTES))?,
            units: Units::parse(&root)?,
            cases,
            scope: Scope::default(),
            explore,
            goals,
            seed,
            variables,
            rounding: Rounding::default(),
            objective,
            outputs,
            errors: ErrorModel::parse(&root, &observations)?,
            observations,
            measurements: Arc::default(),
            notes: Arc::default(),
            constraints,
            imports,
            algorithm,
            stop,
        };
        study.scope = Scope::of(&study);
        scatter::check(&study)?;
        let mut rules = ["target", "patience"].into_iter().filter(|_| !study.has_goal());
        if let Some(rule) = rules.find_map(|key| root.get("stop")?.entry(key)) {
            return Err(rule
                .error("needs a goal")
                .with_help(r#"add a line like `minimize = "mass"` at the top"#));
        }
        if study.cases.has_cases() {
            let is_common = |name: &str| study.scope.is_common_name(name, &study.variables);
            study.observations = observations::for_cases(&study, is_common)?;
        }
        Ok(study)
    }

    /// The only goal, or the first.
    pub fn goal(&self) -> &Goal {
        &self.goals[0]
    }

    pub fn has_goal(&self) -> bool {
        !self.goal().name.is_empty()
    }

    /// Whether a search follows what it explores.
    pub fn has_search(&self) -> bool {
        self.has_goal() && self.stop.is_set()
    }

    pub fn has_scatter(&self) -> bool {
        self.variables.iter().any(|variable| variable.scatter.is_some())
    }

    /// Whether the yield is a goal or has a limit. A design is then whole only with its parts.
    pub fn seeks_yield(&self) -> bool {
        self.goals.iter().any(Goal::is_yield) || self.constraints.iter().any(Constraint::is_yield)
    }

    /// The answer is then a front.
    pub fn has_several_goals(&self) -> bool {
        self.goals.len() > 1
    }

    /// Whether the only goal is the output `value`, as with `direction`.
    pub fn optimises_value(&self) -> bool {
        let is_value = |goal: &Goal| goal.name == VALUE && self.variables.entry(VALUE).is_none();
        matches!(&self.goals[..], [goal] if goal.location.key == "direction" || is_value(goal))
    }

    /// Whether the only goal is the least `misfit`, as with `[observations]` by default.
    pub fn minimises_misfit(&self) -> bool {
        let is_misfit = |goal: &Goal| {
            goal.direction == Direction::Minimize && goal.formula.as_name() == Some(MISFIT)
        };
        !self.observations.is_empty() && matches!(&self.goals[..], [goal] if is_misfit(goal))
    }

    /// The only goal, if that is a score which can be sought as a sum of squares. Under noise the
    /// optimiser's means are the answer's, so it must be told the score itself.
    pub fn sought_score(&self) -> Option<&Scored> {
        let is_maximised = Some(self.goal().direction == Direction::Maximize);
        let scored =
            self.goal().formula.as_score().filter(|own| own.skill.is_maximised() == is_maximised);
        scored.filter(|_| !self.has_several_goals() && !self.objective.noisy)
    }

    pub fn is_least_squares(&self) -> bool {
        self.minimises_misfit() || self.sought_score().is_some()
    }

    /// Whether the search may learn more from a simulation's outputs than from its score.
    pub fn has_details(&self) -> bool {
        !self.cases.is_plain()
            || self.goal().formula.as_name().is_none_or(|name| self.outputs.formula(name).is_some())
            || self.constraints.iter().any(|constraint| !constraint.is_on_inputs)
    }

    /// The outputs that observations are matched by. They may hold names.
    pub fn positions(&self) -> impl Iterator<Item = &str> {
        self.observations.iter().filter_map(|own| own.at.as_deref())
    }

    pub fn observation_count(&self) -> usize {
        self.measurements.iter().map(|measurement| measurement.values.len()).sum()
    }

    /// How a `command` gives its outputs, in the order of [`Declared::required`].
    pub fn readers(&self) -> impl Iterator<Item = &Reader> {
        self.outputs.required.iter().filter_map(|output| output.reader.as_ref())
    }

    /// The outputs that constraints ask of the simulator themselves, in their order.
    pub fn constraint_outputs(&self) -> impl Iterator<Item = &str> {
        self.constraints.iter().filter_map(|constraint| match &constraint.quantity {
            Quantity::Output(name) => Some(name.as_str()),
            Quantity::Formula(_) => None,
        })
    }

    fn own_reader(&self, constraint: &Constraint) -> Option<&Required> {
        let Quantity::Output(name) = &constraint.quantity else { return None };
        self.outputs.required(name)
    }

    /// Those of the goals, the constraints and the outputs.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let constraints = self.constraints.iter().filter_map(|own| own.quantity.formula());
        let outputs = self.outputs.formulas.iter().map(|output| &output.formula);
        outputs.chain(self.goals.iter().map(|goal| &goal.formula)).chain(constraints)
    }

    /// Whether the `command` itself has no placeholder.
    pub fn has_plain_command(&self) -> bool {
        let is_plain =
            |line: &CommandLine| line.elements().next().is_none() && !self.rounding.has_formulas();
        matches!(&self.objective.simulator, Simulator::Command(line) if is_plain(line))
    }

    /// The outputs that it declares or uses.
    pub fn output_names(&self) -> BTreeSet<&str> {
        let used = self
            .formulas()
            .flat_map(Formula::names)
            .filter(|name| self.variables.entry(name).is_none() && *name != YIELD);
        let required = self.outputs.required.iter().map(|output| output.name.as_str());
        let is_wide = |name| self.outputs.required(name).is_some_and(Required::is_wide);
        let declared = required.chain(self.outputs.names.iter().map(String::as_str));
        let parts = self.measurements.iter().flat_map(|own| &own.parts).map(|own| &own.0[..]);
        declared.filter(|name| !is_wide(*name)).chain(used).chain(parts).collect()
    }

    /// The files of cases, of designs and of measurements, relative to the study file.
    pub fn table_files(&self) -> impl Iterator<Item = &str> {
        let cases = self.source.case_files().keys().map(String::as_str);
        cases
            .chain(self.explore.iter().flat_map(Explore::files))
            .chain(self.observations.iter().filter_map(Observed::path))
    }

    /// The files that are read after a simulation.
    pub fn output_files(&self) -> impl Iterator<Item = &RelativePath> {
        let watched = self.objective.fail_if.iter().filter_map(|sign| sign.file.as_ref());
        self.readers().filter_map(|reader| reader.file.as_ref()).chain(watched)
    }

    /// For each output of simulated dates, if only they or the observed ones have a zone. `units` are
    /// those of a simulation's [`crate::evaluation::Remarks`].
    pub fn zone_warnings(&self, units: &[String]) -> impl Iterator<Item = (&str, String)> {
        self.outputs.required.iter().zip(units).filter_map(|(output, unit)| {
            let is_zoned = DATE_UNITS.iter().position(|own| own == unit)? == 1;
            let entries = self.observations.iter().zip(self.notes.iter());
            let mut entries = entries.filter(|(own, _)| own.at.as_ref() == Some(&output.name));
            let other = format!("the {}", output.title);
            let text =
                entries.find_map(|(own, notes)| notes.zone_warning(own, &other, is_zoned))?;
            Some((output.name.as_str(), text))
        })
    }

    /// Doubts about the files of measurements and of designs.
    pub fn measurement_warnings(&self) -> Vec<String> {
        let entries = self.observations.iter().zip(self.notes.iter());
        let mut seen = BTreeSet::new();
        entries
            .flat_map(|(observed, notes)| notes.warnings(observed))
            .chain(self.explore.iter().flat_map(|own| own.warnings.iter().cloned()))
            .filter(|own| seen.insert(own.clone()))
            .collect()
    }
}
