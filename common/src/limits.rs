//! The stated limits. They lie above real use, and exist so that a slip fails at once.

pub const STUDY_BYTES: u64 = 4 << 20;
/// Each element of a vector counts.
pub const VARIABLES: usize = 10_000;
pub const CHOICES: usize = 10_000;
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
/// All shipped files together. Every evaluation gets its own copy.
pub const SHIPPED_BYTES: u64 = 4 << 30;
/// Templates are held in memory.
pub const TEMPLATE_BYTES: u64 = 256 << 20;

pub const SLOTS: u32 = 4_096;
/// Evaluations that one worker holds at once, waiting or running.
pub const HELD_BY_WORKER: usize = 65_536;
/// A failure's reason, with the tail of the output.
pub const ERROR_BYTES: usize = 8 << 10;
/// The word after a number.
pub const UNIT_BYTES: usize = 16;
/// The warnings that a run keeps.
pub const WARNINGS: usize = 20;
