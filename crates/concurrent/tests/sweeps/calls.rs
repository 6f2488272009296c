//! The table: every call that can wait.

use std::sync::Arc;
use std::time::Duration;

use aqs::{Fairness, Synchronizer};
use concurrent::*;
use condvar::Condvar;
use locks::*;

use crate::support::{LONG, until};
use crate::table::Obstacle::{Momentary, Permanent};
use crate::table::{HeapUse, PLAIN, Row, Scene, Traits, rows, scene};

use support::policies;

const MOMENTARY: Traits = Traits {
    obstacle: Momentary,
    ..PLAIN
};
const NEEDS_THREADS: Traits = Traits {
    survives_a_fork: false,
    ..PLAIN
};

/// A wait as a task, whose node a forked child cannot tell from one of its own.
const BOXES_A_NODE: Traits = Traits {
    heap_use: HeapUse::BeforeWaiting,
    ..NEEDS_THREADS
};

pub fn all() -> Vec<Row> {
    let mut rows = Vec::new();
    threads(&mut rows);
    for fairness in [Fairness::Unfair, Fairness::Fair] {
        synchronizer(&mut rows, fairness);
    }
    lock(&mut rows, || Mutex::new(()));
    lock(&mut rows, || FairMutex::new(()));
    lock(&mut rows, || ReentrantMutex::new(()));
    lock(&mut rows, || ReentrantLock::new(()));
    lock(&mut rows, || ReentrantLock::fair(()));
    raw_mutexes(&mut rows);
    read_write(&mut rows, || RwLock::new(()));
    read_write(&mut rows, || FairRwLock::new(()));
    read_write(&mut rows, || ReentrantRwLock::new(()));
    read_write(&mut rows, StampedLock::new);
    upgrades(&mut rows);
    biased_reader(&mut rows);
    condvar(&mut rows);
    semaphore(&mut rows, || Semaphore::new(0));
    semaphore(&mut rows, || Semaphore::fair(0));
    latch_and_barrier(&mut rows);
    phaser(&mut rows);
    crate::services::add(&mut rows);
    bounded_queue(&mut rows, || ArrayBlockingQueue::new(1));
    bounded_queue(&mut rows, || ArrayBlockingQueue::new(100));
    bounded_queue(&mut rows, || ArrayBlockingQueue::fair(1));
    bounded_queue(&mut rows, || LinkedBlockingQueue::bounded(1));
    takes(&mut rows, LinkedBlockingQueue::unbounded);
    takes(&mut rows, PriorityBlockingQueue::new);
    takes(&mut rows, DelayQueue::new);
    delay_leader(&mut rows);
    rendezvous(&mut rows, SynchronousQueue::new);
    rendezvous(&mut rows, SynchronousQueue::fair);
    channels(&mut rows);
    crate::selects::add(&mut rows);
    crate::batches::rows(&mut rows);
    crate::tokens::add(&mut rows);
    pools(&mut rows);
    scopes(&mut rows);
    rows
}

/// Runs `meanwhile` with `guard` held.
fn holding<G>(_guard: G, meanwhile: &mut dyn FnMut()) {
    meanwhile();
}

fn threads(rows: &mut Vec<Row>) {
    let alone = scene(
        Traits {
            obstacle: Permanent,
            ..PLAIN
        },
        || (),
        |(), meanwhile| meanwhile(),
    );
    rows!(rows, alone, |(), limit|
        park::sleep(limit.timeout).is_err();
        park::sleep_until(limit.deadline).is_err();
        { park::park_for(limit.timeout); false };
        { park::park_until(limit.deadline); false };
    );
    let running = scene(
        NEEDS_THREADS,
        || park::spawn(park::park),
        |worker, meanwhile| {
            meanwhile();
            worker.thread().unpark();
            until(|| worker.is_finished());
        },
    );
    rows!(rows, running, |worker, limit|
        worker.wait().is_ok();
        worker.wait_for(limit.timeout).is_ok();
        worker.wait_until(limit.deadline).is_ok();
    );
    timed_joins(rows);
}

