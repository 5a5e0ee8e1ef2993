//! The graph, the rebuild decision and the scheduler.
