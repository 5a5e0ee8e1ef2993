use super::*;
use crate::plan::sample::Sample;

fn expanded(sample: Sample, cap: usize) -> (Families, Graph) {
    let (mut families, mut graph) = Families::with_graph(&sample.plan());
    for family in families.ids().collect::<Vec<_>>() {
        assert_eq!(families.expand(&mut graph, family, cap).unwrap(), Expansion::Done);
    }
    (families, graph)
}

fn names(graph: &Graph, steps: impl IntoIterator<Item = Id>) -> Vec<&str> {
    steps.into_iter().map(|id| &*graph[id].name).collect()
}

fn grid() -> (Sample, u32) {
    let mut sample = Sample::default();
    let fit = sample.family("fit", "cross", &[("a", Sample::numbers(&[1, 2])), ("b", Sample::numbers(&[7, 8]))], &[]);
    (sample, fit)
}

#[test]
fn a_cross_has_every_combination_and_a_cap_cuts_it() {
    let (families, graph) = expanded(grid().0, usize::MAX);
    assert_eq!(names(&graph, families.members(0).unwrap()), ["fit_1_7", "fit_1_8", "fit_2_7", "fit_2_8"]);
    let (families, _) = expanded(grid().0, 3);
    assert_eq!((families.count(0), families.is_cut(0)), (3, true));
}

#[test]
fn a_member_needs_only_its_own_source_and_inherits_its_axes() {
    let (mut sample, fit) = grid();
    sample.family("score", "map", &[("fit", Sample::over(fit))], &[]);
    let (families, graph) = expanded(sample, usize::MAX);
    let (members, score) = (families.view(&graph), families.find("score_fit_2_7").unwrap());
    assert_eq!(names(&graph, members.needs(score, None)), ["fit_2_7"]);
    assert_eq!(members.all_picks(score).iter().map(|(axis, _)| &***axis).collect::<Vec<_>>(), ["fit", "a", "b"]);
}

#[test]
fn a_combine_groups_by_the_named_axes() {
    let (mut sample, fit) = grid();
    sample.family("best", "combine", &[("fit", Sample::over(fit))], &["b"]);
    let (families, graph) = expanded(sample, usize::MAX);
    let parts = families.view(&graph).parts(families.find("best_8").unwrap());
    assert_eq!(names(&graph, parts), ["fit_1_8", "fit_2_8"]);
}

#[test]
fn a_reduce_joins_pairs() {
    let (mut sample, fit) = grid();
    sample.family("sum", "reduce", &[("fit", Sample::over(fit))], &[]);
    let (families, graph) = expanded(sample, usize::MAX);
    assert_eq!(names(&graph, families.view(&graph).parts(1)), ["sum_1-2", "sum_3-4"]);
}

#[test]
fn a_member_may_not_take_the_name_of_a_target() {
    let (mut sample, _) = grid();
    sample.target("fit_1_8", "", &[]);
    let (mut families, mut graph) = Families::with_graph(&sample.plan());
    assert_eq!(families.expand(&mut graph, 0, usize::MAX).unwrap_err().kind, Some("duplicate-name"));
}
