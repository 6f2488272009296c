//! Decides which waits are worth the few microseconds that a stack costs.
//!
//! A wait at least as long as the *threshold* always is. A shorter one is chosen with a chance in
//! proportion to its length, and then counts as if it had lasted the threshold. So every sum is right
//! on average, whatever the threshold is. It is zero while a part is within its allowance of stacks,
//! and grows with every stack beyond that, which holds the part to the allowance.

#![forbid(unsafe_code)]

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::part::{Part, Weight};

/// The allowance: this many stacks at once, and one more in each `PERIOD` of nanoseconds.
const BURST: u64 = 1000;
const PERIOD: u64 = 10_000_000;
/// How many stacks beyond the allowance double the threshold.
const DOUBLING: u64 = 8;

/// When the stacks taken so far will have been paid for.
#[derive(Default)]
struct Sampler(AtomicU64);

static SAMPLERS: [Sampler; Part::COUNT] = [const { Sampler(AtomicU64::new(0)) }; Part::COUNT];

/// What to record for `seen`, which ended `now`, if anything.
pub(super) fn sample(part: Part, seen: Weight, now: u64) -> Option<Weight> {
    SAMPLERS[part as usize].sample(seen, now)
}

pub(super) fn reset() {
    (SAMPLERS.iter()).for_each(|sampler| sampler.0.store(0, Relaxed));
}

impl Sampler {
    fn sample(&self, seen: Weight, now: u64) -> Option<Weight> {
        let unpaid = self.0.load(Relaxed).saturating_sub(now) / PERIOD;
        let threshold = match unpaid.checked_sub(BURST) {
            None => 0,
            Some(excess) => 1 << (10 + excess / DOUBLING).min(40),
        };
        if seen.nanos <= scramble(now) & u64::saturating_sub(threshold, 1) {
            return None;
        }
        (self.0).update(Relaxed, Relaxed, |paid| paid.max(now) + PERIOD);
        let nanos = seen.nanos.max(threshold);
        let count = seen.count.saturating_mul(nanos) / seen.nanos;
        Some(Weight { nanos, count })
    }
}

/// Makes every bit of the result depend on every bit of `number`, as SplitMix64 does.
pub(super) fn scramble(number: u64) -> u64 {
    let number = (number ^ (number >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ (number >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    number ^ (number >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_waits_are_all_taken_as_they_are() {
        let (sampler, seen) = (Sampler::default(), Weight { nanos: 7, count: 1 });
        assert!((0..BURST).all(|now| sampler.sample(seen, now) == Some(seen)));
    }

    #[test]
    fn a_flood_keeps_to_the_allowance_and_to_its_proportions() {
        let (sampler, mut now) = (Sampler::default(), 0);
        let (mut sums, mut stacks) = ([0.0; 2], 0);
        for _ in 0..300_000 {
            for (sum, nanos) in sums.iter_mut().zip([100_000, 10_000]) {
                now += nanos;
                if let Some(weight) = sampler.sample(Weight { nanos, count: 1 }, now) {
                    *sum += weight.nanos as f64;
                    stacks += 1;
                }
            }
        }
        assert!(stacks < BURST + now / PERIOD + 20 * DOUBLING, "{stacks}");
        assert!((9.0..11.0).contains(&(sums[0] / sums[1])), "{sums:?}");
        assert!((0.95..1.05).contains(&((sums[0] + sums[1]) / now as f64)));
    }
}
