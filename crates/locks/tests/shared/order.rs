//! Who goes first.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier, mpsc};
use std::time::Duration;

use locks::*;

use crate::support::*;
use crate::{LIMIT, READERS, Subject, open_to, queue, spawn};

rules! {
    {
        rwlock: RwLock::new(()),
        biased_rwlock: crate::bias::biased(()),
        fair_rwlock: FairRwLock::new(()),
        reentrant: ReentrantRwLock::new(()),
        fair_reentrant: ReentrantRwLock::fair(()),
        stamped: StampedLock::new(),
    }
    [
        new_reader_queues_behind_a_waiting_writer_unless_it_is_an_untimed_try,
        writer_that_gives_up_lets_queued_readers_in,
        writer_that_has_given_up_or_finished_leaves_no_trace,
        release_admits_the_oldest_writer_or_all_the_readers_ahead_of_it,
        stream_of_readers_does_not_starve_a_writer,
        stream_of_writers_does_not_starve_a_reader,
        stream_of_writers_does_not_starve_a_writer,
        queued_try_that_meets_the_limit_gets_the_next_hold_given_up,
    ]
}

fn new_reader_queues_behind_a_waiting_writer_unless_it_is_an_untimed_try(lock: &Arc<impl Subject>) {
    let reading = lock.read();
    let writer = queue(lock, |lock| drop(lock.write()));
    assert_eq!(open_to(&**lock), READERS);
    assert!(elsewhere(|| lock.try_read_for(Duration::ZERO).is_none()));
    let reader = queue(lock, |lock| drop(lock.read()));
    assert_eq!(
        lock.waiters().exclusive_threads(),
        [writer.thread().clone()]
    );
    assert_eq!(lock.waiters().shared_threads(), [reader.thread().clone()]);
    drop(reading);
    writer.join().unwrap();
    reader.join().unwrap();
}

fn writer_that_gives_up_lets_queued_readers_in(lock: &Arc<impl Subject>) {
    let _reading = lock.read();
    let writer = queue(lock, |lock| lock.write_interruptibly().is_err());
    let readers = [(); 3].map(|()| queue(lock, |lock| drop(lock.read())));
    writer.thread().interrupt();
    assert!(writer.join().unwrap());
    for reader in readers {
        reader.join().unwrap();
    }
}

fn writer_that_has_given_up_or_finished_leaves_no_trace(lock: &Arc<impl Subject>) {
    let admits_readers = || elsewhere(|| lock.try_read_for(Duration::ZERO).is_some());
    let reading = lock.read();
    assert!(elsewhere(|| lock.try_write().is_none()) && admits_readers());
    assert!(elsewhere(|| lock.try_write_for(SHORT).is_none()) && admits_readers());
    assert!(elsewhere(|| lock.write_interruptibly_for(SHORT).is_err()) && admits_readers());
    let writer = queue(lock, |lock| drop(lock.write()));
    drop(reading);
    writer.join().unwrap();
    assert!(admits_readers());
}

fn release_admits_the_oldest_writer_or_all_the_readers_ahead_of_it(lock: &Arc<impl Subject>) {
    let writing = lock.write();
    let (log, entries) = mpsc::channel();
    let mut threads = Vec::new();
    for group in ["W", "rrr", "W", "W", "rr"] {
        let together = Arc::new(Barrier::new(group.len()));
        for side in group.chars() {
            let (log, together, turn) = (log.clone(), Arc::clone(&together), threads.len());
            threads.push(queue(lock, move |lock| {
                let _read = (side == 'r').then(|| lock.read());
                let _write = (side == 'W').then(|| lock.write());
                together.wait();
                log.send(if side == 'W' {
                    turn.to_string()
                } else {
                    side.into()
                })
                .unwrap();
            }));
        }
    }
    drop((writing, log));
    assert_eq!(entries.iter().collect::<String>(), "0rrr45rr");
}

/// Runs `visit` again and again on two threads, until `victim` has had its turns.
fn crowd<L: Subject>(lock: &Arc<L>, visit: fn(&L), victim: impl Fn(&L)) {
    let (done, started) = (Arc::new(AtomicBool::new(false)), Arc::new(Barrier::new(3)));
    let crowd = [(); 2].map(|()| {
        let (done, started) = (Arc::clone(&done), Arc::clone(&started));
        spawn(lock, move |lock| {
            started.wait();
            while !done.load(Relaxed) {
                visit(lock);
            }
        })
    });
    started.wait();
    for _ in 0..10 {
        until(|| lock.try_write().is_none());
        victim(lock);
    }
    done.store(true, Relaxed);
    crowd.into_iter().for_each(|thread| thread.join().unwrap());
}

/// Keeps a hold for a while.
fn linger<G>(_guard: G) {
    std::thread::sleep(Duration::from_micros(200));
}

fn stream_of_readers_does_not_starve_a_writer(lock: &Arc<impl Subject>) {
    crowd(
        lock,
        |lock| linger(lock.read()),
        |lock| assert!(lock.try_write_for(LONG).is_some()),
    );
}

fn stream_of_writers_does_not_starve_a_reader(lock: &Arc<impl Subject>) {
    crowd(
        lock,
        |lock| linger(lock.write()),
        |lock| assert!(lock.try_read_for(LONG).is_some()),
    );
}

fn stream_of_writers_does_not_starve_a_writer(lock: &Arc<impl Subject>) {
    crowd(
        lock,
        |lock| linger(lock.write()),
        |lock| assert!(lock.try_write_for(LONG).is_some()),
    );
}

fn queued_try_that_meets_the_limit_gets_the_next_hold_given_up(lock: &Arc<impl Subject>) {
    let mut holds = vec![lock.read()];
    let writer = queue(lock, |lock| lock.write_interruptibly().is_err());
    let reader = queue(lock, |lock| lock.try_read_for(LONG).is_some());
    holds.extend((1..LIMIT).map(|_| lock.try_read().unwrap()));
    writer.thread().interrupt();
    assert!(writer.join().unwrap());
    assert!(lock.waiters().contains(reader.thread()));
    holds.pop();
    assert!(reader.join().unwrap());
}

mod fair {
    use super::*;

    rules! {
        { rwlock: FairRwLock::new(()), reentrant: ReentrantRwLock::fair(()) }
        [timed_try_keeps_its_turn]
    }

    fn timed_try_keeps_its_turn(lock: &Arc<impl Subject>) {
        for _ in 0..10 {
            let writing = lock.write();
            let writer = queue(lock, |lock| drop(lock.write()));
            until(|| writer.thread().blocker().is_some());
            drop(writing);
            let held = lock.try_write_for(Duration::ZERO);
            assert!(held.is_none_or(|_held| lock.waiters().is_empty()));
            writer.join().unwrap();
        }
    }
}
