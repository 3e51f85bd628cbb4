//! A slot's share of the worker's cores and GPUs, as its simulator's environment tells it.

use std::env;
use std::process::{Command, Stdio};

use gass_common::template::Invocation;

use crate::error::WorkerError;

const OPEN_MP: &str = "OMP_NUM_THREADS";
/// Each of these overrides `OMP_NUM_THREADS` for its library.
const BLAS_THREADS: [&str; 5] = [
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
];
/// Left to itself, every `mpirun` of Open MPI binds its ranks to the same first cores.
const MPI_BINDING: &str = "OMPI_MCA_hwloc_base_binding_policy";
const VISIBLE_GPUS: &str = "CUDA_VISIBLE_DEVICES";

/// What one slot may use.
pub(crate) struct Share {
    slot: u32,
    threads: u32,
    gpus: Option<String>,
}

impl Share {
    /// One for each slot. With `gpus` at 0, the GPUs are left as they are.
    pub fn all(slots: u32, threads: u32, gpus: u32) -> Result<Vec<Self>, WorkerError> {
        let devices = self::gpus(gpus)?;
        let share = |slot| Self { slot, threads, gpus: gpus_of(slot, slots, &devices) };
        Ok((0..slots).map(share).collect())
    }

    pub fn only(threads: u32) -> Self {
        Self { slot: 0, threads, gpus: None }
    }

    /// What the user has set, for the worker or in the command, stays.
    pub fn add_to(&self, invocation: &mut Invocation) {
        let is_users = |name: &str| {
            env::var_os(name).is_some_and(|value| !value.is_empty())
                || invocation.environment.iter().any(|(own, _)| own == name)
                || invocation.arguments.iter().any(|word| word.contains(&format!("{name}=")))
        };
        let threads = self.threads.to_string();
        let mut own = vec![("GASS_SLOT", self.slot.to_string()), ("GASS_THREADS", threads.clone())];
        own.extend(self.gpus.clone().map(|gpus| (VISIBLE_GPUS, gpus)));
        own.extend((!is_users(MPI_BINDING)).then(|| (MPI_BINDING, "none".to_owned())));
        if !is_users(OPEN_MP) {
            let unset = BLAS_THREADS.into_iter().filter(|name| !is_users(name));
            own.extend(unset.chain([OPEN_MP]).map(|name| (name, threads.clone())));
        }
        let own = own.into_iter().map(|(name, value)| (name.to_owned(), value));
        invocation.environment.splice(..0, own);
    }
}

/// The first `count` of the GPUs that are visible, by number or by name.
pub fn gpus(count: u32) -> Result<Vec<String>, WorkerError> {
    let count = count as usize;
    let Ok(listed) = env::var(VISIBLE_GPUS) else {
        let instances = Some(count)
            .filter(|count| *count > 0)
            .map(|_| mig_instances())
            .filter(|own| own.len() >= count);
        let names = instances.unwrap_or_else(|| (0..count).map(|own| own.to_string()).collect());
        return Ok(names.into_iter().take(count).collect());
    };
    // CUDA takes an invalid entry, such as -1, for the end of the list.
    let names = listed.split(',').map(str::trim);
    let names = names.take_while(|name| !name.is_empty() && !name.starts_with('-'));
    let names: Vec<_> = names.take(count).map(str::to_owned).collect();
    if names.len() < count { Err(WorkerError::Gpus { count, listed }) } else { Ok(names) }
}

/// The parts of split GPUs have no numbers that CUDA takes, and before driver R570 a process sees only one.
fn mig_instances() -> Vec<String> {
    let listed = Command::new("nvidia-smi").arg("-L").stdin(Stdio::null()).output();
    let text =
        listed.map(|own| String::from_utf8_lossy(&own.stdout).into_owned()).unwrap_or_default();
    let names = text.lines().filter_map(|line| line.split_once("(UUID: ")?.1.split_once(')'));
    names.map(|own| own.0.to_owned()).filter(|name| name.starts_with("MIG-")).collect()
}

/// Every slot gets as many as any other, so that a result does not depend on its slot.
fn gpus_of(slot: u32, slots: u32, devices: &[String]) -> Option<String> {
    let each = (devices.len() / slots as usize).max(1);
    let first = (slot as usize * each).checked_rem(devices.len())?;
    Some(devices[first..first + each].join(","))
}
