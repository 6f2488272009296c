//! CPU time and affinity, which are read and set on Linux only.

#[cfg(target_os = "linux")]
pub(crate) use linux::{cpu_time, pin_to_one_cpu, pin_to_own_cpu};

#[cfg(target_os = "linux")]
mod linux {
    use std::time::Duration;
    use std::{io, mem};

    /// The CPU time of all threads of this process.
    pub(crate) fn cpu_time() -> Option<Duration> {
        // SAFETY: a `timespec` is plain integers.
        let mut time: libc::timespec = unsafe { mem::zeroed() };
        // SAFETY: `time` is valid for the write.
        let status = unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
        (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }

    /// Confines the calling thread, and those it starts from now on, to the CPU it is on.
    pub(crate) fn pin_to_one_cpu() -> io::Result<()> {
        // SAFETY: the call has no preconditions.
        let cpu = unsafe { libc::sched_getcpu() };
        pin_to(usize::try_from(cpu).map_err(|_| io::Error::last_os_error())?)
    }

    /// Confines the calling thread to the `index`th of its CPUs, counting round and round.
    pub(crate) fn pin_to_own_cpu(index: usize) -> io::Result<()> {
        // SAFETY: all zeroes is the empty set, the size passed is that of the set, and `CPU_ISSET`
        // checks its bounds.
        let cpu = unsafe {
            let mut set: libc::cpu_set_t = mem::zeroed();
            libc::sched_getaffinity(0, size_of_val(&set), &mut set);
            let allowed = (0..8 * size_of_val(&set)).filter(|&cpu| libc::CPU_ISSET(cpu, &set));
            allowed.cycle().nth(index)
        };
        pin_to(cpu.ok_or_else(io::Error::last_os_error)?)
    }

    fn pin_to(cpu: usize) -> io::Result<()> {
        // SAFETY: all zeroes is the empty set, `CPU_SET` checks its bounds, and the size passed is
        // that of the set.
        let status = unsafe {
            let mut set: libc::cpu_set_t = mem::zeroed();
            libc::CPU_SET(cpu, &mut set);
            libc::sched_setaffinity(0, size_of_val(&set), &set)
        };
        match status {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn cpu_time() -> Option<std::time::Duration> {
    None
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn pin_to_one_cpu() -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn pin_to_own_cpu(_index: usize) -> std::io::Result<()> {
    Ok(())
}
