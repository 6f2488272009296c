//! Drawing a number from a range without bias.

#![forbid(unsafe_code)]

use std::fmt::Debug;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::ThreadLocalRandom;

/// A type that [`ThreadLocalRandom::range`] can draw: a float, or an integer of up to 64 bits.
///
/// ```
/// use concurrent::{ThreadLocalRandom, Uniform};
///
/// fn between<T: Uniform>(low: T, high: T) -> T {
///     ThreadLocalRandom::current().range(low..=high)
/// }
/// assert_eq!(between(7u8, 7), 7);
/// ```
pub trait Uniform: Copy + Debug + Sample {}

/// Out of other crates' reach, which seals [`Uniform`].
pub trait Sample: Sized {
    /// Draws a value, or says what is wrong with the range.
    #[doc(hidden)]
    fn sample(random: &ThreadLocalRandom, start: Bound<Self>, end: Bound<Self>) -> Drawn<Self>;
}

type Drawn<T> = Result<T, &'static str>;

const EMPTY: &str = "is empty";

/// A number in `0..=most`, by Lemire's method: the high half of a product, drawn again in the few
/// cases that would favour some results.
#[inline]
fn up_to(random: &ThreadLocalRandom, most: u64) -> u64 {
    let Some(count) = most.checked_add(1) else {
        return random.next_u64();
    };
    loop {
        let product = u128::from(random.next_u64()) * u128::from(count);
        let low = product as u64;
        // The first test spares nearly every call the division.
        if low >= count || low >= count.wrapping_neg() % count {
            return (product >> 64) as u64;
        }
    }
}

macro_rules! integers {
    ($($t:ty),*) => {$(
        impl Uniform for $t {}

        impl Sample for $t {
            #[inline]
            fn sample(random: &ThreadLocalRandom, start: Bound<$t>, end: Bound<$t>) -> Drawn<$t> {
                let low = match start {
                    Included(start) => start,
                    Excluded(start) => start.checked_add(1).ok_or(EMPTY)?,
                    Unbounded => <$t>::MIN,
                };
                let high = match end {
                    Included(end) => end,
                    Excluded(end) => end.checked_sub(1).ok_or(EMPTY)?,
                    Unbounded => <$t>::MAX,
                };
                if low > high {
                    return Err(EMPTY);
                }
                Ok(low.wrapping_add(up_to(random, high.abs_diff(low) as u64) as $t))
            }
        }
    )*};
}

integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

macro_rules! floats {
    ($($t:ty: $unit:ident),*) => {$(
        impl Uniform for $t {}

        impl Sample for $t {
            #[inline]
            fn sample(random: &ThreadLocalRandom, start: Bound<$t>, end: Bound<$t>) -> Drawn<$t> {
                let innermost = |bound, inward: fn($t) -> $t| match bound {
                    Included(x) if <$t>::is_finite(x) => Ok(x),
                    Excluded(x) if <$t>::is_finite(x) => Ok(inward(x)),
                    _ => Err("needs two finite ends"),
                };
                let low = innermost(start, <$t>::next_up)?;
                let high = innermost(end, <$t>::next_down)?;
                if low > high {
                    return Err(EMPTY);
                }
                // `high - low` could overflow, and rounding can step just outside.
                let share = random.$unit();
                Ok((low * (1.0 - share) + high * share).clamp(low, high))
            }
        }
    )*};
}

floats!(f32: next_f32, f64: next_f64);
