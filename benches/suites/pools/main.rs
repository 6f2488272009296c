//! Thread pools, their scopes, and the phaser.

mod files;
mod phases;
mod scopes;
mod timers;
mod workloads;

use aqs_benches::Suite;

use workloads::{Awaiting, batches, one_at_a_time, tiny_tasks, tree, trickle};

/// Adds every pool to `$row`, each running the same workload with the same number of threads.
macro_rules! pools {
    ($row:expr, $workload:ident $(<$words:literal>)?, $threads:expr) => {
        $row.ours(move |t| $workload::<concurrent::ThreadPool $(, $words)?>(t, $threads))
            .peer("threadpool", move |t| $workload::<threadpool::ThreadPool $(, $words)?>(t, $threads))
            .peer("rayon", move |t| $workload::<rayon::ThreadPool $(, $words)?>(t, $threads))
    };
}

/// Like `pools`, for those that have scopes.
macro_rules! scoped {
    ($row:expr, $workload:ident, $threads:expr) => {
        $row.ours(move |t| scopes::$workload::<concurrent::ThreadPool>(t, $threads))
            .peer("rayon", move |t| {
                scopes::$workload::<rayon::ThreadPool>(t, $threads)
            })
    };
}

fn main() {
    let mut suite = Suite::new("pools");
    for threads in [2, 8] {
        let row = suite.row(format!("Batches of 16 tasks of 5 us, {threads} workers"));
        let floor = if threads == 8 { 0.85 } else { 0.9 };
        pools!(row.program().floor(floor).aim(1.2), batches, threads)
            .also("aqs, joins", move |t| batches::<Awaiting<true>>(t, threads))
            .also("aqs, wait_idle", move |t| {
                batches::<Awaiting<false>>(t, threads)
            });
    }
    let row = suite.row("CPU per task, one every 250 us, 2 workers");
    pools!(row.program().floor(0.8).aim(1.0), trickle, 2);
    let row = suite.row("Tasks that submit tasks, 2 workers");
    pools!(row.program().floor(0.85).aim(1.1), tree, 2);
    suite
        .row("wc on 4,000 small files")
        .floor(0.95)
        .ours(|t| files::count(t, files::ours))
        .peer("rayon", |t| files::count(t, files::on_rayon))
        .peer("threadpool", |t| files::count(t, files::on_threadpool));
    for threads in [2, 8] {
        let row = suite.row(format!("Scopes of 16 tasks of 5 us, {threads} workers"));
        scoped!(row.program().floor(0.9).aim(1.2), small, threads);
        let row = suite.row(format!("Scope of 100,000 tiny tasks, {threads} workers"));
        scoped!(row.program().floor(0.9).aim(1.2), large, threads);
        let row = suite.row(format!("Scope of tasks that spawn two, {threads} workers"));
        scoped!(row.program().floor(0.9).aim(1.2), doubling, threads);
        let row = suite.row(format!("Scopes nested 14 deep, {threads} workers"));
        scoped!(row.program().aim(1.0), nested, threads);
        let row = suite.row(format!(
            "Scope of tasks that spawn the next, {threads} workers"
        ));
        scoped!(row.program().floor(0.6).aim(1.0), chain, threads);
        let row = suite.row(format!(
            "try_map of 10,000 items of 10 us, {threads} workers"
        ));
        scoped!(row.program().floor(0.9).aim(1.2), map, threads);
    }
    suite
        .row("Cancelling a scope of 100 blocked tasks")
        .ours(scopes::cancel);
    for threads in [2, 8] {
        suite
            .row(format!("Phaser, {threads} parties"))
            .floor(1.0)
            .ours(move |t| phases::phaser(t, threads))
            .peer("std", move |t| phases::std_barrier(t, threads))
            .also("CyclicBarrier", move |t| phases::cyclic_barrier(t, threads));
    }
    for threads in [2, 8] {
        let row = suite.row(format!("200,000 tiny tasks, {threads} workers"));
        pools!(row.floor(0.9).aim(2.0), tiny_tasks<0>, threads);
    }
    // A `Task` holds the first in place. For the second, every pool allocates.
    let row = suite.row("200,000 tasks of 40 bytes, 2 workers");
    pools!(row, tiny_tasks<4>, 2);
    let row = suite.row("200,000 tasks of 96 bytes, 2 workers");
    pools!(row, tiny_tasks<11>, 2);
    for threads in [2, 8] {
        let row = suite.row(format!("Submit and join one at a time, {threads} workers"));
        pools!(row.floor(1.0).aim(3.0), one_at_a_time, threads);
    }
    // A cost in proportion to the queue would give 0.01 and a constant one 1. A logarithmic one pays
    // for a deeper tree and for cache misses, so the floor is halfway, in orders of magnitude.
    suite
        .row("Timer cancellation, 100,000 pending against 1,000")
        .floor(0.1)
        .case("100,000 pending", |t| timers::cancel(t, 100_000))
        .peer("1,000 pending", |t| timers::cancel(t, 1_000));
    suite.run();
}
