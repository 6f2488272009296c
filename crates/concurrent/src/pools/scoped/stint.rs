//! Running children on the calling thread.
//!
//! A *stint* is a thread's time on one scope: its body, or some of its children one after another.
//! They share one frame of the stack, one swap of tokens and one store of holds.
//!
//! - N1. The thread-local points to a `Here` only during the call of [`Here::enter`] that borrows it.

use std::any::Any;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use park::Thread;
use park::internal::{current_for_waiting, set_interrupt_hook, shim, take_interrupt_flag, under};

use super::child::Fate;
use super::claim::Claim;
use super::crew::{Crew, Post};
use super::group::{Credit, Group, Hold, Reach};
use super::stack::{Aim, Stack};

/// What the calling thread is in the middle of.
#[derive(Clone, Copy)]
pub(in crate::pools) struct Here<'a> {
    stack: &'a Arc<CachePadded<Stack>>,
    /// `None` unless the thread is a worker.
    pub(in crate::pools) post: Option<Post<'a>>,
    /// That of the innermost stint.
    pub(in crate::pools) credit: Option<&'a Credit>,
}

shim::thread_local! {
    /// A `Here`, or null.
    static HERE: Cell<*const ()> = const { Cell::new(ptr::null()) };
    /// During [`interrupt`], the scopes that it has cancelled. It has no destructor, so that other
    /// destructors can use it.
    static DEFERRED: ManuallyDrop<Cell<Option<Vec<Hold>>>> = const {
        ManuallyDrop::new(Cell::new(None))
    };
}

/// Calls its closure when it is dropped.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    #[inline]
    fn drop(&mut self) {
        self.0();
    }
}

