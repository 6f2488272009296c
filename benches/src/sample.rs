//! What one trial measured.

#![forbid(unsafe_code)]

use std::time::{Duration, Instant};

use crate::os;

/// What a sample's cost counts, and so how it is shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    /// Nanoseconds per operation, shown as a rate.
    Throughput,
    Nanos,
    Bytes,
    /// One thread's operations as a multiple of another's.
    Factor,
}

/// The result of running one case once.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Sample {
    pub(crate) unit: Unit,
    /// Lower is better in every unit.
    pub(crate) cost: f64,
    /// Nanoseconds of the whole process per operation.
    pub(crate) cpu: Option<f64>,
    /// The smallest and the largest fraction of the operations that one thread did.
    pub(crate) shares: Option<(f64, f64)>,
    /// The nanoseconds that a writer waits, at the 90th percentile.
    pub(crate) write_wait: Option<f64>,
}

impl Sample {
    /// A time, where lower is better.
    pub fn time(time: Duration) -> Self {
        Self::new(Unit::Nanos, time.as_nanos() as f64)
    }

    /// A size, where lower is better.
    pub fn bytes(bytes: f64) -> Self {
        Self::new(Unit::Bytes, bytes)
    }

    /// Judges a throughput sample by its CPU time per operation, which leaves out time spent
    /// asleep. Where the system does not tell, the elapsed time stands in.
    pub fn by_cpu_time(self) -> Self {
        Self::new(Unit::Nanos, self.cpu.unwrap_or(self.cost))
    }

    /// Judges a throughput sample by how many times as much the busiest thread did as the idlest.
    ///
    /// # Panics
    ///
    /// If the sample has no shares.
    pub fn by_unevenness(self) -> Self {
        /// Stands for the share of a thread that did nothing.
        const STARVED: f64 = 1e-6;
        let (least, most) = self.shares.expect("the sample has shares");
        Self {
            shares: self.shares,
            ..Self::new(Unit::Factor, most / least.max(STARVED))
        }
    }

    /// Adds how long the writers waited, since to starve them flatters a throughput.
    pub fn with_write_waits(mut self, at_90th_percentile: Option<Duration>) -> Self {
        self.write_wait = at_90th_percentile.map(|wait| wait.as_nanos() as f64);
        self
    }

    /// Adds each thread's share of the operations, from their counts. [`Trial::threads`] does this
    /// itself.
    ///
    /// [`Trial::threads`]: crate::Trial::threads
    pub fn with_shares(mut self, counts: &[u64]) -> Self {
        let total = counts.iter().sum::<u64>().max(1) as f64;
        let shares = || counts.iter().map(|&count| count as f64 / total);
        self.shares = (counts.len() > 1)
            .then(|| (shares().fold(1.0, f64::min), shares().fold(0.0, f64::max)));
        self
    }

    pub(crate) fn new(unit: Unit, cost: f64) -> Self {
        Self {
            unit,
            cost,
            cpu: None,
            shares: None,
            write_wait: None,
        }
    }
}

/// A reading of the wall clock and the CPU clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clocks {
    pub wall: Instant,
    cpu: Option<Duration>,
}

impl Clocks {
    pub fn now() -> Self {
        Self {
            cpu: os::cpu_time(),
            wall: Instant::now(),
        }
    }

    /// The throughput of `ops` operations done between this reading and `end`.
    pub fn until(self, end: Self, ops: u64) -> Sample {
        assert!(ops > 0, "the workload completed no operation");
        let per_op = |time: Duration| time.as_nanos() as f64 / ops as f64;
        Sample {
            cpu: (self.cpu.zip(end.cpu)).map(|(start, end)| per_op(end.saturating_sub(start))),
            ..Sample::new(Unit::Throughput, per_op(end.wall - self.wall))
        }
    }
}

/// The middle value, or `None` if there are no values.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some(values[last / 2].midpoint(values[last.div_ceil(2)]))
}
