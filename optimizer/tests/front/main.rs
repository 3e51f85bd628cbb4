//! Proposals, screens, informed points and stored formats, through the public interface.

mod cases;
mod equalities;
mod formats;
mod inputs;
mod proposals;
mod support;
mod warm;
