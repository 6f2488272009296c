//! The right to run a child, the list of children, and cancelling a scope.
//!
//! The hold of a listed child goes to whoever claims it. That of a child in a deque goes with its
//! entry, so that a thief can look at the scope of any entry.

use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, mem};

use park::CancelCause;
use park::internal::time_out;

use super::child::{Claimed, Failure, Fate, Parent};
use super::group::{Cause, Child, Group, Hold, List, Reach};
use crate::pools::panic::{TaskPanic, discard};

/// A child that is the holder's to run. Dropping it cancels the child.
pub(in crate::pools) struct Claim(Option<(Claimed<Group>, Hold)>);

impl Claim {
    /// Claims a listed child.
    #[inline]
    pub(in crate::pools) fn listed(child: &Child) -> Option<Self> {
        let claimed = child.claim()?;
        // SAFETY: `Hold::list` left the hold for whoever claims the child.
        Some(Self(Some((claimed, unsafe {
            Hold::from_raw(child.parent())
        }))))
    }

    /// Claims the child of an entry that has been taken out of a deque, or else returns its hold.
    #[inline]
    pub(super) fn entry((child, hold): (Child, Hold)) -> Result<Self, Hold> {
        match child.into_claimed() {
            Some(claimed) => Ok(Self(Some((claimed, hold)))),
            None => Err(hold),
        }
    }

    /// Claims any child of `group`. If it has an entry, that stays in its deque.
    pub(in crate::pools) fn wherever(child: &Child, group: &Group) -> Option<Self> {
        if child.is_listed() {
            return Self::listed(child);
        }
        let hold = group.try_hold()?;
        Some(Self(Some((child.claim()?, hold))))
    }

    #[inline]
    pub(in crate::pools) fn hold(&self) -> &Hold {
        &self.0.as_ref().expect("only a drop empties a claim").1
    }

    #[inline]
    pub(super) fn into_parts(mut self) -> (Claimed<Group>, Hold) {
        self.0.take().expect("only a drop empties a claim")
    }

    /// Drops a closure that the pool will not run.
    #[cold]
    pub(in crate::pools) fn lose(self, why: &dyn fmt::Display) {
        let (child, hold) = self.into_parts();
        if hold.reach == Reach::Token {
            hold.cancel(Cause::Requested);
        }
        let why = why.to_string();
        let mut results = hold.lock_results();
        results.lost = (results.lost.0 + 1, why);
        drop(results);
        child.finish(Fate::Lose, &hold);
    }

    /// What dropping the stub of `child` does.
    #[inline]
    pub(in crate::pools) fn drop_stub(child: &Child) {
        if !child.is_claimed()
            && child.is_stubbed()
            && let Some(claim) = Self::listed(child)
        {
            claim.lose(&"it was removed from the pool's queue and dropped");
        }
    }
}

impl Drop for Claim {
    #[inline]
    fn drop(&mut self) {
        if let Some((child, hold)) = self.0.take() {
            child.finish(Fate::Cancel, &hold);
        }
    }
}

impl List {
    /// Below this length a sweep is not worth its while.
    const SHORT: usize = 64;

    /// Lets go of the claimed children, which are nearly always the oldest.
    fn sweep(&mut self) {
        while self
            .children
            .pop_front_if(|child| child.is_claimed())
            .is_some()
        {}
        self.survivors = self.survivors.min(self.children.len());
        if self.children.len() > 2 * self.survivors.max(Self::SHORT) {
            self.children.retain(|child| !child.is_claimed());
            self.survivors = self.children.len();
        }
        let enough = 4 * self.children.len().max(Self::SHORT);
        if self.children.capacity() > 4 * enough {
            self.children.shrink_to(enough);
        }
    }
}

impl Hold {
    /// Lists a new child of this scope, and leaves this hold for whoever claims it.
    #[inline]
    pub(in crate::pools) fn list(self, child: Child) {
        self.change_list(|list| {
            list.children.push_back(child);
            if list.children.len().is_multiple_of(List::SHORT) {
                list.sweep();
            }
        });
        mem::forget(self);
    }

    /// Tells the running children of a cancellation that has just been marked, and so the scopes that
    /// they have opened. No lock may be held, since the hooks of tokens run.
    pub(in crate::pools) fn spread(marked: impl IntoIterator<Item = Self>) {
        let (mut marked, mut next) = (marked.into_iter(), Vec::new());
        while let Some(hold) = next.pop().or_else(|| marked.next()) {
            match (hold.reach, &hold.tokens.own, hold.cause()) {
                (Reach::Token, Some(token), Some(Cause::TimedOut)) => time_out(token),
                (Reach::Token, Some(token), _) => token.cancel(),
                _ => hold.host().interrupt(&hold, &mut next),
            }
            hold.event.notify_all();
        }
    }
}

impl Group {
    #[inline]
    fn change_list<R>(&self, change: impl FnOnce(&mut List) -> R) -> R {
        let mut list = self.list.lock();
        let result = change(&mut list);
        self.listed.store(list.children.len(), Relaxed);
        result
    }

