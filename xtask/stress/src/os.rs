//! Pinning, which needs Linux, and measuring the heap, which needs glibc's allocator.

/// Confines the calling thread to the CPU that it is on.
pub fn pin() {
    #[cfg(target_os = "linux")]
    // SAFETY: a set of zeros is valid and empty, and the size passed is that of the set.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu().try_into().unwrap_or(0), &mut set);
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
    }
}

/// The bytes in use at some moment. Asking the C library covers what bypasses Rust's global
/// allocator too.
pub struct Heap(usize);

impl Heap {
    /// Room for what grows with the largest crowd, and for garbage that awaits its epoch.
    const SLACK: usize = 2 << 20;

    pub fn measure() -> Self {
        cfg_select! {
            all(target_os = "linux", target_env = "gnu") => {
                // SAFETY: the call only reads the allocator's counters.
                let counters = unsafe { libc::mallinfo2() };
                Self(counters.uordblks + counters.hblkhd)
            }
            _ => Self(0),
        }
    }

    fn growth(&self) -> usize {
        Self::measure().0.saturating_sub(self.0)
    }

    pub fn assert_flat(&self) {
        let growth = self.growth();
        assert!(growth < Self::SLACK, "the heap grew by {growth} bytes");
    }

    pub fn report(&self) -> String {
        match self.0 {
            0 => "the heap cannot be measured in this build".into(),
            _ => format!("the heap grew by {} KiB", self.growth() / 1024),
        }
    }
}
