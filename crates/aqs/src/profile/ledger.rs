//! How much waiting each synchronizer's present holder has caused.
//!
//! While `n` callers are queued, a synchronizer's *debt* grows by `n` nanoseconds in each one. A
//! release takes the debt and is blamed for it. So a hold of 10 ms with three waiters weighs 30 ms,
//! even if a shorter hold follows before any of them gets its turn.
//!
//! The accounts are kept here by address, so that no lock has to grow. A synchronizer has one while
//! callers are queued on it, unless its bucket is full, and then its holders go unblamed.

#![forbid(unsafe_code)]

use park::internal::fork::generation;

use super::clock;
use super::locked::{Clear, Locked};
use super::sampler::scramble;

const BUCKETS: usize = 128;
const ACCOUNTS: usize = 8;

#[derive(Clone, Copy, Default)]
struct Account {
    address: usize,
    /// Zero in a free account.
    waiters: u64,
    debt: u64,
    /// When the debt was last brought up to date.
    updated: u64,
}

impl Account {
    const FREE: Self = Self {
        address: 0,
        waiters: 0,
        debt: 0,
        updated: 0,
    };

    fn update(&mut self, now: u64) -> &mut Self {
        let epoch = clock::epoch();
        if self.updated < epoch {
            (self.debt, self.updated) = (0, epoch);
        }
        let more = now.saturating_sub(self.updated);
        self.debt = (self.debt).saturating_add(more.saturating_mul(self.waiters));
        self.updated += more;
        self
    }
}

struct Bucket {
    /// The waiters of an earlier generation vanished in a fork.
    generation: usize,
    accounts: [Account; ACCOUNTS],
}

impl Clear for Bucket {
    fn clear(&mut self) {
        self.accounts = [Account::FREE; ACCOUNTS];
    }
}

impl Bucket {
    fn find(&mut self, address: usize) -> Option<&mut Account> {
        (self.accounts.iter_mut()).find(|account| account.waiters > 0 && account.address == address)
    }

    fn open(&mut self, address: usize) -> Option<&mut Account> {
        if self.find(address).is_some() {
            return self.find(address);
        }
        let free = (self.accounts.iter_mut()).find(|account| account.waiters == 0)?;
        (*free, free.address) = (Account::FREE, address);
        Some(free)
    }
}

fn with_bucket<R>(address: usize, f: impl FnOnce(&mut Bucket) -> R) -> R {
    static LEDGER: [Locked<Bucket>; BUCKETS] = [const {
        Locked::new(Bucket {
            generation: 0,
            accounts: [Account::FREE; ACCOUNTS],
        })
    }; BUCKETS];

    let generation = generation();
    LEDGER[scramble(address as u64) as usize % BUCKETS].with(|bucket| {
        if std::mem::replace(&mut bucket.generation, generation) != generation {
            bucket.clear();
        }
        f(bucket)
    })
}

/// One waiter's part in an account.
#[derive(Debug)]
pub(super) struct Entry {
    address: usize,
    generation: usize,
}

impl Entry {
    /// The waiter joins the queue `now`, and has been spinning `since`.
    pub(super) fn open(address: usize, since: u64, now: u64) -> Option<Self> {
        with_bucket(address, |bucket| {
            let account = bucket.open(address)?.update(now);
            account.waiters += 1;
            account.debt = account
                .debt
                .saturating_add(now.saturating_sub(since.max(clock::epoch())));
            Some(Self {
                address,
                generation: bucket.generation,
            })
        })
    }

    pub(super) fn close(self, now: u64, acquired: bool) {
        with_bucket(self.address, |bucket| {
            if bucket.generation == self.generation
                && let Some(account) = bucket.find(self.address)
            {
                account.update(now).waiters -= 1;
                if acquired {
                    // What has built up since the release is no fault of the new holder's.
                    account.debt = 0;
                }
            }
        });
    }
}

/// Takes the debt of the synchronizer at `address`.
pub(super) fn settle(address: usize, now: u64) -> u64 {
    with_bucket(address, |bucket| {
        let account = bucket.find(address);
        account.map_or(0, |account| std::mem::take(&mut account.update(now).debt))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_hold_is_blamed_for_the_waiting_done_during_it() {
        let (lock, other) = (8, 16);
        let [first, second, leaver] =
            [0, 10, 20].map(|since| Entry::open(lock, since, 25).unwrap());
        leaver.close(50, false);
        assert_eq!(settle(other, 100), 0);
        assert_eq!(settle(lock, 100), 100 + 90 + 30);
        first.close(105, true);
        assert_eq!(settle(lock, 115), 10);
        second.close(120, true);
        assert_eq!(settle(lock, 200), 0);
    }
}
