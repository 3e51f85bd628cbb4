//! Reading the simulations of a design, and their outputs.

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::Study;
use gass_search::Simulated;
use rusqlite::Row;

use super::read::whole;
use super::{Record, Simulation, SimulationFailure, Store, StoreError};

/// What [`simulation`] reads.
macro_rules! simulation_columns {
    () => {
        "simulations.id, status, error, simulations.value, worker, seconds, finished, source, withdrawn"
    };
}
pub(super) use simulation_columns;

const LATER: u64 = 1 << 60;
const INDEX_BITS: u32 = 20;

/// Its id in the tables, where a design's rows are neighbours. Otherwise each commit would write a
/// page for each case.
pub(super) fn key(SimulationId { design, index }: SimulationId) -> i64 {
    (if index == 0 { design.0 } else { LATER | design.0 << INDEX_BITS | u64::from(index) }) as i64
}

fn from_key(key: u64) -> SimulationId {
    let (rest, bits) = key.checked_sub(LATER).map_or((key, 0), |rest| (rest, INDEX_BITS));
    SimulationId { design: DesignId(rest >> bits), index: (rest % (1 << bits)) as u32 }
}

impl Store {
    /// All that are finished, in order.
    pub fn simulations(&self, design: DesignId) -> Result<Vec<Simulation>, StoreError> {
        let query = concat!(
            "SELECT ",
            simulation_columns!(),
            " FROM simulations WHERE id = ?1 UNION ALL SELECT ",
            simulation_columns!(),
            " FROM simulations WHERE id BETWEEN ?2 AND ?3 ORDER BY 1"
        );
        let keys = [0, 1, (1 << INDEX_BITS) - 1].map(|index| key(SimulationId { design, index }));
        self.rows(query, keys, |row| simulation(row, 0))
    }

    #[cfg(test)]
    pub fn simulation_ids(&self) -> Vec<SimulationId> {
        self.rows("SELECT id FROM simulations", [], |row| whole(row, 0).map(from_key)).unwrap()
    }

    /// The inputs of the part that a simulation was of, without those of its case.
    pub fn part(&self, id: SimulationId, study: &Study) -> Result<Vec<f64>, StoreError> {
        let read = |row: &Row<'_>| Ok(gass_common::packed::unpack(row.get_ref(0)?.as_blob()?));
        let point = self.rows("SELECT point FROM parts WHERE id = ?", [key(id)], read)?.pop();
        let point = point.filter(|own| own.len() == study.variables.dimension());
        point.ok_or_else(|| self.damaged(format!("the inputs of simulation {id} are missing")))
    }

    /// Those of a settled design that was made for `study`, with those of its parts.
    pub fn simulations_of(
        &self,
        record: &Record,
        study: &Study,
    ) -> Result<Vec<Simulation>, StoreError> {
        if study.cases.is_plain() && !study.has_scatter() {
            Ok(vec![record.simulation.clone()])
        } else {
            self.simulations(record.id)
        }
    }

    /// As the simulator gave them. `None` if it failed.
    pub fn outputs(&self, simulation: &Simulation) -> Result<Option<Outputs>, StoreError> {
        if simulation.failure.is_some() {
            return Ok(None);
        }
        let read =
            |row: &Row<'_>| Ok(Outputs::unpack(simulation.value, row.get_ref(0)?.as_blob()?));
        let query = "SELECT packed FROM outputs WHERE id = ?";
        let stored = self.rows(query, [key(simulation.id)], read)?.pop();
        let outputs = stored.unwrap_or_else(|| Outputs::unpack(simulation.value, &[]));
        let mut outputs = outputs.ok_or_else(|| {
            self.damaged(format!("the outputs of evaluation {} are not whole", simulation.id))
        })?;
        outputs.is_stopped = simulation.is_stopped;
        Ok(Some(outputs))
    }

    /// The same for one of a record's, in any format.
    pub fn outputs_of(
        &self,
        record: &Record,
        own: &Simulation,
        study: &Study,
    ) -> Result<Option<Outputs>, StoreError> {
        match self.format {
            1 => Ok(record.outputs_in_format_1(study).filter(|_| own.failure.is_none())),
            _ => self.outputs(own),
        }
    }

    /// Of a design of the present version, without its parts.
    pub(crate) fn simulated(
        &self,
        design: DesignId,
        study: &Study,
    ) -> Result<Simulated, StoreError> {
        let mut simulated = Simulated::default();
        for own in self.simulations(design)? {
            if study.cases.draw(own.id.index) > 0 && study.has_scatter() {
                break;
            } else if !study.cases.indices().contains(&own.id.index) {
                return Err(self.damaged(format!("simulation {} is of no case", own.id)));
            }
            simulated.insert(own.id.index, self.outputs(&own)?);
        }
        Ok(simulated)
    }
}

/// From the columns that begin at `first`.
pub(super) fn simulation(row: &Row<'_>, first: usize) -> rusqlite::Result<Simulation> {
    let status = row.get_ref(first + 1)?.as_str()?;
    let failure = match status {
        "ok" | "stopped" => None,
        _ => {
            Some(SimulationFailure { is_timeout: status == "timeout", reason: row.get(first + 2)? })
        }
    };
    Ok(Simulation {
        id: from_key(whole(row, first)?),
        failure,
        is_stopped: status == "stopped",
        value: row.get(first + 3)?,
        worker: row.get(first + 4)?,
        seconds: row.get(first + 5)?,
        finished: row.get(first + 6)?,
        source: row.get(first + 7)?,
        is_withdrawn: row.get(first + 8)?,
    })
}
