use super::*;

fn queued(jobs: u32, steps: u32) -> Schedule {
    let mut schedule = Schedule::new(jobs);
    (0..steps).for_each(|id| schedule.push(id, Rank { order: id, ..Rank::default() }, 1));
    schedule
}

#[test]
fn a_pinned_step_holds_no_core_and_wakes_workers_once() {
    let mut schedule = queued(1, 2);
    let first = schedule.next_local(offer(false)).unwrap();
    schedule.pin(first, 1);
    assert_eq!([schedule.take_news(), schedule.take_news()], [true, false]);
    assert_eq!([schedule.next_local(offer(false)), schedule.next_local(offer(true))], [Some(1), None]);
    schedule.release(1, 1);
    assert_eq!([schedule.next_local(offer(false)), schedule.next_local(offer(true))], [None, Some(first)]);
}

#[test]
fn only_failed_tries_count_against_the_retries() {
    let mut schedule = queued(1, 0);
    assert_eq!([schedule.begin(7).1, schedule.begin(7).1], [1, 1]);
    assert_eq!(schedule.retry(7, 1), Some(2));
    assert_eq!((schedule.begin(7).1, schedule.retry(7, 1)), (2, None));
}

#[test]
fn an_attempt_without_a_result_no_longer_names_its_step() {
    let mut schedule = queued(2, 0);
    let (lost, good) = (schedule.begin(7).0, schedule.begin(7).0);
    schedule.end(lost, 1, false);
    schedule.end(good, 1, true);
    assert_eq!([lost, good, 0, 9].map(|attempt| schedule.step_of(attempt)), [None, Some(7), None, None]);
}

#[test]
fn stopping_drops_the_queue_and_waits_for_what_runs() {
    let mut schedule = queued(1, 3);
    let step = schedule.next_local(offer(true)).unwrap();
    let (attempt, _) = schedule.begin(step);
    schedule.stop();
    assert_eq!((schedule.is_idle(), schedule.retry(step, 5)), (false, None));
    schedule.end(attempt, 1, false);
    assert!(schedule.is_idle());
}

#[test]
fn the_back_end_gets_steps_only_while_cores_are_free() {
    let mut schedule = queued(2, 3);
    schedule.line_up_remote(|_| true);
    assert_eq!([(); 3].map(|()| schedule.next_remote()), [Some(0), Some(1), None]);
}

fn offer(pinned: bool) -> Offer {
    Offer { alone: true, shared: true, pinned }
}

#[test]
fn a_shared_step_takes_no_core_and_an_isolated_one_waits_for_one() {
    let (mut schedule, pools) = (queued(1, 1), [PoolSpec { concurrency: Some(9), ..PoolSpec::default() }]);
    let (attempt, _) = schedule.next_local(offer(true)).map(|step| schedule.begin(step)).unwrap();
    schedule.push_pooled(1, Rank::default(), &pools, Route { cores: Some(1), ..Route::default() });
    schedule.push_pooled(2, Rank::default(), &pools, Route::default());
    assert_eq!([(); 2].map(|()| schedule.next_local(offer(true))), [Some(2), None]);
    schedule.release(2, 1);
    assert_eq!(schedule.next_local(offer(true)), None);
    schedule.end(attempt, 1, true);
    assert_eq!(schedule.next_local(offer(true)), Some(1));
}

#[test]
fn an_interrupt_spares_the_results_of_pools_until_it_is_final() {
    let mut schedule = queued(1, 0);
    schedule.delay(7, 3600.0);
    schedule.interrupt(true);
    assert_eq!([schedule.keeps_result(true), schedule.keeps_result(false), schedule.is_idle()], [true, false, true]);
    schedule.interrupt(false);
    schedule.interrupt(true);
    assert!(!schedule.keeps_result(true));
}