    /// Frees what a burst has left in the list, which may see no further spawn.
    #[inline]
    pub(super) fn sweep_if_long(&self) {
        if self.listed.load(Relaxed) > 4 * List::SHORT {
            self.change_list(List::sweep);
        }
    }

    #[inline]
    pub(super) fn seems_to_list(&self) -> bool {
        self.listed.load(Relaxed) > 0
    }

    pub(super) fn claim_oldest(&self) -> Option<Claim> {
        self.change_list(|list| {
            let mut children = std::iter::from_fn(|| list.children.pop_front());
            children.find_map(|child| Claim::listed(&child))
        })
    }

    /// How many listed children are unclaimed, counting no further than `most`.
    pub(in crate::pools) fn unclaimed(&self, most: usize) -> usize {
        let children = &self.list.lock().children;
        let unclaimed = children.iter().rev().filter(|child| !child.is_claimed());
        unclaimed.take(most).count()
    }

    /// Tells the running children, and then drops the others: a closure's destructor may wait for a
    /// running task.
    #[cold]
    pub(in crate::pools) fn cancel(&self, cause: Cause) {
        Hold::spread(self.mark(cause));
        self.take_back_once();
    }

    /// Cancels the scope if its token is cancelled. This is the token's hook, and is also called by
    /// those who may see the token before its hook has run.
    #[inline]
    pub(in crate::pools) fn heed_token(&self) {
        let Some(cause) = self.tokens.own.as_ref().and_then(|own| own.cause()) else {
            return;
        };
        self.cancel(match (&self.tokens.inherited, cause) {
            (Some(inherited), _) if inherited.is_cancelled() => Cause::Inherited,
            (_, CancelCause::TimedOut) => Cause::TimedOut,
            _ => Cause::Requested,
        });
    }

    /// Drops the unstarted children of a cancelled scope. An interrupt leaves this to the owner of a
    /// plain scope. A scope that is cancelled through a token does it in that token's hook.
    #[inline]
    pub(in crate::pools) fn take_back_once(&self) {
        if self.needs_taking_back() && self.begin_taking_back() {
            self.take_back();
        }
    }

    /// Whoever adds a child looks for a cancellation afterwards, and calls this if there is one. The
    /// lock of the list or the deque makes one of the two see the other.
    #[cold]
    pub(in crate::pools) fn take_back(&self) {
        if let Some(hold) = self.try_hold() {
            let listed = self.change_list(mem::take).children;
            listed.iter().filter_map(Claim::listed).for_each(drop);
            (hold.host().withdraw(self).into_iter().map(Claim::entry)).for_each(drop);
        }
    }

    /// Calls `f`, whose panic is the scope's.
    #[inline]
    pub(in crate::pools) fn guard<R>(&self, f: impl FnOnce() -> R) -> Option<R> {
        Parent::guard(self, f)
    }

    /// Notes that a join has reported a child that the pool dropped.
    pub(in crate::pools) fn report_loss(&self) {
        self.results.lock().lost.0 -= 1;
    }

    /// Drops the results that leaked handles have left, and says whether there were any.
    #[inline]
    pub(in crate::pools) fn drop_results(&self) -> bool {
        if !self.has_results() {
            return false;
        }
        let owed = mem::take(&mut self.results.lock().owed);
        // SAFETY: only the owner calls this, and it waits again: the destructors may spawn.
        let _hold = (!owed.is_empty()).then(|| unsafe { self.hold() });
        owed.values().for_each(|child| child.dispose(self));
        !owed.is_empty()
    }

    /// The panic that the scope must resume, or else why it must make one of its own.
    #[inline]
    pub(in crate::pools) fn take_trouble(&self) -> Option<Result<TaskPanic, String>> {
        let mut results = self.has_results().then(|| self.results.lock())?;
        let is_lost = results.lost.0 > 0 && self.cause().is_none();
        let panic = results.unheard.take().map(|failure| Ok(failure.panic));
        panic.or_else(|| is_lost.then(|| Err(mem::take(&mut results.lost.1))))
    }
}

impl Parent for Group {
    #[cold]
    fn fail(&self, panic: TaskPanic) -> Failure {
        let mut results = self.lock_results();
        results.panics += 1;
        let rank = results.panics;
        drop(results);
        self.cancel(Cause::Requested);
        Failure { rank, panic }
    }

    #[cold]
    fn keep(&self, failure: Failure) {
        let mut results = self.lock_results();
        let later = match &results.unheard {
            Some(first) if first.rank < failure.rank => Some(failure),
            _ => results.unheard.replace(failure),
        };
        drop(results);
        discard(later);
    }

    fn owe(&self, child: Child) {
        self.lock_results().owed.insert(child.address(), child);
    }

    fn settle(&self, child: &Child) {
        self.results.lock().owed.remove(&child.address());
    }

    fn notify(&self) {
        self.event.notify_all();
    }
}
