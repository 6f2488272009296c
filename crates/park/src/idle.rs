//! Times waits for something to happen, under the `profile` feature. Without it this is empty.

#![forbid(unsafe_code)]

use crate::blocker::Blocker;

/// The layer above, which keeps the profile.
#[cfg(feature = "profile")]
#[derive(Debug)]
pub struct IdleObserver {
    /// The time, if the profile is on.
    pub begin: fn() -> Option<u64>,
    /// Is given the kind of object, and what `begin` returned.
    pub end: fn(&'static str, u64),
}

#[cfg(feature = "profile")]
static OBSERVER: std::sync::OnceLock<IdleObserver> = std::sync::OnceLock::new();

#[cfg(feature = "profile")]
impl IdleObserver {
    /// The first one stays.
    pub fn install(self) {
        OBSERVER.get_or_init(|| self);
    }
}

/// One wait, which lasts until this is dropped.
#[derive(Debug)]
#[must_use]
pub struct Idle {
    #[cfg(feature = "profile")]
    began: Option<(&'static str, u64)>,
}

impl Idle {
    /// Begins a wait for the object that `blocker` names. A wait for none is not timed.
    #[inline]
    #[cfg_attr(not(feature = "profile"), allow(unused_variables))]
    pub fn begin(blocker: Option<Blocker>) -> Self {
        Self {
            #[cfg(feature = "profile")]
            began: (OBSERVER.get()).and_then(|it| Some((blocker?.kind(), (it.begin)()?))),
        }
    }

    /// Ends the wait now.
    #[inline]
    pub fn end(self) {}
}

#[cfg(feature = "profile")]
impl Drop for Idle {
    fn drop(&mut self) {
        if let Some(((kind, since), observer)) = self.began.zip(OBSERVER.get()) {
            (observer.end)(kind, since);
        }
    }
}
