use gass_common::study::Source;

use super::pending::Candidates;
use super::*;

/// Runs a search in memory, telling each round backwards if `is_reversed`. With `reloads`, it is
/// saved and resumed after each result. Returns every point.
fn history(algorithm: &str, is_reversed: bool, reloads: bool) -> Vec<Vec<f64>> {
    let text = format!(
        "minimize = 'value + x[0]'\nobjective = {{ command = 'sim', value = {{}} }}\nconstraints.c = 'x[0] + n >= 1'\nstop.evaluations = 90
         algorithm = {{ name = '{algorithm}', population = 10 }}
         variables = {{ x = {{ min = -2, max = 2, size = 2, step = 0.5 }}, n = {{ min = 0, max = 5, type = 'integer' }} }}"
    );
    let study = Arc::new(Study::parse(Source::new("study.toml", &text)).unwrap());
    let mut search = StudySearch::new(Arc::clone(&study), 1).unwrap();
    let (mut points, mut told, mut round, mut saved) =
        (Vec::new(), Vec::new(), Candidates::default(), None);
    loop {
        let ids = match search.step(Demand::default()).unwrap() {
            Step::Simulate(mut ids, new) => {
                if let Some(new) = new {
                    round = new.candidates;
                    points.extend(round.points.chunks(3).map(<[f64]>::to_vec));
                    told.resize(points.len(), None);
                }
                if is_reversed {
                    ids.reverse();
                }
                ids.truncate(if reloads { 1 } else { usize::MAX });
                ids
            }
            Step::Recall(ids) => {
                ids.into_iter().for_each(|id| {
                    search
                        .recall(id, told[id.0 as usize].as_ref().unwrap(), &Simulated::default())
                        .unwrap()
                });
                continue;
            }
            Step::Again => continue,
            Step::Stop(reason) => {
                assert_eq!((reason, search.summary().evaluations), (StopReason::Evaluations, 90));
                return points;
            }
            Step::Wait | Step::Refuse(_) => panic!("all that was handed out has been told"),
        };
        for id in ids {
            let point = &points[id.design.0 as usize];
            let outputs =
                (point[2] != 3.0).then(|| Outputs::of_value(point.iter().map(|x| x * x).sum()));
            search.record(id, outputs).unwrap();
            told[id.design.0 as usize] = search.take_settled().next().map(|own| own.1);
        }
        if reloads {
            saved = search.take_unsaved().or(saved);
            let (optimizer, state) = saved.clone().unwrap();
            search = StudySearch::resume(
                Arc::clone(&study),
                &optimizer,
                state,
                (search.summary().clone(), search.tracker.front.clone()),
                std::slice::from_ref(&round),
            )
            .unwrap();
            for (id, point) in (0..).map(DesignId).zip(&points) {
                search.remember(id, Fingerprint::of(point));
                if let Some(assessment) =
                    told[id.0 as usize].as_ref().filter(|_| round.ids().contains(&id.0))
                {
                    search.recall(id, assessment, &Simulated::default()).unwrap();
                }
            }
        }
    }
}

#[test]
fn neither_the_order_of_results_nor_resuming_changes_the_history() {
    for algorithm in ["auto", "gass"] {
        let calm = history(algorithm, false, false);
        assert!(calm.iter().all(|point| point[0] + point[2] >= 1.0));
        assert_eq!(history(algorithm, true, false), calm);
        assert_eq!(history(algorithm, true, true), calm);
    }
}

#[test]
fn an_observation_has_each_element_of_each_side_of_a_constraint() {
    let text =
        "minimize = 'value'\nobjective = { command = 'sim', value = {} }\nstop.evaluations = 9
        variables.x = { min = 0, max = 9, size = 2 }
        constraints = { band = '1 <= x * value <= 5', low = 'value <= 3' }";
    let study = Arc::new(Study::parse(Source::new("study.toml", text)).unwrap());
    let search = StudySearch::new(Arc::clone(&study), 1).unwrap();
    let (point, simulated) = ([1.0, 4.0], Simulated::single(Some(Outputs::of_value(2.0))));
    let assessment = simulated.sheet(&study, &point, 0).unwrap().assess().0;
    let observation = search.tracker.recalled(&point, &assessment, &simulated).unwrap();
    assert_eq!(observation.goals, [-2.0]);
    assert_eq!(observation.elements[..], [vec![-1.0, -7.0], vec![-3.0, 3.0], vec![-1.0]]);
}
