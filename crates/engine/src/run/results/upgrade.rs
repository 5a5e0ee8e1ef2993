//! Gives a result of rmake 0.1 the key that its step has now. `fingerprint::upgrade` says when it may have it.

use rmake_hash::Hash;

use crate::cache::Recall;
use crate::graph::Id;
use crate::run::Coordinator;

impl Coordinator {
    /// Returns whether the step's record is current afterwards.
    ///
    /// A record whose key is the same is rewritten too. Otherwise it would still count as 0.1's after a later edit that
    /// only adds to its graph, and would be adopted then.
    pub(in crate::run) fn upgrade(&mut self, id: Id, key: Hash, recall: &mut Recall) -> bool {
        recall.is_adoptable = false;
        if let Some(mut record) = recall.record.as_ref().and_then(|old| self.present().adopted(id, key, old)) {
            if self.is_making() {
                self.put_code(id);
                self.present().set_nameless_key(id, &mut record);
                self.cache.adopt(&self.graph[id].name, &record);
            }
            self.graph.set_head(id, record.head.clone());
            recall.record = Some(record);
        }
        self.graph[id].head.as_ref().is_some_and(|head| head.key == key && self.present().holds(id, head))
    }
}
