//! One run on a simulated clock.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Task;
use crate::schedule::pools::{Pools, Route};
use crate::schedule::queue::{Queue, Rank};

/// Time in whole microseconds, so that sums are exact and equal ends are simultaneous.
pub type Micros = u64;

/// A pool's times are not whole microseconds, so one that opens within this counts as open.
const ROUNDING_SECONDS: f64 = 1e-6;

/// The tasks, with what every simulation of them shares.
pub struct Model<'a> {
    tasks: &'a [Task],
    /// Edges run from a task to those that need it.
    graph: DiGraph<(), ()>,
    times: Vec<Micros>,
    /// The longest chain that starts with each task.
    paths: Vec<Micros>,
}

/// What a simulation gives.
#[derive(Default)]
pub struct Run {
    pub length: Micros,
    pub workers: Vec<Vec<u32>>,
    pub peak_cores: u32,
}

impl<'a> Model<'a> {
    pub fn new(tasks: &'a [Task], default_seconds: f64) -> Self {
        let time = |task: &Task| match task.name {
            Some(_) => (task.seconds.unwrap_or(default_seconds) * 1e6).round() as Micros,
            None => 0,
        };
        let times = tasks.iter().map(time).collect();
        let mut model = Self { tasks, graph: graph_of(tasks), times, paths: vec![0; tasks.len()] };
        let order = toposort(&model.graph, None).expect("a plan with a cycle is refused when it loads");
        for id in order.into_iter().rev().map(NodeIndex::index) {
            let after = model.dependents(id as u32).map(|next| model.paths[next as usize]).max();
            model.paths[id] = model.times[id].saturating_add(after.unwrap_or(0));
        }
        model
    }

    /// The length of the critical path.
    pub fn shortest(&self) -> Micros {
        self.paths.iter().copied().max().unwrap_or(0)
    }

    /// With fewer jobs than this, the work cannot fit within `length`.
    pub fn least_jobs(&self, length: Micros) -> u32 {
        let on_cores = self.times.iter().zip(self.tasks).filter(|(_, task)| task.pools.is_empty());
        let work: u128 = on_cores.map(|(&time, _)| u128::from(time)).sum();
        u32::try_from(work.div_ceil(length.max(1).into())).unwrap_or(u32::MAX).max(1)
    }

    pub fn critical_path(&self) -> Vec<u32> {
        std::iter::successors(self.longest(self.sources()), |&id| self.longest(self.dependents(id))).collect()
    }

    pub fn run(&self, jobs: u32) -> Run {
        let mut simulation = Simulation::new(self, jobs);
        simulation.start_what_fits();
        while simulation.advance() {
            simulation.start_what_fits();
        }
        simulation.run
    }

    fn longest(&self, ids: impl Iterator<Item = u32>) -> Option<u32> {
        ids.max_by_key(|&id| (self.paths[id as usize], Reverse(id)))
    }

    fn sources(&self) -> impl Iterator<Item = u32> {
        (0..).zip(self.tasks).filter(|(_, task)| task.needs.is_empty()).map(|(id, _)| id)
    }

    fn dependents(&self, id: u32) -> impl Iterator<Item = u32> {
        self.graph.neighbors(id.into()).map(|next| next.index() as u32)
    }

    fn rank(&self, id: u32) -> Rank {
        let path = super::seconds(self.paths[id as usize]) as f32;
        Rank { priority: self.tasks[id as usize].priority, path, order: id }
    }
}

fn graph_of(tasks: &[Task]) -> DiGraph<(), ()> {
    let mut graph = DiGraph::with_capacity(tasks.len(), tasks.len());
    for _ in tasks {
        graph.add_node(());
    }
    for (id, task) in (0u32..).zip(tasks) {
        graph.extend_with_edges(task.needs.iter().map(|&need| (need, id)));
    }
    graph
}

struct Simulation<'a> {
    model: &'a Model<'a>,
    queue: Queue,
    pools: Pools,
    /// For each task, how many of its needs have not ended.
    unmet: Vec<u32>,
    /// Tasks whose needs are met and that are not queued yet.
    ready: Vec<u32>,
    /// The end, task and worker of what is running, earliest first.
    running: BinaryHeap<Reverse<(Micros, u32, u32)>>,
    idle: BinaryHeap<Reverse<u32>>,
    busy_cores: u64,
    /// Its `length` is the clock.
    run: Run,
}

impl<'a> Simulation<'a> {
    fn new(model: &'a Model<'a>, jobs: u32) -> Self {
        Self {
            model,
            queue: Queue::new(jobs),
            pools: Pools::default(),
            unmet: model.tasks.iter().map(|task| task.needs.len() as u32).collect(),
            ready: model.sources().collect(),
            running: BinaryHeap::new(),
            idle: BinaryHeap::new(),
            busy_cores: 0,
            run: Run::default(),
        }
    }

    fn start_what_fits(&mut self) {
        while let Some(id) = self.ready.pop() {
            let Task { name, pools, .. } = &self.model.tasks[id as usize];
            match name {
                Some(_) if pools.is_empty() => self.queue.push(id, self.model.rank(id), self.cores(id)),
                Some(_) => self.pools.push(id, self.model.rank(id), pools, Route::default()),
                None => self.unblock(id),
            }
        }
        let now = super::seconds(self.run.length) + ROUNDING_SECONDS;
        while let Some(id) = self.queue.pop().or_else(|| Some(self.pools.pop(now, |_| true)?.0)) {
            self.start(id);
        }
    }

    fn start(&mut self, id: u32) {
        let worker = self.idle.pop().map(|Reverse(worker)| worker).unwrap_or_else(|| {
            self.run.workers.push(Vec::new());
            self.run.workers.len() as u32 - 1
        });
        self.run.workers[worker as usize].push(id);
        self.running.push(Reverse((self.run.length.saturating_add(self.model.times[id as usize]), id, worker)));
        self.busy_cores += u64::from(self.cores(id));
        self.run.peak_cores = self.run.peak_cores.max(u32::try_from(self.busy_cores).unwrap_or(u32::MAX));
    }

    /// Moves the clock to the next end or opening of a pool, and ends all that is due. False when there is neither.
    fn advance(&mut self) -> bool {
        let opening =
            self.pools.next_opening(|_| true).filter(|at| at.is_finite()).map(|at| (at * 1e6).round() as Micros);
        let end = self.running.peek().map(|&Reverse((end, ..))| end);
        let Some(now) = end.into_iter().chain(opening.filter(|&at| at > self.run.length)).min() else { return false };
        self.run.length = now;
        while let Some(&Reverse((end, id, worker))) = self.running.peek()
            && end == now
        {
            self.running.pop();
            self.idle.push(Reverse(worker));
            if self.pools.release(id).is_none() {
                self.queue.release(self.cores(id));
            }
            self.busy_cores -= u64::from(self.cores(id));
            self.unblock(id);
        }
        true
    }

    fn unblock(&mut self, id: u32) {
        for next in self.model.dependents(id) {
            self.unmet[next as usize] -= 1;
            if self.unmet[next as usize] == 0 {
                self.ready.push(next);
            }
        }
    }

    fn cores(&self, id: u32) -> u32 {
        let task = &self.model.tasks[id as usize];
        if task.pools.is_empty() { task.cores.max(1) } else { 0 }
    }
}
