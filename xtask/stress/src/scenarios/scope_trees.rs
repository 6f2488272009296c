//! A scope that says `Ok` has run all its tasks, in trees of scopes and tokens that span two pools
//! and have random deadlines, errors and interrupts.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use concurrent::{ArrayBlockingQueue, ScopeError, ThreadPool, TryScope};
use park::CancelToken;

use crate::actor::Actor;
use crate::rng::Rng;
use crate::round::Round;

/// A scope's tasks open scopes on its own pool or a later one. Unrelated trees that went from pool to
/// pool in opposite directions could each take the threads that the other needs.
type Pools = [ThreadPool];

/// How many tasks of one scope have been spawned, and how many have succeeded.
#[derive(Default)]
struct Counts {
    spawned: AtomicUsize,
    succeeded: AtomicUsize,
}

pub fn deadlines(round: &mut Round) {
    while round.goes_on() {
        let pools = Arc::new([(); 2].map(|()| {
            let builder = ThreadPool::builder().core_size(1 + round.rng.below(3));
            match round.rng.one_in(3) {
                true => builder.queue(ArrayBlockingQueue::new(2)).build().unwrap(),
                false => builder.build().unwrap(),
            }
        }));
        // A step is many tasks.
        round.steps = round.steps.div_ceil(16);
        round.burst(&pools, step);
        pools.iter().for_each(|pool| pool.wait_idle().unwrap());
    }
}

fn step(pools: &[ThreadPool; 2], me: &mut Actor) {
    if me.index == 0 && me.steps_left() == 1 && me.rng.one_in(4) {
        pools[0].shutdown();
    }
    me.harass();
    let _either_is_right = tree(pools, 3, me.rng.fork());
    park::interrupted();
}

fn tree(pools: &Pools, depth: u32, mut rng: Rng) -> Result<(), ()> {
    let Some(depth) = depth.checked_sub(1) else {
        return Ok(());
    };
    let pools = &pools[rng.below(pools.len())..];
    let (pool, counts) = (&pools[0], Counts::default());
    let limit = Duration::from_micros(rng.below(2_000) as u64);
    let outcome = match rng.below(6) {
        0 => {
            let token = CancelToken::new();
            token.cancel_after(limit);
            return token.run(|| tree(pools, depth + 1, rng));
        }
        1 => {
            let seeds = [(); 3].map(|()| rng.fork());
            return match pool.first_ok(seeds, |rng| tree(pools, depth, rng)) {
                Err(ScopeError::Failed(errors)) if errors.len() != 3 => panic!("an error was lost"),
                outcome => outcome.map_err(drop),
            };
        }
        2 => pool.try_scope(|scope| fill(scope, pools, &counts, depth, rng)),
        _ => pool.try_scope_for(limit, |scope| {
            let has_sleeper = rng.one_in(8);
            if has_sleeper {
                // A cancellation that misses it shows as a hang.
                counts.spawned.fetch_add(1, Relaxed);
                scope.spawn(|| {
                    let _ignored = park::sleep(Duration::MAX);
                    park::sleep(Duration::MAX).map_err(drop)
                });
            }
            fill(scope, pools, &counts, depth, rng)
        }),
    };
    let (spawned, succeeded) = (counts.spawned.into_inner(), counts.succeeded.into_inner());
    assert!(
        outcome.is_err() || succeeded == spawned,
        "Ok after {succeeded} of {spawned} tasks"
    );
    outcome.map_err(drop)
}

fn fill<'scope>(
    scope: &'scope TryScope<'scope, '_, ()>,
    pools: &'scope Pools,
    counts: &'scope Counts,
    depth: u32,
    mut rng: Rng,
) -> Result<(), ()> {
    for _ in 0..rng.below(4) {
        let mut own = rng.fork();
        counts.spawned.fetch_add(1, Relaxed);
        let task = scope.spawn(move || {
            match own.below(32) {
                0 => return Err(()),
                1 => scope.token().cancel(),
                2..6 => _ = park::sleep(Duration::from_micros(50)),
                6..10 => fill(scope, pools, counts, depth, own)?,
                10..16 => tree(pools, depth, own)?,
                16..22 => _ = tree(pools, depth, own),
                _ => {}
            }
            counts.succeeded.fetch_add(1, Relaxed);
            Ok(())
        });
        if rng.one_in(4) {
            task.join().map_err(drop)?;
        }
    }
    Ok(())
}
