//! The size of the machine, found without allocating.

/// The answer where the system cannot be asked.
const GUESS: usize = 64;

cfg_select! {
    all(any(target_os = "linux", target_os = "android"), not(miri)) => {
        /// At least how many CPUs there are. It goes by the highest that the calling thread may run
        /// on, so that pinned threads between them still find the whole machine.
        pub(crate) fn count() -> usize {
            const BITS: usize = usize::BITS as usize;
            let mut mask = [0_usize; 8192 / BITS];
            // SAFETY: the kernel writes at most the size of `mask`.
            unsafe { libc::sched_getaffinity(0, size_of_val(&mask), mask.as_mut_ptr().cast()) };
            let last = mask.iter().rposition(|&word| word != 0);
            last.map_or(GUESS, |last| last * BITS + mask[last].ilog2() as usize + 1)
        }
    }
    any(windows, target_vendor = "apple") => {
        /// How many CPUs there are. On these systems std asks with one call.
        pub(crate) fn count() -> usize {
            std::thread::available_parallelism().map_or(GUESS, usize::from)
        }
    }
    _ => {
        pub(crate) fn count() -> usize {
            GUESS
        }
    }
}