/// A timed join takes its handle, so each call puts back the one that a failure returns.
fn timed_joins(rows: &mut Vec<Row>) {
    use park::{JoinError, JoinHandle};
    type Slot = Mutex<Option<JoinHandle<()>>>;

    fn lend<R>(slot: &Slot, join: impl FnOnce(JoinHandle<()>) -> Result<R, JoinError<()>>) -> bool {
        let mut slot = slot.lock();
        *slot = join(slot.take().unwrap()).err().map(JoinError::into_handle);
        slot.is_none()
    }

    let make = || {
        let worker = park::spawn(park::park);
        (worker.thread().clone(), Mutex::new(Some(worker)))
    };
    let traits = Traits {
        heap_use: HeapUse::OnSuccess,
        ..NEEDS_THREADS
    };
    let running = scene(traits, make, |(thread, slot), meanwhile| {
        meanwhile();
        thread.unpark();
        until(|| slot.lock().as_ref().is_none_or(JoinHandle::is_finished));
    });
    rows!(rows, running, |(_, slot), limit|
        lend(slot, |worker| worker.join_for(limit.timeout));
        lend(slot, |worker| worker.join_until(limit.deadline));
    );
}

fn synchronizer(rows: &mut Vec<Row>, fairness: Fairness) {
    let drained = scene(
        PLAIN,
        move || policies::drained(fairness),
        |sync: &Synchronizer<_>, meanwhile| {
            meanwhile();
            sync.release(1);
        },
    );
    rows!(rows, drained, |sync, limit|
        { sync.acquire(1); true };
        sync.try_acquire_for(1, limit.timeout);
        sync.try_acquire_until(1, limit.deadline);
        sync.acquire_interruptibly(1).is_ok();
        sync.acquire_interruptibly_for(1, limit.timeout).is_ok();
        sync.acquire_interruptibly_until(1, limit.deadline).is_ok();
        { sync.acquire_shared(1); true };
        sync.try_acquire_shared_for(1, limit.timeout);
        sync.try_acquire_shared_until(1, limit.deadline);
        sync.acquire_shared_interruptibly(1).is_ok();
        sync.acquire_shared_interruptibly_for(1, limit.timeout).is_ok();
        sync.acquire_shared_interruptibly_until(1, limit.deadline).is_ok();
    );
}

fn lock<L: Lock + Send + Sync + 'static>(rows: &mut Vec<Row>, make: fn() -> L) {
    rows!(rows, scene(PLAIN, make, |lock, meanwhile| holding(lock.lock(), meanwhile)), |lock, limit|
        { drop(lock.lock()); true };
        lock.try_lock_for(limit.timeout).is_some();
        lock.try_lock_until(limit.deadline).is_some();
        lock.lock_interruptibly().is_ok();
        lock.lock_interruptibly_for(limit.timeout).is_ok();
        lock.lock_interruptibly_until(limit.deadline).is_ok();
    );
}

/// The methods of `lock_api`, which take another path than those of `Lock`.
fn raw_mutexes(rows: &mut Vec<Row>) {
    let make = || (Mutex::new(()), FairMutex::new(()), ReentrantMutex::new(()));
    let held = scene(PLAIN, make, |(a, b, c), meanwhile| {
        holding((a.lock(), b.lock(), c.lock()), meanwhile)
    });
    rows!(rows, held, |(unfair, fair, reentrant), limit|
        unfair.try_lock_for(limit.timeout).is_some();
        unfair.try_lock_until(limit.deadline).is_some();
        fair.try_lock_for(limit.timeout).is_some();
        fair.try_lock_until(limit.deadline).is_some();
        reentrant.try_lock_for(limit.timeout).is_some();
        reentrant.try_lock_until(limit.deadline).is_some();
    );
}

