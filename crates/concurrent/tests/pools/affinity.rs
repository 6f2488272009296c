//! The CPUs that workers run on. Only threads that the test starts are pinned.

use concurrent::{ScheduledThreadPool, ThreadPool};

use crate::support::{elsewhere, watchdog};

fn own_cpus() -> Vec<usize> {
    // SAFETY: a `cpu_set_t` is a bit array, and the kernel is told its size.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, size_of_val(&set), &mut set), 0);
        (0..8 * size_of_val(&set))
            .filter(|&cpu| libc::CPU_ISSET(cpu, &set))
            .collect()
    }
}

fn pinned<R: Send>(cpu: usize, f: impl FnOnce() -> R + Send) -> R {
    elsewhere(|| {
        // SAFETY: as in `own_cpus`.
        unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            libc::CPU_SET(cpu, &mut set);
            assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
        }
        f()
    })
}

#[test]
fn workers_have_the_cpus_of_the_builder_and_not_of_a_pinned_submitter() {
    let _dog = watchdog();
    let (all, pool, timers) = (
        own_cpus(),
        ThreadPool::fixed(2),
        ScheduledThreadPool::new(1),
    );
    let handles = pinned(all[0], || {
        pool.prestart_one().unwrap();
        [
            pool.submit(own_cpus),
            pool.submit(own_cpus),
            timers.submit(own_cpus),
        ]
    });
    for handle in handles {
        assert_eq!(handle.unwrap().join().unwrap(), all);
    }
}

#[test]
fn pool_built_on_a_pinned_thread_stays_on_its_cpu() {
    let _dog = watchdog();
    let cpu = own_cpus()[0];
    let pool = pinned(cpu, || ThreadPool::fixed(1));
    assert_eq!(pool.submit(own_cpus).unwrap().join().unwrap(), [cpu]);
}