/// Lends what the calling thread is in the middle of, if it is a worker or is inside a scope.
#[inline]
pub(in crate::pools) fn peek<R>(f: impl FnOnce(Option<&Here<'_>>) -> R) -> R {
    // SAFETY: N1, and that call is further up this thread's stack.
    f(unsafe { HERE.with(Cell::get).cast::<Here<'_>>().as_ref() })
}

/// Like [`peek`], but gives any other thread a stack for the length of the call.
#[inline]
pub(in crate::pools) fn here<R>(f: impl FnOnce(&Here<'_>) -> R) -> R {
    peek(|here| match here {
        Some(here) => f(here),
        None => begin(&Arc::default(), None, f),
    })
}

/// Calls `f` as the worker at `post`.
pub(in crate::pools) fn as_worker<R>(post: Post<'_>, f: impl FnOnce() -> R) -> R {
    begin(post.stack(), Some(post), |_| f())
}

#[inline(never)]
fn begin<R>(
    stack: &Arc<CachePadded<Stack>>,
    post: Option<Post<'_>>,
    f: impl FnOnce(&Here<'_>) -> R,
) -> R {
    let (same, thread) = (Arc::clone(stack), current_for_waiting());
    stack.set_thread(Some(thread.clone()));
    set_interrupt_hook(Some(Arc::new(move || on_interrupt(&same, &thread))));
    let _unhook = Finally(|| {
        set_interrupt_hook(None);
        stack.set_thread(None);
    });
    let credit = None;
    Here {
        stack,
        post,
        credit,
    }
    .enter(f)
}

/// Interrupts all that `threads` are in the middle of, the calling thread too. `lock` is held
/// until their flags are set, and released before the hook of any token runs.
pub(in crate::pools) fn interrupt<'a, L>(threads: impl IntoIterator<Item = &'a Thread>, lock: L) {
    let outer = DEFERRED.with(|deferred| deferred.replace(Some(Vec::new())));
    threads.into_iter().for_each(Thread::interrupt);
    let marked = DEFERRED.with(|deferred| deferred.replace(outer));
    drop(lock);
    Hold::spread(marked.into_iter().flatten());
}

/// What [`Thread::interrupt`] does to a thread that has a stack.
fn on_interrupt(stack: &Stack, thread: &Thread) {
    let deferred = DEFERRED.with(|deferred| deferred.take());
    let is_deferred = deferred.is_some();
    let mut marked = deferred.unwrap_or_default();
    // A task that interrupts itself, as one does that has caught an interrupt and wants to keep it,
    // means nothing for the code beneath.
    let aim = match !is_deferred && thread.id() == park::current_id() {
        true => Aim::InnermostTask,
        false => Aim::Everything,
    };
    let was_seated = stack.interrupt(thread, aim, &mut marked);
    match is_deferred {
        true => DEFERRED.with(|deferred| deferred.set(Some(marked))),
        false => Hold::spread(marked),
    }
    if !was_seated {
        thread.interrupt();
    }
}

impl Here<'_> {
    #[inline]
    fn enter<R>(&self, f: impl FnOnce(&Self) -> R) -> R {
        let outer = HERE.with(|here| here.replace(ptr::from_ref(self).cast()));
        let _leave = Finally(|| HERE.with(|here| here.set(outer)));
        f(self)
    }

    /// Calls `f` as a stint on the scope of `credit`.
    #[inline]
    fn stint<R>(&self, credit: &Credit, f: impl FnOnce() -> R) -> R {
        let credit = Some(credit);
        Here { credit, ..*self }.enter(|_| f())
    }

    /// Whether the thread is working for a scope of the pool of `crew`, or for a descendant of one.
    pub(in crate::pools) fn is_inside(&self, crew: &Crew) -> bool {
        (self.credit).is_some_and(|credit| credit.lineage().any(|group| group.has_host(crew)))
    }

    /// Calls `body` as the owner of `group`, and then `finish` once the body's holds have gone.
    #[inline]
    pub(in crate::pools) fn own<R>(
        &self,
        (group, credit): (&Arc<Group>, Credit),
        body: impl FnOnce() -> R,
        finish: impl FnOnce(),
    ) -> R {
        let _frame = self.stack.push_owner(group);
        let value = self.stint(&credit, || match group.reach {
            Reach::Token => under(group.tokens.own.as_ref(), body),
            Reach::Interrupt => body(),
        });
        group.heed_token();
        drop(credit);
        finish();
        value
    }

    /// Runs `first`, and then each child of the same scope that `next` gives.
    #[inline]
    pub(in crate::pools) fn run(
        &self,
        first: Claim,
        mut next: impl FnMut(&Group) -> Option<Claim>,
    ) {
        let (mut child, hold) = first.into_parts();
        let credit = Credit::from(hold);
        let group: &Group = &credit;
        let token = match group.reach {
            Reach::Token => &group.tokens.own,
            Reach::Interrupt => &group.tokens.inherited,
        };
        let frame = self.stack.push_task(group);
        let children = || loop {
            // A cancellation is marked before its interrupt is sent. So if the flag that was just
            // cleared was that interrupt, this sees the mark.
            let fate = if group.is_cancelled() {
                Fate::Cancel
            } else {
                Fate::Run
            };
            child.finish(fate, group);
            let Some(claim) = next(group) else { break };
            let hold;
            (child, hold) = claim.into_parts();
            credit.put(hold);
            take_interrupt_flag();
        };
        self.stint(&credit, || under(token.as_ref(), children));
        drop(frame);
        group.heed_token();
        group.sweep_if_long();
    }
}

/// Runs a child on the calling thread, which need not be a worker of its pool.
pub(in crate::pools) fn run(claim: Claim) {
    here(|here| {
        if (here.post).is_some_and(|post| claim.hold().has_host(post.crew)) {
            return here.run(claim, |_| None);
        }
        let hold = claim.hold().try_hold().expect("a claim has a hold");
        let crew: &Crew = (hold.host() as &dyn Any)
            .downcast_ref()
            .expect("every host is a crew");
        crew.with_guest(here.stack, || here.run(claim, |_| None));
    });
}
