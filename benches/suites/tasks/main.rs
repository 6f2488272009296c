//! Tasks on tokio's multi-threaded runtime that share a lock or a few permits.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use aqs_benches::{Rng, Sample, Suite, Trial, Work};
use tokio::runtime::{Builder, Runtime};
use tokio::task::yield_now;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Builder::new_multi_thread().build().unwrap());

const TASKS: u64 = 16;
const PERMITS: usize = 4;

type Table = HashMap<u32, u64>;

/// Something that a task holds while it does a piece of work.
trait Held: Send + Sync + 'static {
    fn new() -> Self;
    /// One hold, during which the task yields to the runtime if `yields`.
    fn visit(&self, key: u32, work: &mut Work, yields: bool) -> impl Future<Output = ()> + Send;
}

macro_rules! held {
    ($type:ty, $new:expr, |$this:ident| $acquire:expr, |$guard:ident, $key:pat_param, $work:pat_param| $use:expr) => {
        impl Held for $type {
            fn new() -> Self {
                $new
            }

            #[inline]
            async fn visit(&self, $key: u32, $work: &mut Work, yields: bool) {
                let $this = self;
                #[allow(unused_mut, reason = "only a lock's guard is written through")]
                let mut $guard = $acquire.await;
                $use;
                if yields {
                    yield_now().await;
                }
            }
        }
    };
}

held!(
    locks::AsyncMutex<Table>,
    Self::default(),
    |lock| lock.lock_async(),
    |table, key, _| count(&mut table, key)
);
held!(
    tokio::sync::Mutex<Table>,
    Self::default(),
    |lock| lock.lock(),
    |table, key, _| count(&mut table, key)
);
held!(
    async_lock::Mutex<Table>,
    Self::default(),
    |lock| lock.lock(),
    |table, key, _| count(&mut table, key)
);
held!(
    concurrent::Semaphore,
    Self::new(PERMITS as _),
    |permits| permits.acquire_async(1),
    |_permit, _, work| work.run()
);
held!(
    tokio::sync::Semaphore,
    Self::new(PERMITS),
    |permits| permits.acquire(),
    |_permit, _, work| work.run()
);
held!(
    async_lock::Semaphore,
    Self::new(PERMITS),
    |permits| permits.acquire(),
    |_permit, _, work| work.run()
);

fn count(table: &mut Table, key: u32) {
    *table.entry(key).or_default() += 1;
}

fn main() {
    let mut suite = Suite::new("tasks");
    for one_in in [4, 32] {
        let yields = format!("{TASKS} tasks, 1 hold in {one_in} yields");
        suite
            .row(format!("AsyncMutex around a map, {yields}"))
            .floor(0.9)
            .aim(1.3)
            .ours(move |t| share::<locks::AsyncMutex<Table>>(t, one_in))
            .peer("tokio", move |t| {
                share::<tokio::sync::Mutex<Table>>(t, one_in)
            })
            .peer("async-lock", move |t| {
                share::<async_lock::Mutex<Table>>(t, one_in)
            });
        suite
            .row(format!("Semaphore of {PERMITS}, {yields}"))
            .floor(0.9)
            .aim(1.3)
            .ours(move |t| share::<concurrent::Semaphore>(t, one_in))
            .peer("tokio", move |t| share::<tokio::sync::Semaphore>(t, one_in))
            .peer("async-lock", move |t| {
                share::<async_lock::Semaphore>(t, one_in)
            });
    }
    suite.run();
}

fn share<H: Held>(trial: &Trial, one_in: u32) -> Sample {
    let (held, each) = (Arc::new(H::new()), trial.count() / TASKS);
    trial.once(each * TASKS, || {
        let spawn = |seed| {
            let held = Arc::clone(&held);
            RUNTIME.spawn(async move {
                let (mut rng, mut work) = (Rng::new(seed), Work::nanos(50));
                for _ in 0..each {
                    let (key, yields) = (rng.below(1000), rng.below(one_in) == 0);
                    held.visit(key, &mut work, yields).await;
                }
            })
        };
        let tasks: Vec<_> = (0..TASKS as usize).map(spawn).collect();
        for task in tasks {
            RUNTIME.block_on(task).unwrap();
        }
    })
}
