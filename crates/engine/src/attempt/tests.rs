use rmake_store::{FactKind, ValueFolder};

use super::*;
use crate::cache::Home;
use crate::family::Families;
use crate::files::{Claims, FileHashes};
use crate::fingerprint::Fingerprints;
use crate::plan::TargetOptions;
use crate::plan::sample::Sample;

/// A session with one attempt open for each timeout, numbered from 1.
fn session(timeouts: &[Option<f64>]) -> Session {
    let mut sample = Sample::default();
    sample.target("a", "", &[]);
    let plan = sample.plan();
    let ((families, graph), fingerprints) = (Families::with_graph(&plan), Fingerprints::new(0, "kept".into()));
    let (hashes, claims) = (FileHashes::default(), Claims::new(&plan, &Default::default(), Arc::default()));
    let present = fingerprints.view(families.view(&graph), &hashes, &claims);
    let task = TaskBuilder::new(TargetOptions::default(), 1, true).build(present, 0, 1, false);
    let values = Arc::new(Values::new(Home::Folder(ValueFolder::new("unused"))));
    let files = Arc::new(Files::without_store(&plan, "unused".into()));
    let (resources, mut session) = (Arc::new(Resources { plan, values, files }), Session::new(Arc::default()));
    for (id, &timeout) in (1..).zip(timeouts) {
        let task = Arc::new(Task { timeout, ..task.clone() });
        session.monitor().begin(id, task.clone(), 0);
        session.open(id, task, resources.clone());
    }
    session
}

fn build(session: &mut Session, id: AttemptId) -> Report {
    let answer = session.get(id).unwrap().built(&[b"1"], ValueDetails::default());
    session.end(id, answer).unwrap().report
}

#[test]
fn attempts_on_one_worker_keep_their_own_output_and_facts() {
    let mut session = session(&[None, None]);
    for (id, name) in [(1, "ONE"), (2, "TWO")] {
        session.monitor().with(id, |activity| activity.output.write(false, name));
        session.get(id).unwrap().observe_env(name, None);
    }
    for (id, name) in [(2, "TWO"), (1, "ONE")] {
        let Report { answer: Answer::Built(product), attempt, .. } = build(&mut session, id) else { panic!() };
        let facts: Vec<_> = product.observed.iter().map(|fact| (fact.kind, &*fact.name)).collect();
        assert_eq!((&*attempt.output, facts), (name, vec![(FactKind::Env, name)]));
    }
}

#[test]
fn a_timeout_fails_only_its_own_attempt() {
    let mut session = session(&[Some(-1.0), None]);
    session.monitor().check_limits();
    assert!(matches!(build(&mut session, 1).answer, Answer::Failed(error) if error.kind == "timeout"));
    assert!(matches!(build(&mut session, 2).answer, Answer::Built(_)));
}

#[test]
fn a_late_message_reaches_no_attempt() {
    let mut session = session(&[None, None]);
    build(&mut session, 1);
    assert!(session.get(1).is_err() && session.monitor().with(1, |_| ()).is_none());
    assert!(session.end(1, Answer::Early).is_none());
}

#[test]
fn an_answer_after_the_supervisor_gave_up_is_dropped() {
    let mut session = session(&[None, None]);
    assert_eq!(session.monitor().close(&crate::error::failure("crash", "")).len(), 2);
    assert!(session.end(2, Answer::Early).is_none());
}
