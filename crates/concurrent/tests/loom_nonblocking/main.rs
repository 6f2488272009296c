//! Models of the striped counters and the collections.
//!
//! Loom sees neither `arc-swap` nor the epochs, so it checks the queue's links and slots but not
//! when blocks are freed, and the list's writers but not its readers.

#![cfg(aqs_loom)]

mod counters;
mod linked_queue;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use concurrent::CopyOnWriteVec;
use park::internal::shim::{AtomicUsize, model};
use spawn::spawn;
use support::spawn;

#[test]
fn writers_to_a_list_lose_no_edit() {
    model::check(2, || {
        let world = Arc::new((CopyOnWriteVec::new(), AtomicUsize::new(0)));
        // Drawing the ticket is a point inside the write at which loom can switch threads.
        let write = |(list, tickets): &(CopyOnWriteVec<usize>, AtomicUsize)| {
            list.update(|items| items.push(tickets.fetch_add(1, Relaxed)));
        };
        let other = spawn(&world, write);
        write(&world);
        other.join().unwrap();
        assert_eq!(world.0.to_vec(), [0, 1]);
    });
}
