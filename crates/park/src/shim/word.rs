//! An atomic that is generic over its size, as shipped.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

/// `u32` or `u64`. Other crates cannot add to these, because `Sealed` is out of their reach.
#[diagnostic::on_unimplemented(
    message = "a synchronizer's state must be `u32` or `u64`, not `{Self}`",
    label = "use `u32` or `u64` here"
)]
pub trait Primitive: sealed::Sealed {}

impl Primitive for u32 {}
impl Primitive for u64 {}

/// An atomic that is generic over its size.
#[derive(Debug)]
pub struct AtomicWord<T: Primitive>(T::Atomic);

impl<T: Primitive> AtomicWord<T> {
    /// An atomic that holds `value`.
    #[inline]
    pub const fn new(value: T) -> Self {
        // A `const fn` cannot call a trait method to do this.
        // SAFETY: std's atomic integers have the size and bit validity of their plain ones.
        Self(unsafe { std::mem::transmute_copy(&value) })
    }
}

macro_rules! word_operations {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        mod sealed {
            use std::panic::{RefUnwindSafe, UnwindSafe};
            use std::sync::atomic::Ordering;

            pub trait Sealed: Copy {
                type Atomic: Operations<Self> + std::fmt::Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe;
            }

            pub trait Operations<T> {
                $(fn $name(&self, $($arg: $type),*) -> $result;)*
            }

            word_operations!(@for u32, super::AtomicU32, $($name($($arg: $type),*) -> $result;)*);
            word_operations!(@for u64, super::AtomicU64, $($name($($arg: $type),*) -> $result;)*);
        }

        #[allow(missing_docs, reason = "these mirror std's atomics")]
        impl<T: Primitive> AtomicWord<T> {
            $(#[inline]
            pub fn $name(&self, $($arg: $type),*) -> $result {
                sealed::Operations::$name(&self.0, $($arg),*)
            })*
        }
    };
    (@for $word:ty, $atomic:ty, $($name:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        const _: () = {
            type T = $word;

            impl Sealed for T {
                type Atomic = $atomic;
            }

            impl Operations<T> for $atomic {
                $(#[inline]
                fn $name(&self, $($arg: $type),*) -> $result {
                    <$atomic>::$name(self, $($arg),*)
                })*
            }
        };
    };
}

word_operations! {
    fn load(order: Ordering) -> T;
    fn store(value: T, order: Ordering) -> ();
    fn compare_exchange(old: T, new: T, ok: Ordering, err: Ordering) -> Result<T, T>;
    fn fetch_add(value: T, order: Ordering) -> T;
    fn fetch_sub(value: T, order: Ordering) -> T;
}
