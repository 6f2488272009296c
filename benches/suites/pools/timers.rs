//! What it costs to cancel a timer among many.

use std::time::Duration;

use aqs_benches::{Rng, Sample, Trial};
use concurrent::ScheduledThreadPool;

/// Cancels a timer picked at random and schedules another, so that `pending` stays the same.
pub fn cancel(trial: &Trial, pending: u32) -> Sample {
    let pool = ScheduledThreadPool::new(1);
    let mut rng = Rng::new(0);
    let schedule = |rng: &mut Rng| {
        let delay = Duration::from_secs(3600 + u64::from(rng.below(1_000_000)));
        pool.schedule(delay, || ()).unwrap()
    };
    let mut handles: Vec<_> = (0..pending).map(|_| schedule(&mut rng)).collect();
    let ops = trial.count();
    let sample = trial.once(ops, || {
        for _ in 0..ops {
            let handle = &mut handles[rng.below(pending) as usize];
            assert!(handle.cancel());
            *handle = schedule(&mut rng);
        }
    });
    assert_eq!(pool.shutdown_now().len(), handles.len());
    sample
}
