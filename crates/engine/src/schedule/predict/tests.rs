use super::*;

fn task(name: &str, seconds: f64, needs: &[u32]) -> Task {
    Task {
        name: Some(name.into()),
        seconds: Some(seconds),
        priority: 0.0,
        cores: 1,
        pools: Vec::new(),
        needs: needs.to_vec(),
    }
}

/// drake's example: two data sets, two regressions on each, two summaries of each regression, and a report.
fn regressions(reported: u32) -> Vec<Task> {
    let mut tasks = vec![task("small", 7200.0, &[]), task("large", 7200.0, &[])];
    tasks.extend((0..4).map(|n| task(&format!("regression{n}"), 7200.0, &[n / 2])));
    tasks.extend((0..8).map(|n| task(&format!("summary{n}"), 7200.0, &[2 + n / 2])));
    tasks.push(task("report", 5.0, &[0, 1, 6 + reported]));
    tasks
}

/// A seeded graph in which each task needs up to three earlier ones.
fn random(seed: u64, size: u32) -> Vec<Task> {
    let mut state = seed;
    let mut below = |limit: u32| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as u32 % limit
    };
    let one = |id: u32| {
        let needs: Vec<u32> = (0..below(4).min(id)).map(|_| below(id)).collect();
        Task { priority: below(3).into(), ..task(&format!("t{id}"), f64::from(below(100)) / 4.0, &needs) }
    };
    (0..size).map(one).collect()
}

#[test]
fn matches_drake_whichever_summary_the_report_needs() {
    let drake = [100805.0, 50405.0, 36005.0, 28805.0, 28800.0, 28800.0, 28800.0, 21605.0];
    for reported in 0..8 {
        let prediction = predict(&regressions(reported), 2, 0.0);
        let table: Vec<_> = prediction.by_jobs.iter().map(|row| (row.jobs, row.seconds)).collect();
        assert_eq!(table, (1..).zip(drake).collect::<Vec<_>>());
        assert_eq!(prediction.seconds, 50405.0);
    }
}

#[test]
fn names_the_critical_path() {
    let path = predict(&regressions(5), 1, 0.0).critical_path;
    assert_eq!(path.names, ["large", "regression2", "summary5", "report"]);
    assert_eq!(path.seconds, 21605.0);
}

#[test]
fn starts_the_longest_path_first_unless_priority_says_otherwise() {
    let mut tasks = [task("lone", 5.0, &[]), task("tail", 9.0, &[2]), task("head", 1.0, &[])];
    assert_eq!(predict(&tasks, 1, 0.0).workers, [["head", "tail", "lone"]]);
    tasks[0].priority = 1.0;
    assert_eq!(predict(&tasks, 1, 0.0).workers, [["lone", "head", "tail"]]);
}

#[test]
fn a_wide_target_runs_alone_until_there_are_cores_to_spare() {
    let tasks = [Task { cores: 4, ..task("wide", 10.0, &[]) }, task("narrow", 10.0, &[])];
    let table: Vec<_> = predict(&tasks, 2, 0.0).by_jobs.iter().map(|row| row.seconds).collect();
    assert_eq!(table, [20.0, 20.0, 20.0, 20.0, 10.0]);
}

#[test]
fn an_internal_step_orders_others_but_takes_no_worker_or_time() {
    let tasks = [task("first", 1.0, &[]), Task { needs: vec![0], ..Task::default() }, task("second", 2.0, &[1])];
    let prediction = predict(&tasks, 4, 60.0);
    assert_eq!(prediction.seconds, 3.0);
    assert_eq!(prediction.workers, [["first", "second"]]);
    assert_eq!(prediction.critical_path.names, ["first", "second"]);
    assert!(prediction.untimed.is_empty());
}

#[test]
fn an_untimed_target_takes_the_default_and_is_named() {
    let prediction = predict(&[Task { seconds: None, ..task("new", 0.0, &[]) }, task("old", 0.1, &[0])], 1, 0.2);
    assert_eq!(prediction.seconds, 0.3);
    assert_eq!(prediction.untimed, ["new"]);
}

#[test]
fn nothing_to_do_takes_no_time() {
    let expected = serde_json::json!({
        "seconds": 0.0, "workers": [], "criticalPath": { "seconds": 0.0, "names": [] },
        "byJobs": [{ "jobs": 1, "seconds": 0.0 }], "untimed": [],
    });
    assert_eq!(serde_json::to_value(predict(&[], 4, 0.0)).unwrap(), expected);
}

#[test]
fn stays_within_the_bounds_of_a_greedy_schedule() {
    for seed in 0..100 {
        let tasks = random(seed, 40);
        let work: f64 = tasks.iter().filter_map(|task| task.seconds).sum();
        let prediction = predict(&tasks, 3, 0.0);
        let path = prediction.critical_path.seconds;
        for &JobsRow { jobs, seconds } in &prediction.by_jobs {
            let share = work / f64::from(jobs);
            assert!(seconds >= path.max(share) && seconds <= path + share, "seed {seed}, {jobs} jobs");
        }
        assert_eq!(prediction.by_jobs.last().unwrap().seconds, path);
        assert_eq!(prediction.workers.concat().len(), tasks.len());
        assert!(prediction.workers.len() <= 3);
    }
}

#[test]
fn the_table_of_a_wide_plan_is_thinned_and_keeps_the_count_asked_for() {
    let tasks: Vec<_> = (0..20_000).map(|id| task(&id.to_string(), 1.0, &[])).collect();
    let table = predict(&tasks, 100, 0.0).by_jobs;
    assert!(table.len() < 20);
    assert!(table.contains(&JobsRow { jobs: 100, seconds: 200.0 }));
    assert_eq!(table.last(), Some(&JobsRow { jobs: 20_000, seconds: 1.0 }));
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let mut tasks: Vec<_> = (1..=100_000).map(|next| task("link", 1.0, &[next])).collect();
    tasks.push(task("start", 1.0, &[]));
    assert_eq!(predict(&tasks, 2, 0.0).by_jobs, [JobsRow { jobs: 1, seconds: 100_001.0 }]);
}
