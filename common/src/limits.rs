//! The stated limits. They lie above real use, and exist so that a slip fails at once.

pub const STUDY_BYTES: u64 = 4 << 20;
/// Each element of a vector counts.
pub const VARIABLES: usize = 10_000;
pub const CHOICES: usize = 10_000;
/// All combinations count.
pub const CASES: usize = 10_000;
/// Of its cases, levels and parts together.
pub const SIMULATIONS_OF_DESIGN: u32 = 1 << 20;
/// The designs of `[explore]`, and their numbers.
pub const EXPLORED: usize = 100_000;
pub const EXPLORED_NUMBERS: usize = 20_000_000;
pub const LEVELS: usize = 8;
/// The files of `[cases]` together, in cells and as the JSON that goes to each worker.
pub const CASE_CELLS: usize = 500_000;
pub const CASE_BYTES: usize = 8 << 20;
pub const GOALS: usize = 6;
pub const CONSTRAINTS: usize = 1_000;
pub const NAME_BYTES: usize = 200;
/// Squares of bounds must stay finite.
pub const BOUND: f64 = 1e150;
/// Integers travel as doubles.
pub const INTEGER_BOUND: f64 = 1e15;
pub const RETRIES: u64 = 100;
pub const FAIL_IF: usize = 100;

pub const FILES: usize = 20_000;
pub const PATH_BYTES: usize = 1_000;
/// All files together of which every evaluation gets its own copy, and all that are linked.
pub const SHIPPED_BYTES: u64 = 4 << 30;
pub const LINKED_BYTES: u64 = 256 << 30;
/// Templates are held in memory.
pub const TEMPLATE_BYTES: u64 = 256 << 20;

/// The files that `keep` brings back from one simulation, unless the study says, and at most.
pub const USUAL_KEPT_BYTES: u64 = 20_000_000;
pub const KEPT_BYTES: u64 = 200_000_000;
pub const KEPT_FILES: usize = 1_000;
pub const KEPT_DESIGNS: u64 = 100;

pub const SLOTS: u32 = 4_096;
/// Evaluations that one worker holds at once, waiting or running.
pub const HELD_BY_WORKER: usize = 65_536;
/// A failure's reason, with the tail of the output.
pub const ERROR_BYTES: usize = 8 << 10;
/// The words after the numbers of one output.
pub const UNIT_BYTES: usize = 72;
/// The warnings that a run keeps.
pub const WARNINGS: usize = 20;

/// Entries of `[outputs]`, and derived variables.
pub const OUTPUTS: usize = 1_000;
pub const DERIVED: usize = 1_000;
pub const DERIVED_ELEMENTS: usize = 100_000;
/// A bound, in steps. Beyond this, doubles could not tell neighbouring steps apart.
pub const STEPS: f64 = 1e9;
/// The numbers in one series, and in all outputs of one evaluation.
pub const SERIES: usize = 1_000_000;
pub const OUTPUT_NUMBERS: usize = 4_000_000;
pub const ROWS: usize = 4_000_000;
/// The text of one table, from its marker on.
pub const TABLE_BYTES: usize = 256 << 20;
pub const FORMULA_BYTES: usize = 16_000;
/// Brackets, signs and operators within one another.
pub const FORMULA_DEPTH: usize = 64;
/// A file of imported simulations or of measurements is held in memory. A spreadsheet counts unpacked.
pub const SHEET_BYTES: u64 = 256 << 20;
/// Of all entries of `[observations]` together.
pub const OBSERVATIONS: usize = 500_000;