fn read_write<L: ReadWriteLock + Send + Sync + 'static>(rows: &mut Vec<Row>, make: fn() -> L) {
    rows!(rows, scene(PLAIN, make, |lock, meanwhile| holding(lock.write(), meanwhile)), |lock, limit|
        { drop(lock.read()); true };
        lock.try_read_for(limit.timeout).is_some();
        lock.try_read_until(limit.deadline).is_some();
        lock.read_interruptibly().is_ok();
        lock.read_interruptibly_for(limit.timeout).is_ok();
        lock.read_interruptibly_until(limit.deadline).is_ok();
    );
    rows!(rows, scene(PLAIN, make, |lock, meanwhile| holding(lock.read(), meanwhile)), |lock, limit|
        { drop(lock.write()); true };
        lock.try_write_for(limit.timeout).is_some();
        lock.try_write_until(limit.deadline).is_some();
        lock.write_interruptibly().is_ok();
        lock.write_interruptibly_for(limit.timeout).is_ok();
        lock.write_interruptibly_until(limit.deadline).is_ok();
    );
}

fn upgrades(rows: &mut Vec<Row>) {
    use RwLockUpgradableReadGuard as Guard;
    let written = scene(
        PLAIN,
        || RwLock::new(()),
        |lock, meanwhile| holding(lock.write(), meanwhile),
    );
    rows!(rows, written, |lock, limit|
        { drop(lock.upgradable_read()); true };
        lock.try_upgradable_read_for(limit.timeout).is_some();
        lock.try_upgradable_read_until(limit.deadline).is_some();
        lock.upgradable_read_interruptibly().is_ok();
        lock.upgradable_read_interruptibly_for(limit.timeout).is_ok();
        lock.upgradable_read_interruptibly_until(limit.deadline).is_ok();
    );
    let read = scene(
        NEEDS_THREADS,
        || RwLock::new(()),
        |lock, meanwhile| holding(lock.read(), meanwhile),
    );
    rows!(rows, read, |lock, limit|
        { drop(Guard::upgrade(lock.upgradable_read())); true };
        Guard::try_upgrade_for(lock.upgradable_read(), limit.timeout).is_ok();
        Guard::try_upgrade_until(lock.upgradable_read(), limit.deadline).is_ok();
        Guard::upgrade_interruptibly(lock.upgradable_read()).is_ok();
        Guard::upgrade_interruptibly_for(lock.upgradable_read(), limit.timeout).is_ok();
        Guard::upgrade_interruptibly_until(lock.upgradable_read(), limit.deadline).is_ok();
    );
}

/// A writer waits for a reader that is in a slot, and not in the lock's count.
fn biased_reader(rows: &mut Vec<Row>) {
    let read = scene(
        PLAIN,
        || RwLock::new(()),
        |lock, meanwhile| {
            let mut guards = Vec::new();
            while locks::internal::biased_reads(lock) == 0 {
                guards.push(lock.read());
            }
            // Each release empties the thread's slot first, and the bias stays open for the next read.
            guards.clear();
            holding(lock.read(), meanwhile);
        },
    );
    rows!(rows, read, |lock, limit|
        { drop(lock.write()); true };
        lock.try_write_for(limit.timeout).is_some();
        lock.write_interruptibly_until(limit.deadline).is_ok();
    );
}

