//! What a lock guards: a room for many readers or one writer.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::actor::Actor;
use crate::round::LARGEST_CROWD;

#[derive(Default)]
pub struct Room {
    readers: AtomicUsize,
    /// Each write adds one to both, by a load and a store, so they differ only during a write.
    pair: [AtomicUsize; 2],
    /// The writes, by writer, so that counting them needs no read-modify-write.
    writes: Writes,
}

struct Writes(Box<[AtomicUsize]>);

impl Default for Writes {
    fn default() -> Self {
        Self((0..LARGEST_CROWD).map(|_| AtomicUsize::new(0)).collect())
    }
}

impl Room {
    /// Checks that no write was lost. Nobody may be in the room.
    pub fn audit(&self) {
        let writes = self.writes.0.iter().map(|own| own.load(Relaxed)).sum();
        assert_eq!(self.pair(), [writes; 2], "a write was lost");
    }

    pub fn pair(&self) -> [usize; 2] {
        self.pair.each_ref().map(|half| half.load(Relaxed))
    }

    /// Uses no read-modify-write, which on x86 would lend the lock a fence. Returns the new version.
    pub fn write(&self, me: &mut Actor) -> usize {
        let [first, second] = self.pair();
        assert_eq!(first, second, "a writer met another");
        self.pair[0].store(first + 1, Relaxed);
        me.dawdle();
        assert_eq!(self.readers.load(Relaxed), 0, "a writer met a reader");
        assert_eq!(self.pair(), [first + 1, first], "a writer met another");
        self.pair[1].store(first + 1, Relaxed);
        let own = &self.writes.0[me.index];
        own.store(own.load(Relaxed) + 1, Relaxed);
        me.misbehave();
        first + 1
    }

    /// Returns the version.
    pub fn read(&self, me: &mut Actor) -> usize {
        self.readers.fetch_add(1, Relaxed);
        let [version, _] = self.pair();
        me.dawdle();
        assert_eq!(self.pair(), [version; 2], "a reader met a writer");
        self.readers.fetch_sub(1, Relaxed);
        me.misbehave();
        version
    }
}
