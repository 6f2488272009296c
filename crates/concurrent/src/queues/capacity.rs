//! Refusing a capacity that cannot be had.

#![forbid(unsafe_code)]

#[track_caller]
pub(super) const fn refuse_zero(capacity: usize) {
    assert!(capacity > 0, "the queue's `capacity` must not be zero");
}

/// An empty vector with room for `capacity` elements.
#[track_caller]
pub(super) fn allocate<T>(capacity: usize) -> Vec<T> {
    let mut room = Vec::new();
    assert!(
        isize::try_from(capacity).is_ok() && room.try_reserve_exact(capacity).is_ok(),
        "the queue's `capacity` of {capacity} is too large to allocate"
    );
    room
}