fn condvar(rows: &mut Vec<Row>) {
    let pending = |traits| {
        scene(
            traits,
            || (Mutex::new(true), Condvar::new()),
            |(pending, changed), meanwhile| {
                meanwhile();
                *pending.lock() = false;
                changed.notify_one();
            },
        )
    };
    rows!(rows, pending(MOMENTARY), |(lock, changed), limit|
        { changed.wait(&mut lock.lock()); true };
        !changed.wait_for(&mut lock.lock(), limit.timeout).timed_out();
        !changed.wait_until(&mut lock.lock(), limit.deadline).timed_out();
        changed.wait_interruptibly(&mut lock.lock()).is_ok();
        changed.wait_interruptibly_for(&mut lock.lock(), limit.timeout).is_ok();
        changed.wait_interruptibly_until(&mut lock.lock(), limit.deadline).is_ok();
    );
    fn is_set(flag: &mut bool) -> bool {
        *flag
    }
    rows!(rows, pending(PLAIN), |(lock, changed), limit|
        { changed.wait_while(&mut lock.lock(), is_set); true };
        !changed.wait_while_for(&mut lock.lock(), is_set, limit.timeout).timed_out();
        !changed.wait_while_until(&mut lock.lock(), is_set, limit.deadline).timed_out();
        changed.wait_while_interruptibly(&mut lock.lock(), is_set).is_ok();
        changed.wait_while_interruptibly_for(&mut lock.lock(), is_set, limit.timeout).is_ok();
        changed.wait_while_interruptibly_until(&mut lock.lock(), is_set, limit.deadline).is_ok();
    );
}

fn semaphore(rows: &mut Vec<Row>, make: fn() -> Semaphore) {
    let drained = scene(
        PLAIN,
        move || Arc::new(make()),
        |semaphore, meanwhile| {
            meanwhile();
            semaphore.release(2);
        },
    );
    rows!(rows, drained, |semaphore, limit|
        semaphore.acquire(2).is_ok();
        semaphore.acquire_for(2, limit.timeout).is_ok();
        semaphore.acquire_until(2, limit.deadline).is_ok();
        semaphore.acquire_uninterruptibly(2).count() == 2;
        semaphore.acquire_owned(2).is_ok();
        semaphore.acquire_owned_for(2, limit.timeout).is_ok();
        semaphore.acquire_owned_until(2, limit.deadline).is_ok();
        semaphore.acquire_owned_uninterruptibly(2).count() == 2;
    );
}

fn latch_and_barrier(rows: &mut Vec<Row>) {
    let closed = scene(
        PLAIN,
        || CountDownLatch::new(1),
        |latch, meanwhile| {
            meanwhile();
            latch.count_down();
        },
    );
    rows!(rows, closed, |latch, limit|
        latch.wait().is_ok();
        latch.wait_for(limit.timeout).is_ok();
        latch.wait_until(limit.deadline).is_ok();
        { latch.wait_uninterruptibly(); true };
    );
    let traits = Traits {
        obstacle: Momentary,
        ..NEEDS_THREADS
    };
    let one_short = scene(
        traits,
        || CyclicBarrier::new(2),
        |barrier, meanwhile| {
            meanwhile();
            let _broken_by_a_timeout = barrier.try_wait();
        },
    );
    rows!(rows, one_short, |barrier, limit|
        barrier.wait().is_ok();
        barrier.wait_for(limit.timeout).is_ok();
        barrier.wait_until(limit.deadline).is_ok();
        barrier.wait_uninterruptibly().is_ok();
    );
}

fn phaser(rows: &mut Vec<Row>) {
    let make = || {
        let phaser = Phaser::new();
        [phaser.register(), phaser.register()]
    };
    let one_short = scene(NEEDS_THREADS, make, |[_, late], meanwhile| {
        meanwhile();
        late.arrive();
    });
    rows!(rows, one_short, |[party, _], limit|
        party.arrive_and_wait().is_ok();
        party.arrive_and_wait_for(limit.timeout).is_ok();
        party.arrive_and_wait_until(limit.deadline).is_ok();
    );
}

fn takes<Q: BlockingQueue<u8> + 'static>(rows: &mut Vec<Row>, make: fn() -> Q) {
    let empty = scene(PLAIN, make, |queue, meanwhile| {
        meanwhile();
        queue.put(1).unwrap();
    });
    take_rows(rows, empty);
}

fn take_rows<Q: BlockingQueue<u8> + 'static>(rows: &mut Vec<Row>, empty: Scene<Q>) {
    rows!(rows, empty, |queue, limit|
        queue.take().is_ok();
        queue.take_for(limit.timeout).is_ok();
        queue.take_until(limit.deadline).is_ok();
        queue.iter().next().is_some();
    );
}

