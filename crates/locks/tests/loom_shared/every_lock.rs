//! Readers against writers.

use std::sync::Arc;

use locks::*;
use park::internal::shim::model;

use crate::{Guarded, Subject, timed};

macro_rules! models {
    ($($model:ident: $preemptions:literal),* $(,)?) => {$(
        mod $model {
            use super::*;
            models! {
                @locks $model, $preemptions,
                rwlock: RwLock::new(()),
                fair_rwlock: FairRwLock::new(()),
                reentrant: ReentrantRwLock::new(()),
                stamped: StampedLock::new()
            }
        }
    )*};
    (@locks $model:ident, $preemptions:literal, $($name:ident: $new:expr),*) => {$(
        #[test]
        fn $name() {
            model::check($preemptions, || super::$model(&Guarded::new($new)));
        }
    )*};
}

models! {
    reader_against_a_writer: 3,
    last_of_two_readers_wakes_the_writer: 2,
    write_release_reaches_every_queued_reader: 2,
    writer_that_times_out_lets_the_reader_behind_it_in: 2,
}

fn reader_against_a_writer(shared: &Arc<Guarded<impl Subject>>) {
    let writer = shared.start(Guarded::write);
    assert!(matches!(shared.read(), 0 | 9));
    writer.join().unwrap();
    assert_eq!(shared.outcome(), 9);
}

fn last_of_two_readers_wakes_the_writer(shared: &Arc<Guarded<impl Subject>>) {
    let reading = shared.lock.read();
    let (reader, writer) = (shared.start(Guarded::read), shared.start(Guarded::write));
    assert_eq!(shared.number.get(), 0);
    drop(reading);
    writer.join().unwrap();
    assert!(matches!(reader.join().unwrap(), 0 | 9));
    assert_eq!(shared.outcome(), 9);
}

/// The readers keep their holds, so only propagation can wake the later ones.
fn write_release_reaches_every_queued_reader<L: Subject>(shared: &Arc<Guarded<L>>) {
    let read_for_good = |shared: &Guarded<L>| {
        std::mem::forget(shared.lock.read());
        shared.number.get()
    };
    let writing = shared.lock.write();
    let readers = [shared.block(read_for_good), shared.start(read_for_good)];
    shared.append(1);
    drop(writing);
    assert_eq!(readers.map(|reader| reader.join().unwrap()), [1, 1]);
}

fn writer_that_times_out_lets_the_reader_behind_it_in(shared: &Arc<Guarded<impl Subject>>) {
    let reading = shared.lock.read();
    let writer = shared.block(|shared| shared.lock.write_with(timed()).is_err());
    let reader = shared.start(Guarded::read);
    model::expire(writer.thread());
    assert!(writer.join().unwrap());
    reader.join().unwrap();
    drop(reading);
    assert_eq!(shared.outcome(), 0);
}
