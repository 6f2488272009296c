//! What a bulk insert hands back.

#![forbid(unsafe_code)]

use std::fmt;

/// The values that a bulk insert did not add: the one that it failed on, and those after it.
///
/// ```
/// use concurrent::{ArrayBlockingQueue, BlockingQueue};
///
/// let rest = ArrayBlockingQueue::new(2).try_put_all(1..=4).unwrap_err().into_inner();
/// assert_eq!(rest.collect::<Vec<_>>(), [3, 4]);
/// ```
#[must_use = "the values are dropped unless the iterator is consumed"]
pub struct Rest<I: Iterator> {
    refused: Option<I::Item>,
    untried: I,
}

impl<I: Iterator> Rest<I> {
    pub(super) fn new(refused: I::Item, untried: I) -> Self {
        let refused = Some(refused);
        Self { refused, untried }
    }
}

impl<I: Iterator> Iterator for Rest<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.refused.take().or_else(|| self.untried.next())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (own, (least, most)) = (self.refused.iter().len(), self.untried.size_hint());
        let most = most.and_then(|most| most.checked_add(own));
        (least.saturating_add(own), most)
    }
}

impl<I: Iterator> fmt::Debug for Rest<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rest").finish_non_exhaustive()
    }
}
