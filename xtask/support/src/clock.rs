//! One thread's CPU clock, which any thread can read.
//!
//! `Clock::own()` is the calling thread's. `cpu_time()` is `None` once that thread has ended.
//! `is_known_to_be_awake()` tells a thread that only waits for a CPU, where the system says.

use std::time::Duration;

cfg_select! {
    any(target_os = "linux", target_os = "android") => {
        use std::fs;

        /// The thread's folder in `/proc`.
        pub struct Clock(std::path::PathBuf);

        impl Clock {
            pub fn own() -> Self {
                Self(fs::canonicalize("/proc/thread-self").expect("/proc is mounted"))
            }

            pub fn cpu_time(&self) -> Option<Duration> {
                let stat = fs::read_to_string(self.0.join("schedstat")).ok()?;
                Some(Duration::from_nanos(stat.split(' ').next()?.parse().ok()?))
            }

            pub fn is_known_to_be_awake(&self) -> bool {
                fs::read_to_string(self.0.join("status")).is_ok_and(|status| !status.contains("(sleeping)"))
            }
        }
    }
    windows => {
        use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle, RawHandle};

        #[link(name = "kernel32")]
        unsafe extern "system" {
            safe fn GetCurrentThreadId() -> u32;
            safe fn OpenThread(access: u32, inherit: i32, id: u32) -> RawHandle;
            fn GetExitCodeThread(thread: RawHandle, code: &mut u32) -> i32;
            fn GetThreadTimes(thread: RawHandle, start: &mut u64, end: &mut u64, kernel: &mut u64, user: &mut u64) -> i32;
        }

        /// It moves in ticks of 10 to 16 ms, so it shows a spin but may miss light polling.
        pub struct Clock(OwnedHandle);

        impl Clock {
            pub fn own() -> Self {
                const QUERY_INFORMATION: u32 = 0x40;
                let thread = OpenThread(QUERY_INFORMATION, 0, GetCurrentThreadId());
                assert!(!thread.is_null());
                // SAFETY: the handle is new and open.
                Self(unsafe { OwnedHandle::from_raw_handle(thread) })
            }

            pub fn cpu_time(&self) -> Option<Duration> {
                const STILL_ACTIVE: u32 = 259;
                let (thread, mut code, mut kernel, mut user) = (self.0.as_raw_handle(), 0, 0, 0);
                // SAFETY: the handle is open, and each time is 64 bits.
                let known = unsafe {
                    GetThreadTimes(thread, &mut 0, &mut 0, &mut kernel, &mut user) != 0
                        && GetExitCodeThread(thread, &mut code) != 0
                };
                (known && code == STILL_ACTIVE).then(|| Duration::from_nanos(100 * (kernel + user)))
            }

            pub fn is_known_to_be_awake(&self) -> bool {
                false
            }
        }
    }
    target_vendor = "apple" => {
        unsafe extern "C" {
            safe fn mach_thread_self() -> u32;
            fn thread_info(thread: u32, flavor: u32, info: &mut [i32; 10], words: &mut u32) -> i32;
        }

        /// The thread's Mach port.
        pub struct Clock(u32);

        impl Clock {
            pub fn own() -> Self {
                Self(mach_thread_self())
            }

            pub fn cpu_time(&self) -> Option<Duration> {
                const BASIC_INFO: u32 = 3;
                let mut info = [0; 10];
                // SAFETY: the system is told how many words there is room for.
                let known = unsafe { thread_info(self.0, BASIC_INFO, &mut info, &mut 10) } == 0;
                // User time and then system time, each in seconds and microseconds.
                let micros = |at: usize| 1_000_000 * info[at] as u64 + info[at + 1] as u64;
                known.then(|| Duration::from_micros(micros(0) + micros(2)))
            }

            pub fn is_known_to_be_awake(&self) -> bool {
                false
            }
        }
    }
    _ => {
        unsafe extern "C" {
            safe fn pthread_self() -> usize;
            fn pthread_getcpuclockid(thread: usize, clock: &mut i32) -> i32;
            fn clock_gettime(clock: i32, time: &mut [i64; 2]) -> i32;
        }

        const _: () = assert!(usize::BITS == 64, "a `timespec` is taken to be two 64-bit words");

        /// The thread's POSIX clock.
        pub struct Clock(i32);

        impl Clock {
            pub fn own() -> Self {
                let mut clock = 0;
                // SAFETY: the thread is running.
                assert_eq!(unsafe { pthread_getcpuclockid(pthread_self(), &mut clock) }, 0);
                Self(clock)
            }

            pub fn cpu_time(&self) -> Option<Duration> {
                let mut time = [0; 2];
                // SAFETY: `time` is a `timespec`.
                let known = unsafe { clock_gettime(self.0, &mut time) } == 0;
                known.then(|| Duration::new(time[0] as u64, time[1] as u32))
            }

            pub fn is_known_to_be_awake(&self) -> bool {
                false
            }
        }
    }
}
