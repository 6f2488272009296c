//! The CPUs that a thread may run on.

/// A thread's CPU affinity. On systems other than Linux it holds nothing and changes nothing.
#[derive(Debug)]
pub struct Affinity(Option<Mask>);

type Mask = Vec<usize>;

impl Affinity {
    /// That of the calling thread.
    #[must_use]
    pub fn current() -> Self {
        Self(get())
    }

    /// Gives it to the calling thread, unless the system refuses. If the thread has it already, this
    /// does not ask: a seccomp filter may kill the process for that call.
    pub fn adopt(&self) {
        if let Some(mask) = &self.0
            && get().is_some_and(|own| own != *mask)
        {
            set(mask);
        }
    }
}

cfg_select! {
    all(target_os = "linux", not(aqs_loom)) => {
        /// The kernel refuses a mask with fewer bits than it has CPUs, and does not say how many.
        fn get() -> Option<Mask> {
            (5..16).map(|power| vec![0; 1 << power]).find_map(|mut mask: Mask| {
                let (bytes, bits) = (size_of_val(&*mask), mask.as_mut_ptr().cast());
                // SAFETY: the kernel writes at most `bytes`, which is the size of `mask`.
                (unsafe { libc::sched_getaffinity(0, bytes, bits) } == 0).then_some(mask)
            })
        }

        fn set(mask: &[usize]) {
            // SAFETY: the kernel reads at most the size of `mask`.
            unsafe { libc::sched_setaffinity(0, size_of_val(mask), mask.as_ptr().cast()) };
        }
    }
    _ => {
        fn get() -> Option<Mask> {
            None
        }

        fn set(_: &[usize]) {}
    }
}
