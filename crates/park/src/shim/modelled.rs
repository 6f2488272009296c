//! Cells, threads and time under loom.

pub use loom::sync::atomic::fence;
pub(crate) use loom::thread::JoinHandle;
pub use loom::thread::yield_now;

use super::model::Lazy;

#[doc(hidden)]
pub use loom::thread_local as loom_thread_local;

/// Loom's `thread_local!`, taking the `const` form.
#[doc(hidden)]
#[macro_export]
macro_rules! modelled_thread_local {
    ($($(#[$attr:meta])* $vis:vis static $name:ident: $t:ty = const $init:block;)+) => {
        $($crate::internal::shim::loom_thread_local! {
            $(#[$attr])* $vis static $name: $t = $init;
        })+
    };
}
pub use modelled_thread_local as thread_local;

/// A cell whose accesses loom checks for races.
#[derive(Debug, Default)]
pub struct UnsafeCell<T: ?Sized> {
    tracker: Lazy<loom::cell::UnsafeCell<()>>,
    value: std::cell::UnsafeCell<T>,
}

impl<T> UnsafeCell<T> {
    /// A cell that holds `value`.
    pub const fn new(value: T) -> Self {
        Self {
            tracker: Lazy::new(),
            value: std::cell::UnsafeCell::new(value),
        }
    }

    /// Unwraps the value.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// Lends a pointer for reading.
    #[track_caller]
    pub fn with<R>(&self, f: impl FnOnce(*const T) -> R) -> R {
        self.tracker.get().with(|_| f(self.value.get()))
    }

    /// Lends a pointer for writing.
    #[track_caller]
    pub fn with_mut<R>(&self, f: impl FnOnce(*mut T) -> R) -> R {
        self.tracker.get().with_mut(|_| f(self.value.get()))
    }
}

pub(crate) fn spawn<T: Send + 'static>(
    _builder: std::thread::Builder,
    f: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<JoinHandle<T>> {
    loom::thread::Builder::new().stack_size(0x4000).spawn(f)
}
