//! Counts tokens, to show that none is lost or doubled.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
struct Tally {
    count: AtomicUsize,
    serials: AtomicUsize,
}

impl Tally {
    fn add(&self, serial: impl FnOnce(usize) -> usize) -> usize {
        let serial = serial(self.count.fetch_add(1, Relaxed));
        self.serials.fetch_add(serial, Relaxed);
        serial
    }

    fn read(&self) -> [usize; 2] {
        [self.count.load(Relaxed), self.serials.load(Relaxed)]
    }
}

#[derive(Clone, Default)]
pub struct Ledger(Arc<(Tally, Tally)>);

impl Ledger {
    pub fn mint(&self) -> Token {
        let (serial, ledger) = (self.0.0.add(|count| count), self.clone());
        Token { serial, ledger }
    }

    pub fn assert_all_dropped(&self) {
        let (minted, dropped) = &*self.0;
        assert_eq!(minted.read(), dropped.read(), "tokens minted and dropped");
    }
}

pub struct Token {
    pub serial: usize,
    ledger: Ledger,
}

/// Older tokens come first.
impl Ord for Token {
    fn cmp(&self, other: &Self) -> Ordering {
        self.serial.cmp(&other.serial)
    }
}

impl PartialOrd for Token {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Token {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Token {}

impl Drop for Token {
    fn drop(&mut self) {
        self.ledger.0.1.add(|_| self.serial);
    }
}
