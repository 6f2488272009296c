//! Bringing chosen elements to the front of a queue, in place.

#![forbid(unsafe_code)]

use std::mem;

/// Moves the elements that `select` picks ahead of the others, keeping the order of both, and says
/// how many it picked. Nothing moves until `select` has seen them all, so it may panic.
pub(super) fn gather<'a, T: 'a>(
    elements: impl Iterator<Item = &'a mut T>,
    mut select: impl FnMut(&T) -> bool,
) -> usize {
    let (mut places, mut picked, mut passed) = (Vec::new(), Vec::new(), Vec::new());
    for (index, element) in elements.enumerate() {
        if select(element) {
            picked.push(index);
        } else {
            passed.push(index);
        }
        places.push(element);
    }
    let count = picked.len();
    // Each place's element is to come from `source[place]`. Follow every cycle of that permutation.
    let mut source = picked;
    source.append(&mut passed);
    for start in 0..source.len() {
        let mut place = start;
        loop {
            let from = mem::replace(&mut source[place], place);
            if from == start {
                break;
            }
            if let Ok([to, from]) = places.get_disjoint_mut([place, from]) {
                mem::swap(*to, *from);
            }
            place = from;
        }
    }
    count
}
