//! Producers and consumers that pass a fixed number of messages.

use std::fmt;
use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use aqs_benches::{Rng, Sample, Trial, Work};

use crate::channels::Channel;

/// An element that carries a number.
pub trait Message: Send + Unpin + 'static {
    fn new(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Message for u64 {
    fn new(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

impl Message for String {
    fn new(number: u64) -> Self {
        format!("order {number}")
    }

    fn number(&self) -> u64 {
        self["order ".len()..].parse().unwrap()
    }
}

impl<const WORDS: usize> Message for [u64; WORDS] {
    fn new(number: u64) -> Self {
        [number; WORDS]
    }

    fn number(&self) -> u64 {
        black_box(self).iter().sum::<u64>() / WORDS as u64
    }
}

/// Who sends and receives, and how much else they do.
#[derive(Clone, Copy)]
pub struct Flow {
    producers: usize,
    consumers: usize,
    nanos: u64,
}

impl Flow {
    /// `producers` must be a multiple of `consumers`.
    pub fn new(producers: usize, consumers: usize) -> Self {
        let nanos = 0;
        Self {
            producers,
            consumers,
            nanos,
        }
    }

    /// Adds this much work to the making of each message, and as much to its use.
    pub fn working(self, nanos: u64) -> Self {
        Self { nanos, ..self }
    }

    /// An exchange that fills the trial.
    pub fn fill<M: Message>(self, trial: &Trial, channel: impl Channel<M>) -> Sample {
        self.exchange(trial, channel, trial.count() / self.producers as u64)
    }

    /// Every producer sends `each` random messages, and the consumers receive equal shares of them.
    /// An operation is one message sent and received.
    pub fn exchange<M: Message>(
        self,
        trial: &Trial,
        channel: impl Channel<M>,
        each: u64,
    ) -> Sample {
        let channel = &*trial.place(channel);
        let all = each * self.producers as u64;
        let (sent, received) = (AtomicU64::new(0), AtomicU64::new(0));
        let sample = trial.batch(self.producers + self.consumers, all, |index| {
            if index < self.producers {
                sent.fetch_add(self.produce(channel, index, each), Relaxed);
            } else {
                received.fetch_add(self.consume(channel, all / self.consumers as u64), Relaxed);
            }
        });
        assert_eq!(sent.into_inner(), received.into_inner());
        sample
    }

    /// Returns the sum of the messages.
    #[inline(never)]
    pub fn produce<M: Message>(self, channel: &impl Channel<M>, seed: usize, count: u64) -> u64 {
        let mut rng = Rng::new(seed);
        self.repeat(count, || {
            let number = rng.below(u32::MAX).into();
            channel.send(M::new(number));
            number
        })
    }

    /// Returns the sum of the messages.
    #[inline(never)]
    pub fn consume<M: Message>(self, channel: &impl Channel<M>, count: u64) -> u64 {
        self.repeat(count, || channel.receive().number())
    }

    #[inline(always)]
    fn repeat(self, count: u64, mut step: impl FnMut() -> u64) -> u64 {
        let mut work = Work::nanos(self.nanos);
        let steps = (0..count).map(|_| {
            if self.nanos > 0 {
                work.run();
            }
            step()
        });
        steps.sum()
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.producers, self.consumers)?;
        match self.nanos {
            0 => Ok(()),
            nanos => write!(f, ", {nanos} ns of work at each end"),
        }
    }
}
