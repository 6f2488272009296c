//! The seeds cannot be chosen, so each statistical bound here is over ten standard deviations wide.

use std::collections::HashSet;
use std::ops::Bound::{Excluded, Included};

use concurrent::ThreadLocalRandom;
use proptest::prelude::*;

use crate::support::{panic_message, watchdog};
use crate::{in_parallel, seeded};

/// Checks that `draw` falls evenly on `0..N`.
#[track_caller]
fn assert_even<const N: usize>(draw: impl Fn(&ThreadLocalRandom) -> usize) {
    let mut counts = [0; N];
    for _ in 0..N * 10_000 {
        counts[draw(&ThreadLocalRandom::current())] += 1;
    }
    let even = counts.iter().all(|count| (9_000..11_000).contains(count));
    assert!(even, "{counts:?}");
}

#[test]
fn threads_draw_different_sequences() {
    let _dog = watchdog();
    let draw = |_| [(); 100].map(|()| ThreadLocalRandom::current().next_u64());
    let drawn: HashSet<u64> = in_parallel(16, draw).into_iter().flatten().collect();
    assert_eq!(drawn.len(), 1600);
}

#[test]
fn ranges_are_unbiased_even_when_they_span_most_of_the_type() {
    let _dog = watchdog();
    // A remainder would favour the first third, and a bare product every third number.
    assert_even::<3>(|random| (random.range(0..3u64 << 62) >> 62) as usize);
    assert_even::<3>(|random| (random.range(0..3u64 << 62) % 3) as usize);
    assert_even::<5>(|random| (random.range(-2i8..=2) + 2) as usize);
    assert_even::<2>(|random| usize::from(random.range::<i64>(..) < 0));
    assert_even::<4>(|random| (random.range(-2.0..2.0f64) + 2.0) as usize);
    assert_even::<2>(|random| usize::from(random.range(f32::MIN..=f32::MAX) < 0.0));
}

#[test]
fn plain_draws_are_even() {
    let _dog = watchdog();
    assert_even::<2>(|random| usize::from(random.next_bool()));
    assert_even::<4>(|random| (random.next_u32() >> 30) as usize);
    assert_even::<4>(|random| (random.next_f64() * 4.0) as usize);
    assert_even::<4>(|random| (random.next_f32() * 4.0) as usize);
    assert_even::<4>(|random| {
        let mut bytes = [0; 11];
        random.fill_bytes(&mut bytes);
        usize::from(bytes[0] & 1 | bytes[10] & 2)
    });
}

#[test]
fn draw_stays_inside_its_range() {
    let _dog = watchdog();
    let random = ThreadLocalRandom::current();
    proptest!(seeded(), |(a: i64, b: i64, x in prop::num::f64::NORMAL, y in prop::num::f64::NORMAL)| {
        let (integers, floats) = (a.min(b)..=a.max(b), x.min(y)..=x.max(y));
        prop_assert!(integers.contains(&random.range(integers.clone())));
        prop_assert!(floats.contains(&random.range(floats.clone())));
        prop_assert_eq!(random.range(x..x.next_up()), x);
    });
    assert_eq!(random.range(u8::MAX..), u8::MAX);
    assert_eq!(random.range((Excluded(3), Included(4))), 4);
}

#[test]
fn empty_or_endless_range_is_refused_by_name() {
    let _dog = watchdog();
    let random = ThreadLocalRandom::current();
    for message in [
        panic_message(|| random.range(5..5)),
        panic_message(|| random.range(..0u8)),
        panic_message(|| random.range((Included(2), Included(1)))),
        panic_message(|| random.range(0.0..0.0)),
    ] {
        assert!(message.contains("`range` is empty"), "{message}");
    }
    for end in [f64::NAN, f64::INFINITY] {
        assert!(panic_message(|| random.range(0.0..end)).contains("finite"));
    }
    assert!(panic_message(|| random.range(0.0f32..)).contains("finite"));
}

#[cfg(feature = "rand_core")]
#[test]
fn it_is_a_rand_core_generator() {
    let _dog = watchdog();
    use rand_core::Rng;
    assert_even::<2>(|&(mut random)| (Rng::next_u64(&mut random) >> 63) as usize);
    assert_even::<2>(|&(mut random)| (Rng::next_u32(&mut random) >> 31) as usize);
    assert_even::<2>(|&(mut random)| {
        let mut byte = [0];
        Rng::fill_bytes(&mut random, &mut byte);
        usize::from(byte[0] & 1)
    });
}
