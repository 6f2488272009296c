//! The stacks that have been recorded, in a hash table of fixed size.

use std::cell::Cell;

use super::locked::{Clear, Locked};
use super::part::{Part, Weight};
use super::sampler::scramble;

const SLOTS: usize = 2048;
/// How many slots a stack may try.
const PROBES: usize = 64;
const DEPTH: usize = 64;

/// Return addresses, innermost first, and then zeros.
type Addresses = [usize; DEPTH];

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stack {
    pub(super) part: Part,
    /// The kind of object waited for. It is `None` in a free slot, so that the table starts as zeros.
    pub(super) kind: Option<&'static str>,
    addresses: Addresses,
}

impl Stack {
    const FREE: Self = Self {
        part: Part::Waiting,
        kind: None,
        addresses: [0; DEPTH],
    };

    pub(super) fn addresses(&self) -> impl Iterator<Item = usize> {
        self.addresses.into_iter().take_while(|&at| at != 0)
    }
}

struct Table {
    slots: [(Stack, Weight); SLOTS],
    lost: [Weight; Part::COUNT],
}

static TABLE: Locked<Table> = Locked::new(Table {
    slots: [(Stack::FREE, Weight::ZERO); SLOTS],
    lost: [Weight::ZERO; Part::COUNT],
});

impl Clear for Table {
    fn clear(&mut self) {
        (self.slots.iter_mut()).for_each(|(stack, _)| stack.kind = None);
        self.lost = [Weight::ZERO; Part::COUNT];
    }
}

impl Table {
    fn add(&mut self, stack: &Stack, weight: Weight) {
        let hash = (stack.addresses()).fold(0, |hash, at| scramble(hash ^ at as u64));
        for probe in 0..PROBES {
            let slot = &mut self.slots[(hash as usize % SLOTS + probe) % SLOTS];
            if slot.0.kind.is_none() {
                return *slot = (*stack, weight);
            } else if slot.0 == *stack {
                return slot.1 += weight;
            }
        }
        self.lost[stack.part as usize] += weight;
    }
}

/// Adds `weight` to the caller's stack.
#[inline(never)]
pub(super) fn add(part: Part, kind: &'static str, weight: Weight) {
    thread_local! {
        /// The unwinder may call `malloc`, which may wait for one of our locks.
        static UNWINDING: Cell<bool> = const { Cell::new(false) };
    }

    let mut stack = Stack::FREE;
    (stack.part, stack.kind) = (part, Some(kind));
    if !UNWINDING.replace(true) {
        let mut places = stack.addresses.iter_mut();
        // SAFETY: only dbghelp, on 32-bit Windows, cannot be used by several threads at once, and
        // `backtrace` takes a lock of the system's for that. Its safe form takes a lock that a report
        // holds while it allocates.
        unsafe {
            backtrace::trace_unsynchronized(|frame| {
                let place = places.next();
                place.map(|place| *place = frame.ip().addr()).is_some()
            });
        }
        UNWINDING.set(false);
    }
    TABLE.with(|table| table.add(&stack, weight));
}

pub(super) fn reset() {
    TABLE.with(Table::clear);
}

pub(super) struct Contents {
    pub(super) stacks: Vec<(Stack, Weight)>,
    /// What did not fit, for each part.
    pub(super) lost: [Weight; Part::COUNT],
}

/// Locks for one slot at a time, and allocates in between.
pub(super) fn read() -> Contents {
    let slots = (0..SLOTS).map(|at| TABLE.with(|table| table.slots[at]));
    Contents {
        stacks: slots.filter(|(stack, _)| stack.kind.is_some()).collect(),
        lost: TABLE.with(|table| table.lost),
    }
}
