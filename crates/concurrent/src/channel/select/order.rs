//! The order in which a select tries its arms.

use crate::ThreadLocalRandom;
use crate::queues::Miss;

/// Which of several ready arms is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bias {
    /// Any of them, with equal chances.
    Random,
    /// The first.
    InOrder,
}

/// The indices of the arms that are still in the running.
pub(in crate::channel) struct Order<'r> {
    indices: &'r mut [usize],
    bias: Bias,
}

impl<'r> Order<'r> {
    #[inline]
    pub(in crate::channel) fn new(indices: &'r mut [usize], bias: Bias) -> Self {
        // A model must make the same choices in every execution.
        let bias = if cfg!(aqs_loom) { Bias::InOrder } else { bias };
        Self { indices, bias }
    }

    #[inline]
    pub(super) fn indices(&self) -> &[usize] {
        self.indices
    }

    /// Tries each arm once, until one wins. An arm that says `Closed` is out of the running.
    ///
    /// This shuffles only as far as it gets. A search from a random start would favour an arm that
    /// comes after idle ones.
    #[inline]
    pub(super) fn search(
        &mut self,
        mut try_arm: impl FnMut(usize) -> Result<(), Miss>,
    ) -> Option<usize> {
        let mut tried = 0;
        while let Some(rest @ [_, ..]) = self.indices.get_mut(tried..) {
            if self.bias == Bias::Random && rest.len() > 1 {
                let random = u128::from(ThreadLocalRandom::current().next_u64());
                rest.swap(0, ((random * rest.len() as u128) >> u64::BITS) as usize);
            }
            match try_arm(rest[0]) {
                Ok(()) => return Some(rest[0]),
                Err(Miss::Closed) => {
                    rest.swap(0, rest.len() - 1);
                    self.indices.split_off_last_mut();
                }
                Err(_) => tried += 1,
            }
        }
        None
    }
}
