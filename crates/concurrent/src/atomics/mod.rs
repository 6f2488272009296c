//! Values that many threads update without waiting for each other.

mod accumulator;
mod adder;
mod lane;
mod random;
mod stamped;
mod striped;
#[cfg(all(test, not(aqs_loom)))]
mod tests;
mod uniform;

pub use accumulator::LongAccumulator;
pub use adder::LongAdder;
pub use random::ThreadLocalRandom;
pub use stamped::AtomicStampedRef;
pub use uniform::Uniform;
