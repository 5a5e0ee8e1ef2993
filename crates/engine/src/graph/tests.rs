use super::*;

/// Opens a graph in which step `n` needs `needs[n]` and took `n` seconds, and gives the steps that are ready.
fn opened(needs: &[&[Id]]) -> (Graph, Vec<Id>) {
    let mut graph = Graph::default();
    for id in 0..needs.len() as Id {
        graph.add(id.to_string().into(), id, Kind::Target);
        graph.open(id, Some(Head { seconds: id as f32, ..Head::default() }));
    }
    graph.ids().for_each(|id| graph.require(id, needs[id as usize].iter().copied()));
    let ready = ready(&mut graph);
    (graph, ready)
}

fn ready(graph: &mut Graph) -> Vec<Id> {
    let turns = std::iter::from_fn(|| graph.next());
    turns.filter_map(|next| if let Next::Ready(id) = next { Some(id) } else { None }).collect()
}

#[test]
fn a_step_is_ready_once_all_it_needs_has_settled() {
    let (mut graph, first) = opened(&[&[], &[], &[0, 1]]);
    assert_eq!(first, [0, 1]);
    graph.settle(0, Phase::Built);
    assert_eq!(ready(&mut graph), [] as [Id; 0]);
    graph.settle(1, Phase::Skipped);
    assert_eq!(ready(&mut graph), [2]);
    assert_eq!((graph.tally().of(Phase::Waiting), graph.seconds_left()), (1, 2.0));
}

#[test]
fn requiring_a_step_wants_it() {
    let mut graph = Graph::default();
    let [need, step] = [0, 1].map(|id| graph.add("".into(), id, Kind::Target));
    graph.open(step, None);
    graph.require(step, [need]);
    assert_eq!(graph.next(), Some(Next::Open(need)));
}

#[test]
fn a_failure_blocks_all_downstream_at_once() {
    let (mut graph, _) = opened(&[&[], &[], &[0, 1], &[2]]);
    graph.settle(0, Phase::Failed);
    assert_eq!(ready(&mut graph), [] as [Id; 0]);
    assert_eq!([1, 2, 3].map(|id| graph[id].phase), [Phase::Waiting, Phase::Blocked, Phase::Blocked]);
}

#[test]
fn holding_back_reaches_through_steps_that_have_settled() {
    let (mut graph, _) = opened(&[&[], &[0], &[], &[1, 2]]);
    graph.settle(0, Phase::Built);
    graph.settle(1, Phase::Skipped);
    graph.hold_back_dependents(0);
    graph.settle(2, Phase::Built);
    assert_eq!((ready(&mut graph), graph[3].phase), (vec![], Phase::Blocked));
}

#[test]
fn a_value_is_unread_after_its_last_reader() {
    let (mut graph, _) = opened(&[&[], &[0], &[0]]);
    graph.settle(0, Phase::Built);
    graph.settle(1, Phase::Skipped);
    assert_eq!([graph.next(), graph.next()], [Some(Next::Ready(2)), None]);
    graph.settle(2, Phase::Skipped);
    assert_eq!(graph.next(), Some(Next::Unread(0)));
}

#[test]
fn the_longest_path_adds_recorded_times() {
    let (mut graph, _) = opened(&[&[], &[0], &[1], &[1], &[2]]);
    assert_eq!(graph.longest_path(0), 7.0);
}
