//! Starting a thread of a model.

use std::sync::Arc;

use park::JoinHandle;

/// Runs `f` with `shared` on a new thread.
pub fn spawn<S, R>(shared: &Arc<S>, f: impl FnOnce(&S) -> R + Send + 'static) -> JoinHandle<R>
where
    S: Send + Sync + 'static,
    R: Send + 'static,
{
    let shared = Arc::clone(shared);
    park::spawn(move || f(&shared))
}
