//! The rounds of a barrier that ended broken.
//!
//! A party that wakes late must learn how its own round ended, however many rounds and resets have
//! passed. So a broken round is remembered until each of its waiters has asked, and a round that is
//! not remembered has tripped.

use std::sync::atomic::Ordering::Relaxed;

use locks::Mutex;
use park::internal::shim::AtomicUsize;

struct Break {
    round: u64,
    /// How many of its waiters have not asked yet.
    uninformed: usize,
}

struct List {
    /// A wait breaks a barrier only once between two resets, so this keeps waits from allocating.
    latest: Option<Break>,
    earlier: Vec<Break>,
}

pub(super) struct Breaks {
    /// The sum over the list. The end of a round orders a rise before that round's waiters ask.
    uninformed: AtomicUsize,
    list: Mutex<List>,
}

impl Breaks {
    pub(super) const fn new() -> Self {
        Self {
            uninformed: AtomicUsize::new(0),
            list: Mutex::new(List {
                latest: None,
                earlier: Vec::new(),
            }),
        }
    }

    /// Makes sure that a reset's record and the one after it need no memory.
    pub(super) fn make_room(&self) {
        self.list.lock().earlier.reserve(2);
    }

    /// Notes that `round` is about to end broken, with this many `waiters`.
    pub(super) fn record(&self, round: u64, waiters: usize) {
        if waiters > 0 {
            let mut list = self.list.lock();
            let older = list.latest.replace(Break {
                round,
                uninformed: waiters,
            });
            list.earlier.extend(older.filter(|it| it.uninformed > 0));
            self.uninformed.fetch_add(waiters, Relaxed);
        }
    }

    /// Whether `round`, which has ended, was broken. Each of its waiters asks once.
    pub(super) fn report(&self, round: u64) -> bool {
        if self.uninformed.load(Relaxed) == 0 {
            return false;
        }
        let List { latest, earlier } = &mut *self.list.lock();
        let mut all = latest.iter_mut().chain(&mut *earlier);
        let Some(own) = all.find(|it| it.round == round) else {
            return false;
        };
        own.uninformed -= 1;
        earlier.retain(|it| it.uninformed > 0);
        self.uninformed.fetch_sub(1, Relaxed);
        true
    }
}
