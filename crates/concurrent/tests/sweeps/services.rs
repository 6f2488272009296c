//! The rows of `watch`, `broadcast`, `OnceLock`, `ClosableSemaphore` and a party's wait for its phase.

use concurrent::{ClosableSemaphore, OnceLock, Phaser, broadcast, watch};

use crate::table::{HeapUse, PLAIN, Row, Traits, rows, scene};

pub fn add(rows: &mut Vec<Row>) {
    watches(rows);
    broadcasts(rows);
    once_lock(rows);
    closable_semaphore(rows);
    phase(rows);
}

fn watches(rows: &mut Vec<Row>) {
    // A thread's first read of any watch allocates, in arc-swap.
    let traits = Traits {
        heap_use: HeapUse::OnSuccess,
        ..PLAIN
    };
    let unchanged = scene(
        traits,
        || watch::channel(0),
        |(sender, _), meanwhile| {
            meanwhile();
            sender.send(1);
        },
    );
    rows!(rows, unchanged, |(_, receiver), limit|
        receiver.changed().is_ok();
        receiver.changed_for(limit.timeout).is_ok();
        receiver.changed_until(limit.deadline).is_ok();
    );
    let watched = scene(
        PLAIN,
        || watch::Sender::new(0),
        |sender, meanwhile| {
            let _receiver = sender.subscribe();
            meanwhile();
        },
    );
    rows!(rows, watched, |sender, limit|
        sender.closed().is_ok();
        sender.closed_for(limit.timeout).is_ok();
        sender.closed_until(limit.deadline).is_ok();
    );
}

fn broadcasts(rows: &mut Vec<Row>) {
    let make = || broadcast::channel(1);
    let empty = scene(PLAIN, make, |(sender, ..), meanwhile| {
        meanwhile();
        sender.send(1).unwrap();
    });
    rows!(rows, empty, |(_, receiver), limit|
        receiver.recv().is_ok();
        receiver.recv_for(limit.timeout).is_ok();
        receiver.recv_until(limit.deadline).is_ok();
    );
    let heard = scene(
        PLAIN,
        || broadcast::Sender::<u8>::new(1),
        |sender, meanwhile| {
            let _receiver = sender.subscribe();
            meanwhile();
        },
    );
    rows!(rows, heard, |sender, limit|
        sender.closed().is_ok();
        sender.closed_for(limit.timeout).is_ok();
        sender.closed_until(limit.deadline).is_ok();
    );
}

fn once_lock(rows: &mut Vec<Row>) {
    let being_made = scene(PLAIN, OnceLock::new, |cell, meanwhile| {
        cell.get_or_init(meanwhile);
    });
    rows!(rows, being_made, |cell, limit|
        cell.wait().is_ok();
        cell.wait_for(limit.timeout).is_ok();
        cell.wait_until(limit.deadline).is_ok();
        cell.set(()).is_err();
        cell.get_or_try_init(|| Err(())).is_ok();
    );
}

fn closable_semaphore(rows: &mut Vec<Row>) {
    // Under a token it makes one that stands for that and its own.
    let traits = Traits {
        heap_use: HeapUse::BeforeWaiting,
        ..PLAIN
    };
    let drained = scene(
        traits,
        || ClosableSemaphore::new(0),
        |permits, meanwhile| {
            meanwhile();
            permits.release(1);
        },
    );
    rows!(rows, drained, |permits, limit|
        permits.acquire(1).is_ok();
        permits.acquire_for(1, limit.timeout).is_ok();
        permits.acquire_until(1, limit.deadline).is_ok();
    );
}

fn phase(rows: &mut Vec<Row>) {
    let make = || {
        let phaser = Phaser::new();
        [phaser.register(), phaser.register()]
    };
    let one_short = scene(PLAIN, make, |[party, late], meanwhile| {
        party.arrive();
        meanwhile();
        late.arrive();
    });
    rows!(rows, one_short, |[party, _], limit|
        party.wait().is_ok();
        party.wait_for(limit.timeout).is_ok();
        party.wait_until(limit.deadline).is_ok();
    );
}
