//! Predicts a run by playing the scheduler's policy over recorded times.

mod simulation;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use serde::Serialize;
use ts_rs::TS;

use simulation::{Micros, Model};

use crate::plan::PoolSpec;

/// A step of the run to predict.
#[derive(Clone, Debug, Default)]
pub struct Task {
    /// `None` for an internal step, which takes no worker and no time.
    pub name: Option<String>,
    pub seconds: Option<f64>,
    pub priority: f64,
    pub cores: u32,
    /// With any, it takes places in them and no cores.
    pub pools: Vec<PoolSpec>,
    /// Indices of other tasks. They form no cycle.
    pub needs: Vec<u32>,
}

/// A simulated run.
#[derive(Debug, PartialEq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct Prediction {
    pub seconds: f64,
    /// Each worker's targets in order. A worker that would get none is left out.
    pub workers: Vec<Vec<String>>,
    #[ts(inline)]
    pub critical_path: CriticalPath,
    /// From one job up to where more stop helping.
    #[ts(inline)]
    pub by_jobs: Vec<JobsRow>,
    /// The targets that were given the default time.
    pub untimed: Vec<String>,
}

/// The longest chain of targets, which no number of jobs can shorten.
#[derive(Debug, PartialEq, Serialize, TS)]
pub struct CriticalPath {
    pub seconds: f64,
    pub names: Vec<String>,
}

/// The length of the run with this many jobs.
#[derive(Debug, PartialEq, Serialize, TS)]
pub struct JobsRow {
    pub jobs: u32,
    pub seconds: f64,
}

/// Simulates `tasks` on `jobs` cores. A target with no time takes `default_seconds`.
pub fn predict(tasks: &[Task], jobs: u32, default_seconds: f64) -> Prediction {
    let model = Model::new(tasks, default_seconds);
    let names = |ids: &[u32]| ids.iter().filter_map(|&id| tasks[id as usize].name.clone()).collect();
    let run = model.run(jobs);
    Prediction {
        seconds: seconds(run.length),
        workers: run.workers.iter().map(|ids| names(ids)).collect(),
        critical_path: CriticalPath { seconds: seconds(model.shortest()), names: names(&model.critical_path()) },
        by_jobs: by_jobs(&model, jobs, tasks.len()),
        untimed: tasks.iter().filter(|task| task.seconds.is_none()).filter_map(|task| task.name.clone()).collect(),
    }
}

/// The table ends where the run is as short as it can be, since a plateau before that can end in a drop.
fn by_jobs(model: &Model, asked: u32, size: usize) -> Vec<JobsRow> {
    let best = model.run(u32::MAX);
    let enough = enough_jobs(model, &best);
    let every_count_to = if size <= 10_000 { 16 } else { 4 };
    let doubling = (0..32).map(|power| 1 << power);
    let mut counts: Vec<u32> = (1..=every_count_to).chain(doubling).chain([asked.max(1), enough]).collect();
    counts.retain(|&jobs| jobs <= enough);
    counts.sort_unstable();
    counts.dedup();
    let mut rows: Vec<(u32, Micros)> = counts.into_par_iter().map(|jobs| (jobs, model.run(jobs).length)).collect();
    // A greedy schedule can get longer with more jobs, so the search may have passed over an earlier best.
    if let Some(first) = rows.iter().position(|&(_, length)| length == best.length) {
        rows.truncate(first + 1);
    }
    rows.into_iter().map(|(jobs, length)| JobsRow { jobs, seconds: seconds(length) }).collect()
}

/// A number of jobs that is as good as any number, while one fewer is not.
fn enough_jobs(model: &Model, best: &simulation::Run) -> u32 {
    let mut enough = best.peak_cores.max(1);
    let mut least = model.least_jobs(best.length).min(enough);
    while least < enough {
        let middle = least + (enough - least) / 2;
        if model.run(middle).length == best.length {
            enough = middle;
        } else {
            least = middle + 1;
        }
    }
    enough
}

fn seconds(time: Micros) -> f64 {
    time as f64 / 1e6
}
