//! A list whose links live in its members, so that joining and leaving allocate nothing.
//!
//! - C1. A link holds a value exactly while it is in a chain.
//! - C2. A link serves one chain at a time, and is used only by whoever may change that chain.
//! - C3. A link that is in a chain is neither moved nor dropped.

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;

type Pointer<T> = Option<NonNull<Link<T>>>;

pub(crate) struct Link<T> {
    before: Cell<Pointer<T>>,
    after: Cell<Pointer<T>>,
    value: Cell<Option<T>>,
}

pub(crate) struct Chain<T> {
    first: Pointer<T>,
    last: Pointer<T>,
}

// SAFETY: one thread at a time uses a link (C2), and may take its value.
unsafe impl<T: Send> Send for Link<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Link<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Send for Chain<T> {}
impl<T> RefUnwindSafe for Link<T> {}
impl<T> UnwindSafe for Link<T> {}

impl<T> Link<T> {
    pub(crate) const fn new() -> Self {
        Self {
            before: Cell::new(None),
            after: Cell::new(None),
            value: Cell::new(None),
        }
    }

    /// C1
    pub(crate) fn is_chained(&self) -> bool
    where
        T: Copy,
    {
        self.value.get().is_some()
    }
}

impl<T> Chain<T> {
    pub(crate) const fn new() -> Self {
        Self {
            first: None,
            last: None,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    /// The values from the first on, or `backwards` from the last.
    pub(crate) fn values(&self, backwards: bool) -> impl Iterator<Item = T>
    where
        T: Copy,
    {
        let mut next = if backwards { self.last } else { self.first };
        std::iter::from_fn(move || {
            // SAFETY: it is in this chain, and so alive (C3).
            let link = unsafe { next?.as_ref() };
            next = if backwards { &link.before } else { &link.after }.get();
            link.value.get()
        })
    }

    /// Puts `link` at the end with `value`. If it is here already, it stays where it is, and this
    /// returns its old value.
    ///
    /// # Safety
    ///
    /// The caller must keep C2 and C3.
    pub(crate) unsafe fn push(&mut self, link: &Link<T>, value: T) -> Option<T> {
        let old = link.value.replace(Some(value));
        if old.is_none() {
            let new = Some(NonNull::from(link));
            link.before.set(self.last);
            link.after.set(None);
            match std::mem::replace(&mut self.last, new) {
                // SAFETY: C3.
                Some(last) => unsafe { last.as_ref() }.after.set(new),
                None => self.first = new,
            }
        }
        old
    }

    /// Takes `link` out, if it is here.
    ///
    /// # Safety
    ///
    /// `link` must be in this chain or in none (C2).
    pub(crate) unsafe fn remove(&mut self, link: &Link<T>) -> Option<T> {
        let value = link.value.take()?;
        let (before, after) = (link.before.get(), link.after.get());
        match before {
            // SAFETY: C3.
            Some(before) => unsafe { before.as_ref() }.after.set(after),
            None => self.first = after,
        }
        match after {
            // SAFETY: C3.
            Some(after) => unsafe { after.as_ref() }.before.set(before),
            None => self.last = before,
        }
        Some(value)
    }

    /// Takes the first link out.
    pub(crate) fn pop_link(&mut self) -> Option<(NonNull<Link<T>>, T)> {
        let first = self.first?;
        // SAFETY: it is in this chain, and so alive (C3).
        Some((first, unsafe { self.remove(first.as_ref()) }?))
    }

    pub(crate) fn pop(&mut self) -> Option<T> {
        self.pop_link().map(|(_, value)| value)
    }
}
