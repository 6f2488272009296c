//! The threads that wait for one thread to finish.
//!
//! A waiter stands in the list with a node in its stack frame, so waiting allocates nothing.
//!
//! - J1. A node's link is used only under the list's lock, and the node leaves the list under that
//!   lock before its frame ends.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use crate::error::WaitError;
use crate::fork;
use crate::repair::Repair;
use crate::spin_lock::SpinLock;
use crate::thread::{Thread, current_for_waiting};
use crate::wait::Wait;
use crate::wake::{Sleeper, Wakeup};

struct Node {
    thread: Thread,
    next: Cell<*const Node>,
}

struct List(Cell<*const Node>);

// SAFETY: the holder of the lock may use every node (J1).
unsafe impl Send for List {}

impl List {
    const fn empty() -> Self {
        Self(Cell::new(ptr::null()))
    }

    fn pop(&mut self) -> Option<Thread> {
        // SAFETY: J1.
        let first = unsafe { self.0.get().as_ref() }?;
        self.0.set(first.next.get());
        Some(first.thread.clone())
    }

    fn remove(&mut self, node: &Node) {
        let mut link = &self.0;
        // SAFETY: J1.
        while let Some(next) = unsafe { link.get().as_ref() } {
            if ptr::eq(next, node) {
                return link.set(node.next.get());
            }
            link = &next.next;
        }
    }
}

pub(crate) struct Joiners {
    finished: AtomicBool,
    list: SpinLock<List>,
}

impl Joiners {
    pub(crate) const fn new() -> Self {
        Self {
            finished: AtomicBool::new(false),
            list: SpinLock::new(List::empty()),
        }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.finished.load(Acquire)
    }

    /// Ends every wait. A waiter that joins the list later sees the flag, through the list's lock.
    pub(crate) fn finish(&self) {
        self.finished.store(true, Release);
        fork::repairing(self, || {
            while let Some(thread) = self.list.with(List::pop) {
                Wakeup::post(&thread).deliver();
            }
        });
    }

    /// Waits for [`finish`](Self::finish). `wait` must have been started.
    pub(crate) fn wait(&self, wait: &Wait) -> Result<(), WaitError> {
        struct Leave<'a>(&'a Joiners, &'a Node);

        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                self.0.list.with(|list| list.remove(self.1));
            }
        }

        let node = Node {
            thread: current_for_waiting(),
            next: Cell::new(ptr::null()),
        };
        fork::repairing(self, || {
            self.list
                .with(|list| node.next.set(list.0.replace(&raw const node)));
            let _leave = Leave(self, &node); // J1
            let mut sleeper = Sleeper::new();
            while !self.is_finished() {
                wait.check()?;
                sleeper.sleep(wait);
            }
            Ok(())
        })
    }
}

impl Repair for Joiners {
    unsafe fn repair(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.list.recover(List::empty) };
        self.list.with(|list| *list = List::empty());
    }
}