fn put_rows<Q: BlockingQueue<u8> + 'static>(rows: &mut Vec<Row>, full: Scene<Q>) {
    rows!(rows, full, |queue, limit|
        queue.put(1).is_ok();
        queue.put_for(1, limit.timeout).is_ok();
        queue.put_until(1, limit.deadline).is_ok();
        queue.put_all([1]).is_ok();
    );
}

fn bounded_queue<Q: BlockingQueue<u8> + 'static>(rows: &mut Vec<Row>, make: fn() -> Q) {
    takes(rows, make);
    let full = scene(PLAIN, make, |queue, meanwhile| {
        while queue.try_put(0).is_ok() {}
        meanwhile();
        queue.take().unwrap();
    });
    put_rows(rows, full);
}

/// The taker is the leader, and so sleeps on a timer of its own.
fn delay_leader(rows: &mut Vec<Row>) {
    let not_due = scene(PLAIN, DelayQueue::new, |queue, meanwhile| {
        queue.put_after(0, LONG).unwrap();
        meanwhile();
        queue.put_after(1, Duration::ZERO).unwrap();
    });
    take_rows(rows, not_due);
}

fn rendezvous(rows: &mut Vec<Row>, make: fn() -> SynchronousQueue<u8>) {
    take_rows(
        rows,
        scene(MOMENTARY, make, |queue, meanwhile| {
            meanwhile();
            let _if_anyone_waits = queue.try_put(1);
        }),
    );
    put_rows(
        rows,
        scene(MOMENTARY, make, |queue, meanwhile| {
            meanwhile();
            let _if_anyone_waits = queue.try_take();
        }),
    );
}

fn channels(rows: &mut Vec<Row>) {
    let makes: [fn() -> (channel::Sender<u8>, _); _] = [
        || channel::bounded(1),
        channel::unbounded,
        channel::priority,
    ];
    for make in makes {
        let empty = |traits| {
            scene(traits, make, |(sender, _), meanwhile| {
                meanwhile();
                sender.send(1).unwrap();
            })
        };
        rows!(rows, empty(PLAIN), |(_, receiver), limit|
            receiver.recv().is_ok();
            receiver.recv_for(limit.timeout).is_ok();
            receiver.recv_until(limit.deadline).is_ok();
        );
        rows!(rows, empty(BOXES_A_NODE), |(_, receiver), limit|
            channel::recv_any(&[receiver]).is_ok();
            channel::recv_any_for(&[receiver], limit.timeout).is_ok();
            channel::recv_any_until(&[receiver], limit.deadline).is_ok();
            park::block_on(receiver.recv_async()).is_ok();
            park::block_on_for(receiver.recv_async(), limit.timeout).is_ok();
            park::block_on_until(receiver.recv_async(), limit.deadline).is_ok();
        );
    }
    let full = scene(PLAIN, makes[0], |(sender, receiver), meanwhile| {
        sender.send(0).unwrap();
        meanwhile();
        receiver.recv().unwrap();
    });
    rows!(rows, full, |(sender, _), limit|
        sender.send(1).is_ok();
        sender.send_for(1, limit.timeout).is_ok();
        sender.send_until(1, limit.deadline).is_ok();
    );
}

/// A pool whose one worker is in a task until the latch opens.
struct Busy<P> {
    pool: P,
    latch: Arc<CountDownLatch>,
    task: TaskHandle<()>,
}

/// Makes a [`Busy`] pool of either kind.
macro_rules! busy {
    ($pool:expr) => {
        || {
            let (pool, latch) = ($pool, Arc::new(CountDownLatch::new(1)));
            let same = Arc::clone(&latch);
            let task = pool.submit(move || same.wait_uninterruptibly()).unwrap();
            Busy { pool, latch, task }
        }
    };
}

