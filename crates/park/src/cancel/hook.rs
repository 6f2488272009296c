//! A closure that runs when a token is cancelled.

use std::fmt;
use std::sync::Arc;

use super::tree::{Hook, Node, run_hook};
use crate::chain::Link;

/// Keeps a closure of [`on_cancel`](crate::CancelToken::on_cancel) registered.
///
/// Dropping it drops the closure, if that has not started. It does not wait for a closure that
/// another thread is running.
#[must_use = "dropping the hook unregisters it"]
pub struct CancelHook {
    node: Arc<Node>,
    /// Never shared. Unlike a `Box`, an `Arc` lets the node's list point into it while it moves.
    link: Arc<Link<Hook>>,
}

impl CancelHook {
    pub(super) fn new(node: &Arc<Node>, closure: Hook) -> Self {
        let hook = Self {
            node: Arc::clone(node),
            link: Arc::new(Link::new()),
        };
        node.anchor();
        let is_cancelled = || node.cause().is_some();
        if is_cancelled() {
            run_hook(closure);
            return hook;
        }
        // SAFETY: the link serves only this node, and `drop` takes it out.
        (node.dependents).with(|of| unsafe { of.hooks.push(&hook.link, closure) });
        // N4 in `tree.rs`.
        if is_cancelled()
            && let Some(closure) = hook.take()
        {
            run_hook(closure);
        }
        hook
    }

    fn take(&self) -> Option<Hook> {
        // SAFETY: the link serves only this node.
        (self.node.dependents).with(|of| unsafe { of.hooks.remove(&self.link) })
    }
}

impl Drop for CancelHook {
    fn drop(&mut self) {
        drop(self.take());
    }
}

impl fmt::Debug for CancelHook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelHook").finish_non_exhaustive()
    }
}
