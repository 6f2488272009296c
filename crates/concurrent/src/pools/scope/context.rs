//! Opening a scope, spawning on it, and ending it. This is where lifetimes are erased.

use std::panic::resume_unwind;
use std::process;
use std::sync::Arc;
use std::task::{self, Poll, Wake, Waker};
use std::time::Instant;

use park::internal::{
    current_for_waiting, current_token, raise_interrupt_flag, restore_interrupt, try_cancel_at,
    under,
};
use park::{CancelHook, CancelToken, Wait};

use super::handle::ScopedHandle;
use super::waiting::Context;
use crate::pools::panic::{catch, discard};
use crate::pools::rejection::RejectReason;
use crate::pools::scoped::{
    Cause, Child, Claim, Credit, Doom, Effort, Group, Hold, Post, Reach, Tokens, stint,
};
use crate::pools::task::{Stub, Task};
use crate::pools::thread_pool::{Refusal, ThreadPool};

/// Where a worker puts a task.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Route {
    /// In its deque, if it has one.
    Nearest,
    /// Behind the tasks that are in the pool's queue.
    Queue,
}

/// What an open scope must give back. [`Context::run`] does so.
pub(super) struct Opening {
    credit: Credit,
    hook: Option<CancelHook>,
}

/// Cancels a token when it is woken.
struct Canceller(CancelToken);

impl Wake for Canceller {
    fn wake(self: Arc<Self>) {
        self.0.cancel();
    }
}

impl<'pool> Context<'pool> {
    /// The caller must go on to [`run`](Self::run), with nothing between that can unwind.
    #[inline]
    #[track_caller]
    pub(super) fn open(
        pool: &'pool ThreadPool,
        deadline: Option<Instant>,
        reach: Reach,
    ) -> (Self, Opening) {
        pool.engine.assert_not_forked();
        let (crew, inherited) = (&pool.engine.crew, current_token());
        let needs_token = inherited.is_some() || deadline.is_some() || reach == Reach::Token;
        let own = needs_token.then(CancelToken::current);
        if let (Some(token), Some(deadline)) = (&own, deadline)
            && let Err(error) = try_cancel_at(token, deadline)
        {
            // Without a token over its body, a scope can keep its deadline itself.
            assert!(
                reach != Reach::Token,
                "the scope's deadline cannot be set: {error}"
            );
        }
        let ((group, credit), is_covered) = stint::peek(|here| {
            let outer: Option<&Group> = here.and_then(|here| here.credit).map(|credit| &***credit);
            let is_worker = (here.and_then(|here| here.post)).is_some_and(|post| post.is_in(crew));
            // A scope on the roster lasts longer than this one, whose owner can run its tasks.
            let is_covered =
                crew.has_deques && is_worker && outer.is_some_and(|outer| outer.has_host(crew));
            // SAFETY: `run` waits for every hold, while the context keeps the group, borrows the pool,
            // and is inside the stint on `outer`.
            (
                unsafe { Group::new(crew, outer, Tokens { inherited, own }, reach) },
                is_covered,
            )
        });
        let hook = group.tokens.own.as_ref().map(|token| {
            let group = Arc::clone(&group);
            token.on_cancel(move || group.heed_token())
        });
        let is_on_roster = !is_covered && crew.admit(&group);
        let context = Self {
            pool,
            group,
            deadline,
            is_admitted: is_on_roster || (is_covered && !crew.is_closed()),
            is_on_roster,
        };
        (context, Opening { credit, hook })
    }

    /// Calls `body`, and waits for all that it has spawned. If the owner was interrupted, its flag is
    /// set afterwards.
    #[inline]
    #[track_caller]
    pub(super) fn run<R>(&self, opening: Opening, body: impl FnOnce() -> R) -> R {
        let Opening { credit, hook } = opening;
        let (group, terms) = (&self.group, self.terms());
        let body = || {
            let value = group.guard(body);
            self.notice();
            value
        };
        let ended =
            catch(|| stint::here(|here| here.own((group, credit), body, || self.finish(terms))));
        // The caller's panics have all been caught. After one of ours, tasks may still borrow (C1).
        let value = ended.unwrap_or_else(|_| process::abort());
        drop(hook);
        // After a shutdown, `submit` may have entered it.
        if self.is_on_roster || (self.is_admitted && self.pool.engine.crew.is_closed()) {
            self.pool.engine.dismiss(group);
        }
        if group.has_met(Cause::Interrupted) {
            raise_interrupt_flag(&current_for_waiting());
        }
        if let Some(trouble) = group.take_trouble() {
            discard(value);
            match trouble {
                Ok(panic) => resume_unwind(panic.into_payload()),
                Err(why) => panic!("a task of the scope was never run: {why}"),
            }
        }
        value.expect("a body with no value has panicked")
    }

