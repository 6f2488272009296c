//! What holds mean to deadlock detection.

#![forbid(unsafe_code)]

/// A kind of hold that stays with the thread that acquired it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// Shares with all but a writer.
    Read,
    /// Shares with plain readers only.
    Upgradable,
    /// Shares with nothing.
    Write,
    /// Never held, only waited for: the plain readers' departure, ahead of the whole queue.
    Upgrade,
}

/// The holds that one acquire takes, or one release gives up, as deadlock detection sees them.
///
/// A [`Policy`](crate::Policy) that returns claims from
/// [`exclusive_claim`](crate::Policy::exclusive_claim) or
/// [`shared_claim`](crate::Policy::shared_claim) has its holders named in thread dumps, and its
/// deadlocks found, under the `diagnostics` feature. Without the feature a claim costs nothing.
///
/// A claim is recorded for the calling thread. So it suits only a lock whose holds are given up by
/// the thread that took them, and that async tasks do not use. A wrong claim makes reports wrong,
/// and has no other effect.
///
/// ```
/// use aqs::{Claim, Context, Policy};
///
/// struct Mutex;
///
/// impl Policy for Mutex {
///     type State = u32;
///
///     fn exclusive_claim(_: u32) -> Option<Claim> {
///         Some(Claim::write(1))
///     }
///
///     fn try_acquire(&self, cx: &Context<'_, u32>, _: u32) -> bool {
///         !cx.should_queue() && cx.compare_and_set(0, 1)
///     }
///
///     fn try_release(&self, cx: &Context<'_, u32>, _: u32) -> bool {
///         cx.compare_and_set(1, 0)
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub(crate) access: Access,
    /// Never negative.
    pub(crate) holds: i32,
}

impl Claim {
    /// This many holds of a kind that shuts out every other.
    #[inline]
    #[must_use]
    pub const fn write(holds: u32) -> Self {
        Self::new(Access::Write, holds)
    }

    /// This many holds of a kind that shuts out only writers. Zero describes a caller that waits
    /// for the writer to leave, and then holds nothing.
    #[inline]
    #[must_use]
    pub const fn read(holds: u32) -> Self {
        Self::new(Access::Read, holds)
    }

    /// This many holds of a kind that shuts out writers and its own kind, but not plain readers.
    #[inline]
    #[must_use]
    pub const fn upgradable_read(holds: u32) -> Self {
        Self::new(Access::Upgradable, holds)
    }

    #[inline]
    const fn new(access: Access, holds: u32) -> Self {
        let holds = match holds.cast_signed() {
            ..0 => i32::MAX,
            holds => holds,
        };
        Self { access, holds }
    }
}