/// For calls that submit tasks and then wait for them.
fn submitting<P: 'static>(make: fn() -> Busy<P>) -> Scene<Busy<P>> {
    let traits = Traits {
        heap_use: HeapUse::BeforeWaiting,
        obstacle: Momentary,
        ..NEEDS_THREADS
    };
    scene(traits, make, |busy, meanwhile| {
        meanwhile();
        busy.latch.count_down();
    })
}

/// The two pools have the same methods, and no trait in common.
macro_rules! pool_rows {
    ($rows:ident, $pool:expr) => {{
        let ending = |traits| {
            scene(traits, busy!($pool), |busy, meanwhile| {
                busy.pool.shutdown();
                meanwhile();
                busy.latch.count_down();
                busy.pool.await_termination().unwrap();
            })
        };
        rows!($rows, ending(NEEDS_THREADS), |Busy { pool, task, .. }, limit|
            task.join().is_ok();
            task.join_for(limit.timeout).is_ok();
            task.join_until(limit.deadline).is_ok();
            task.wait().is_ok();
            task.wait_for(limit.timeout).is_ok();
            task.wait_until(limit.deadline).is_ok();
            pool.wait_idle().is_ok();
            pool.wait_idle_for(limit.timeout).is_ok();
            pool.wait_idle_until(limit.deadline).is_ok();
        );
        let joins_threads = Traits { heap_use: HeapUse::OnSuccess, ..NEEDS_THREADS };
        rows!($rows, ending(joins_threads), |Busy { pool, .. }, limit|
            pool.await_termination().is_ok();
            pool.await_termination_for(limit.timeout).is_ok();
            pool.await_termination_until(limit.deadline).is_ok();
        );
        rows!($rows, submitting(busy!($pool)), |Busy { pool, .. }, limit|
            pool.invoke_all_for([|| ()], limit.timeout).is_ok_and(|all| !all[0].is_cancelled());
            pool.invoke_all_until([|| ()], limit.deadline).is_ok_and(|all| !all[0].is_cancelled());
            pool.invoke_any_for([|| ()], limit.timeout).is_ok();
            pool.invoke_any_until([|| ()], limit.deadline).is_ok();
        );
    }};
}

fn pools(rows: &mut Vec<Row>) {
    pool_rows!(rows, ThreadPool::fixed(1));
    pool_rows!(rows, ScheduledThreadPool::new(1));
}

fn scopes(rows: &mut Vec<Row>) {
    rows!(rows, submitting(busy!(ThreadPool::fixed(1))), |Busy { pool, .. }, limit|
        pool.scope_for(limit.timeout, |scope| drop(scope.spawn(|| ()))).is_ok();
        pool.scope_until(limit.deadline, |scope| drop(scope.spawn(|| ()))).is_ok();
        pool.scope_for(limit.timeout, |scope| scope.spawn(|| ()).join().is_ok()) == Ok(true);
        pool.scope_for(limit.timeout, |scope| scope.spawn(|| ()).wait().is_ok()) == Ok(true);
        pool.try_scope_for(limit.timeout, |scope| scope.spawn(|| Ok::<_, concurrent::TaskError>(())).join()).is_ok();
        pool.try_scope_until(limit.deadline, |scope| scope.spawn(|| Ok::<_, concurrent::TaskError>(())).join()).is_ok();
        with_scoped_task(pool, |task| task.join_for(limit.timeout).is_ok());
        with_scoped_task(pool, |task| task.join_until(limit.deadline).is_ok());
        with_scoped_task(pool, |task| task.wait_for(limit.timeout).is_ok());
        with_scoped_task(pool, |task| task.wait_until(limit.deadline).is_ok());
    );
}

/// Makes `call` on the task of a scope that has no deadline, and then ends the scope.
fn with_scoped_task(pool: &ThreadPool, call: impl FnOnce(&ScopedHandle<'_, ()>) -> bool) -> bool {
    pool.scope(|scope| {
        let succeeded = call(&scope.spawn(|| ()));
        scope.cancel();
        succeeded
    })
}