    /// Spawns `f`, which gives no value if its task is to count as cancelled. The caller must be
    /// inside [`run`](Self::run), and `'pool` must outlast that call, as `Scope`'s invariance ensures.
    #[inline]
    #[track_caller]
    pub(super) fn spawn<F, T>(&'pool self, route: Route, f: F) -> ScopedHandle<'pool, T>
    where
        F: FnOnce(Doom<'_>) -> Option<T> + Send + 'pool,
        T: Send + 'pool,
    {
        let (engine, group, terms) = (&self.pool.engine, &*self.group, self.terms());
        engine.assert_not_forked();
        self.notice();
        let task = stint::peek(|here| {
            let post = here.and_then(|here| here.post);
            let credit = (here.and_then(|here| here.credit)).filter(|credit| credit.is_on(group));
            // SAFETY: only the body, a child or a result that the owner is dropping can reach the
            // scope, and each of them has a hold.
            let hold = credit.map_or_else(|| unsafe { group.hold() }, Credit::take);
            match post {
                Some(post)
                    if route == Route::Nearest
                        && self.is_home(post)
                        && self.is_admitted
                        && engine.may_use_deque() =>
                {
                    // SAFETY: `run` ends the scope within `'pool`, and the entry has the child's hold.
                    let (task, [child]) = unsafe { Child::new(f, group) };
                    post.push(child, hold, group);
                    task
                }
                _ => {
                    // SAFETY: as above, and `submit` leaves the hold for whoever claims the child.
                    let (task, children) = unsafe { Child::new(f, group) };
                    self.submit(children, task.child(), hold, post, &terms);
                    task
                }
            }
        });
        ScopedHandle {
            task,
            context: self,
        }
    }

    /// Lists a child and gives the pool its stub. `child` is a third reference to it.
    fn submit(
        &self,
        [listed, stub]: [Child; 2],
        child: &Child,
        hold: Hold,
        post: Option<Post<'_>>,
        terms: &Wait,
    ) {
        let (engine, group) = (&self.pool.engine, &*self.group);
        hold.list(listed);
        engine.crew.wake_helpers(group);
        if group.is_cancelled() {
            group.heed_token();
            return drop(Claim::listed(child));
        }
        let mut offered = self
            .pool
            .offer_without_policy(Task::from_job(Stub(stub)), None);
        while let Err(refusal) = offered {
            let (Refusal::Full(rejected) | Refusal::Final(rejected)) = &refusal;
            let lose = |why: &RejectReason| {
                Claim::listed(child)
                    .into_iter()
                    .for_each(|claim| claim.lose(why))
            };
            match (&refusal, rejected.reason()) {
                _ if group.is_cancelled() || child.is_claimed() => drop(Claim::listed(child)),
                (Refusal::Final(_), RejectReason::Shutdown) if self.is_admitted => {
                    child.part_from_stub();
                    if !self.is_on_roster {
                        // With no stub, only the roster leads another worker to the child.
                        engine.crew.admit_late(&self.group);
                        engine.crew.wake_helpers(group);
                    }
                    engine.serve_late(group).unwrap_or_else(|why| lose(&why));
                }
                (Refusal::Final(_), why) => {
                    engine.count_refusal();
                    lose(why);
                }
                _ if post.is_some_and(|post| self.is_home(post)) => {
                    stint::here(|here| Claim::listed(child).map(|claim| here.run(claim, |_| None)));
                }
                _ if terms.is_interrupted() => lose(&RejectReason::Interrupted),
                _ => {
                    offered = self.await_room(refusal, child, post, terms);
                    continue;
                }
            }
            return;
        }
    }

    /// Waits in the pool's queue for room, or until the scope has news. Nothing but an interrupt ends
    /// such a wait early, so the news cancels a token that only this wait is under.
    #[cold]
    fn await_room(
        &self,
        refusal: Refusal,
        child: &Child,
        post: Option<Post<'_>>,
        terms: &Wait,
    ) -> Result<(), Refusal> {
        let (group, token) = (&*self.group, CancelToken::current());
        let waker = Waker::from(Arc::new(Canceller(token.clone())));
        child.watch();
        let (helper, mut news) = (post.map(|post| post.enlist(group)), group.event.watcher());
        let look = || match group.is_cancelled() || child.is_claimed() {
            true => Some(None),
            false => post?.find_descendant(group, Effort::Search).map(Some),
        };
        if let Poll::Ready(chore) = news.poll_with(&mut task::Context::from_waker(&waker), look) {
            drop((helper, news));
            chore.into_iter().for_each(|chore| self.run_here(chore));
            return Err(refusal);
        }
        let (Refusal::Full(rejected) | Refusal::Final(rejected)) = refusal;
        let offer = || {
            self.pool
                .offer_without_policy(rejected.into_task(), Some(terms))
        };
        under(Some(&token), offer).inspect_err(|refusal| {
            if matches!(refusal, Refusal::Full(rejected) if matches!(rejected.reason(), RejectReason::Interrupted)) {
                restore_interrupt();
            }
            self.notice();
        })
    }
}
