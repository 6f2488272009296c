//! What holds mean to deadlock detection.

#![forbid(unsafe_code)]

/// A kind of hold that stays with the thread that acquired it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Shares with all but a writer.
    Read,
    /// Shares with plain readers only.
    Upgradable,
    /// Shares with nothing.
    Write,
    /// Never held, only waited for: the plain readers' departure, ahead of the whole queue.
    Upgrade,
}

/// The holds that one acquire takes, or one release gives up.
#[derive(Clone, Copy, Debug)]
pub struct Claim(pub Access, pub u32);
