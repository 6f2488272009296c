//! [`ThreadLocalRandom`]. The generator is SplitMix64, by Steele, Lea and Flood.

#![forbid(unsafe_code)]

use std::cell::Cell;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::ops::RangeBounds;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Uniform;

/// 2^64 divided by the golden ratio. Being odd, it steps through every state.
const STEP: u64 = 0x9E37_79B9_7F4A_7C15;

thread_local! {
    /// Zero until it is seeded.
    static STATE: Cell<u64> = const { Cell::new(0) };
}

/// Scrambles `x`, one to one.
#[inline]
pub(super) fn mix(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// A seed that no other thread of this process has had.
#[cold]
fn seed() -> u64 {
    // Not a `LazyLock`: a forked child would wait for ever for a thread that was filling it.
    static NEXT: AtomicU64 = AtomicU64::new(0);
    if NEXT.load(Relaxed) == 0 {
        let _first_wins =
            NEXT.compare_exchange(0, RandomState::new().hash_one(0), Relaxed, Relaxed);
    }
    mix(NEXT.fetch_add(1, Relaxed))
}

/// The calling thread's own generator of fast random numbers, which are **not for secrets**.
///
/// One output is enough to predict all the later ones. Each thread gets a different seed, which
/// also differs from run to run and cannot be set. With the `rand_core` feature this is a
/// `rand_core::Rng`.
///
/// A forked child repeats its parent's numbers.
///
/// ```
/// use concurrent::ThreadLocalRandom;
///
/// let random = ThreadLocalRandom::current();
/// let die = random.range(1..=6);
/// assert!((1..=6).contains(&die));
/// assert!(random.range(-0.5..0.5) < 0.5);
/// ```
///
/// The handle stays on its thread:
///
/// ```compile_fail,E0277
/// let random = concurrent::ThreadLocalRandom::current();
/// std::thread::spawn(move || random.next_u64());
/// ```
#[derive(Clone, Copy, Default)]
pub struct ThreadLocalRandom {
    not_send: PhantomData<*const ()>,
}

impl ThreadLocalRandom {
    /// A handle to the calling thread's generator. It costs nothing to make.
    #[inline]
    #[must_use]
    pub fn current() -> Self {
        Self::default()
    }

    /// Any `u64`, all equally likely.
    #[doc(alias = "nextLong")]
    #[inline]
    #[must_use]
    pub fn next_u64(&self) -> u64 {
        let state = match STATE.get() {
            0 => seed(),
            state => state,
        };
        STATE.set(state.wrapping_add(STEP));
        mix(state)
    }

    /// Any `u32`, all equally likely.
    #[doc(alias = "nextInt")]
    #[inline]
    #[must_use]
    pub fn next_u32(&self) -> u32 {
        (self.next_u64() >> 32) as u32
    }

    /// `true` or `false`, equally likely.
    #[doc(alias = "nextBoolean")]
    #[inline]
    #[must_use]
    pub fn next_bool(&self) -> bool {
        self.next_u64() >> 63 == 1
    }

    /// A multiple of 2^-53 in `0.0..1.0`, all equally likely.
    #[doc(alias = "nextDouble")]
    #[inline]
    #[must_use]
    pub fn next_f64(&self) -> f64 {
        (self.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A multiple of 2^-24 in `0.0..1.0`, all equally likely.
    #[doc(alias = "nextFloat")]
    #[inline]
    #[must_use]
    pub fn next_f32(&self) -> f32 {
        (self.next_u64() >> 40) as f32 / (1u32 << 24) as f32
    }

    /// A number from `range`, without bias.
    ///
    /// # Panics
    ///
    /// Panics if `range` is empty, or is a range of floats without two finite ends.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn range<T: Uniform>(&self, range: impl RangeBounds<T>) -> T {
        let (start, end) = (range.start_bound().cloned(), range.end_bound().cloned());
        match T::sample(self, start, end) {
            Ok(value) => value,
            Err(fault) => panic!("`range` {fault}: from {start:?} to {end:?}"),
        }
    }

    /// Overwrites `bytes` with random ones.
    #[doc(alias = "nextBytes")]
    pub fn fill_bytes(&self, bytes: &mut [u8]) {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.next_u64().to_le_bytes()[..chunk.len()]);
        }
    }
}

impl fmt::Debug for ThreadLocalRandom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadLocalRandom").finish_non_exhaustive()
    }
}

#[cfg(feature = "rand_core")]
impl rand_core::TryRng for ThreadLocalRandom {
    type Error = rand_core::Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        Ok(Self::next_u32(self))
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        Ok(Self::next_u64(self))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        Self::fill_bytes(self, bytes);
        Ok(())
    }
}
