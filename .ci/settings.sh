# shellcheck shell=bash
# Cargo's settings for CI. A build reuses what another has compiled only if both have the same.

# Nothing is edited here, so keeping the compiler's work would only cost time.
export CARGO_INCREMENTAL=0
# One unit takes a fifth less processor time than sixteen.
export CARGO_PROFILE_DEV_CODEGEN_UNITS=1
