//! The points of `[explore]`.

use std::collections::HashSet;

use gass_common::evaluation::Fingerprint;
use gass_common::limits;
use gass_common::points::Setting;
use gass_common::study::{Explore, StudyError, Ticks};
use gass_common::text::grouped;
use gass_optimizer::exploring::even_sample;

use super::equalities::Equalities;
use super::screen::SpaceScreen;
use super::{Space, is_same, natural, on_axis};

impl Space {
    /// In order. Only given designs may repeat one another, and only under noise. A study that
    /// estimates the yield of one design explores that.
    pub fn explored(&self, seed: u64) -> Result<Vec<Vec<f64>>, StudyError> {
        let (study, start) = (&self.study, self.first_guess());
        let Some(explore) = &study.explore else {
            return Ok(Vec::from_iter((!study.has_search()).then_some(start)));
        };
        let (mut points, mut seen) = (Vec::new(), HashSet::new());
        let (ticks, size) = self.ticks(explore)?;
        for given in &explore.designs {
            let point = self.with_setting(&start, &given.setting);
            if let Some((own, index, _)) = study
                .variables
                .elements()
                .find(|own| !own.0.ranges.is_empty() && !own.0.contains_at(own.1, point[own.2]))
            {
                return Err(given.error(
                    &study.source,
                    &format!("`{}` is beyond its bounds", own.label(index)),
                ));
            } else if let Some(broken) = self.broken(&point) {
                let cause = format!("this design breaks the constraint `{}`", broken.name);
                return Err(given.error(&study.source, &cause));
            }
            if seen.insert(Fingerprint::of(&point)) || study.objective.noisy {
                points.push(point);
            }
        }
        let mut add = |point: Vec<f64>| {
            let is_new = self.broken(&point).is_none() && seen.insert(Fingerprint::of(&point));
            points.extend(is_new.then_some(point));
            is_new
        };
        for mut number in 0..size {
            let setting = ticks.iter().rev().map(|(element, values)| {
                let place = number % values.len();
                number /= values.len();
                (*element, values[place])
            });
            add(self.with_setting(&start, &setting.collect()));
        }
        let (axes, screen) = (self.problem().axes, SpaceScreen { space: self, known: None });
        even_sample(&axes, &screen, (seed, explore.sample), |mut point| {
            self.decode(&mut point);
            add(point)
        });
        match points.is_empty() {
            true => Err(study
                .source
                .error(&explore.location, "the constraints allow none of its designs")),
            false => Ok(points),
        }
    }

    /// The values of each element of the grid, and how many points that has.
    #[expect(clippy::type_complexity, reason = "it has one caller")]
    fn ticks(&self, explore: &Explore) -> Result<(Vec<(usize, Vec<f64>)>, usize), StudyError> {
        let count = |ticks: &Ticks| match ticks {
            Ticks::Count(count) => *count,
            Ticks::Values(values) => values.len(),
        };
        let most =
            limits::EXPLORED.min(limits::EXPLORED_NUMBERS / self.study.variables.dimension());
        let (mut all, mut size, start) =
            (Vec::new(), usize::from(!explore.grid.is_empty()), self.first_guess());
        for (element, ticks) in &explore.grid {
            let values = match ticks {
                Ticks::Values(values) => values.clone(),
                Ticks::Count(1) => vec![start[*element]],
                _ if size > most => continue,
                _ => self.evenly(*element, count(ticks)),
            };
            size = size.saturating_mul(values.len());
            all.push((*element, values));
        }
        if size.saturating_add(explore.designs.len() + explore.sample) > most {
            let cause = format!("it is over the limit of {} designs", grouped(most as u64));
            return Err(self.study.source.error(&explore.location, cause));
        }
        Ok((all, size))
    }

    /// So many values from bound to bound on its scale, or all that it has.
    fn evenly(&self, element: usize, count: usize) -> Vec<f64> {
        let Some((variable, index, _)) = self.element(element) else { return Vec::new() };
        let [lower, upper] =
            <[f64; 2]>::from(variable.bounds(index)).map(|own| on_axis(variable, own));
        let mut values = Vec::from_iter((0..count).map(|place| {
            let share = place as f64 / (count - 1) as f64;
            let value = natural(variable, index, (1.0 - share) * lower + share * upper);
            // 0.3 is meant, and not 0.30000000000000004.
            self.nearest(variable, element, format!("{value:.13e}").parse().unwrap_or(value))
        }));
        values.dedup();
        values
    }

    /// `base` with these coordinates, as placeholders write them. Equalities move inputs that are not set.
    pub fn with_setting(&self, base: &[f64], setting: &Setting) -> Vec<f64> {
        let mut point = base.to_vec();
        setting.iter().for_each(|&(element, value)| point[element] = value);
        self.study.rounding.apply(&mut point);
        let is_set = |element| setting.iter().any(|own| own.0 == element);
        let (equalities, mut solved) = (Equalities::of(&self.study, is_set), point.clone());
        equalities.solve(&self.study, &mut solved);
        let moved = equalities.dependents.iter().filter(|own| !is_set(own.element));
        for (variable, _, element) in moved.filter_map(|own| self.element(own.element)) {
            if !is_same(point[element], solved[element]) {
                point[element] = self.nearest(variable, element, solved[element]);
            }
        }
        point
    }
}
