//! The three parts of a profile, and what is added up in each.

#![forbid(unsafe_code)]

use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Waiting,
    Holding,
    Idle,
}

impl Part {
    pub(super) const COUNT: usize = 3;

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Holding => "holding",
            Self::Idle => "idle",
        }
    }
}

/// A number of waits or holds, and their time in all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Weight {
    pub(super) nanos: u64,
    pub(super) count: u64,
}

impl Weight {
    pub(super) const ZERO: Self = Self { nanos: 0, count: 0 };
}

impl AddAssign for Weight {
    fn add_assign(&mut self, other: Self) {
        self.nanos = self.nanos.saturating_add(other.nanos);
        self.count = self.count.saturating_add(other.count);
    }
}
