//! Which scopes and tasks an interrupt of a thread reaches.
//!
//! A thread that waits for a scope may run a task inside its own, which may open a scope, and so on.
//! They share one interrupt flag. The thread's *stack* has a frame for each scope that it owns and
//! each task that it is inside. An interrupt is aimed at one frame, and reaches those above it too:
//! it cancels their scopes at once, and the flag is set again as each of their tasks returns.
//!
//! - K1. While a thread has a stack, its flag is set only under the stack's lock. So a frame sees
//!   exactly the interrupts that come between its push and its pop.

#![forbid(unsafe_code)]

use std::ptr;
use std::sync::Arc;

use locks::Mutex;
use park::internal::{raise_interrupt_flag, take_interrupt_flag};
use park::{Thread, Wait};

use super::group::{Cause, Group, Hold};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    Everything,
    InnermostTask,
}

enum Frame {
    Owner(Arc<Group>),
    Task {
        /// The address of its scope.
        group: usize,
        /// Whether the code beneath has an interrupt coming to it.
        restore: bool,
        /// Whether it has had the interrupt of its scope's cancellation.
        told: bool,
    },
}

#[derive(Default)]
struct State {
    thread: Option<Thread>,
    frames: Vec<Frame>,
}

impl State {
    fn interrupt_above(&mut self, start: usize, marked: &mut Vec<Hold>) {
        for frame in &mut self.frames[start..] {
            match frame {
                Frame::Owner(group) => marked.extend(group.mark(Cause::Interrupted)),
                Frame::Task {
                    group,
                    restore,
                    told,
                } => {
                    *restore = true;
                    *told |= marked.iter().any(|hold| address(hold) == *group);
                }
            }
        }
        self.thread.iter().for_each(raise_interrupt_flag);
    }
}

fn address(group: &Group) -> usize {
    ptr::from_ref(group).addr()
}

#[derive(Default)]
pub(in crate::pools) struct Stack(Mutex<State>);

impl Stack {
    pub(super) fn set_thread(&self, thread: Option<Thread>) {
        self.0.lock().thread = thread;
    }

    /// Interrupts `thread`, unless it has given this stack up. The caller must
    /// [spread](Hold::spread) what this adds to `marked`.
    pub(super) fn interrupt(&self, thread: &Thread, aim: Aim, marked: &mut Vec<Hold>) -> bool {
        let mut state = self.0.lock();
        if state.thread.as_ref() != Some(thread) {
            return false;
        }
        let is_aim =
            |frame: &Frame| aim == Aim::InnermostTask && matches!(frame, Frame::Task { .. });
        let start = state.frames.iter().rposition(is_aim);
        state.interrupt_above(start.map_or(0, |task| task + 1), marked);
        true
    }

    /// Interrupts the tasks of `scope`, if the thread is in any.
    pub(super) fn interrupt_tasks_of(&self, scope: &Group, marked: &mut Vec<Hold>) {
        let mut state = self.0.lock();
        let is_untold = |frame: &Frame| matches!(frame, Frame::Task { group, told: false, .. } if *group == address(scope));
        if let Some(task) = state.frames.iter().position(is_untold) {
            state.interrupt_above(task + 1, marked);
        }
    }

    /// Makes the calling thread the owner of `group`, which a flag that is already set cancels.
    #[inline]
    pub(super) fn push_owner(&self, group: &Arc<Group>) -> Pushed<'_> {
        self.0.lock().frames.push(Frame::Owner(Arc::clone(group)));
        if Wait::forever().interruptibly().is_interrupted() {
            group.heed_token();
            if take_interrupt_flag() {
                self.0.lock().thread.iter().for_each(raise_interrupt_flag);
                group.cancel(Cause::Interrupted);
            }
        }
        Pushed(self)
    }

    /// Begins tasks of `group` on the calling thread, with the flag clear.
    #[inline]
    pub(super) fn push_task(&self, group: &Group) -> Pushed<'_> {
        let mut state = self.0.lock();
        state.frames.push(Frame::Task {
            group: address(group),
            restore: take_interrupt_flag(),
            told: false,
        });
        Pushed(self)
    }
}

/// Pops a frame when it is dropped.
pub(in crate::pools) struct Pushed<'a>(&'a Stack);

impl Drop for Pushed<'_> {
    #[inline]
    fn drop(&mut self) {
        let mut state = self.0.0.lock();
        match state.frames.pop() {
            Some(Frame::Task { restore: true, .. }) => {
                state.thread.iter().for_each(raise_interrupt_flag);
            }
            Some(Frame::Task { .. }) => _ = take_interrupt_flag(),
            _ => {}
        }
    }
}
