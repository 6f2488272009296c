//! Ingredients of a workload: busy work and cheap random choices.

#![forbid(unsafe_code)]

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

/// An odd constant with well-mixed bits.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// The best of many short runs, since interference only ever adds time.
static NANOS_PER_STEP: LazyLock<f64> = LazyLock::new(|| {
    const STEPS: u64 = 50_000;
    let mut work = Work {
        steps: STEPS,
        state: GOLDEN,
    };
    let runs = (0..200).map(|_| {
        let start = Instant::now();
        work.run();
        start.elapsed().as_nanos() as f64 / STEPS as f64
    });
    runs.fold(f64::INFINITY, f64::min)
});

/// Calibrates now, while no other thread competes for the CPU.
pub(crate) fn calibrate() {
    LazyLock::force(&NANOS_PER_STEP);
}

/// Arithmetic that takes a given time and touches no shared memory.
///
/// Each run continues from the last one's result, so the processor cannot overlap them. Make one
/// per thread, outside the loop.
#[derive(Clone, Debug)]
pub struct Work {
    steps: u64,
    state: u64,
}

impl Work {
    /// Work that takes `nanos` nanoseconds on this machine.
    pub fn nanos(nanos: u64) -> Self {
        Self {
            steps: (nanos as f64 / *NANOS_PER_STEP).round() as u64,
            state: GOLDEN,
        }
    }

    /// Does the work once.
    #[inline(never)] // One copy, so that every contender runs the code that was calibrated.
    pub fn run(&mut self) {
        let mut state = self.state;
        for _ in 0..self.steps {
            state = (state ^ (state >> 29)).wrapping_mul(GOLDEN);
        }
        self.state = state;
        black_box(self);
    }
}

/// A seeded generator that costs about a nanosecond, for choosing keys and operations.
#[derive(Clone, Debug)]
pub struct Rng(u64);

impl Rng {
    /// The same seed gives the same sequence; a thread's index makes a good one.
    pub fn new(seed: usize) -> Self {
        Self((seed as u64 + 1).wrapping_mul(GOLDEN))
    }

    /// A number in `0..bound`.
    #[inline]
    pub fn below(&mut self, bound: u32) -> u32 {
        // Knuth's linear congruential generator, of which the high half is good.
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        (((self.0 >> 32) * u64::from(bound)) >> 32) as u32
    }
}
