use super::*;

const LOCK: usize = 64;
const OTHER_LOCK: usize = 128;
const LONGEST_TURN: Duration = Duration::from_micros(20);

/// A thread whose clock the test moves.
struct Runner {
    streak: Streak,
    now: Instant,
    counted: u32,
}

impl Runner {
    /// It has just failed for the first time.
    fn new() -> Self {
        let mut runner = Self {
            streak: Streak::new(),
            now: Instant::now(),
            counted: 0,
        };
        assert_eq!(runner.fail(LOCK), Duration::ZERO);
        runner
    }

    /// It has done nothing but lock for a long time, and has just failed.
    fn saturated() -> Self {
        let mut runner = Self::new();
        let turns = (0..100).map(|_| runner.streak_then_failure());
        assert_eq!(turns.last(), Some(LONGEST_TURN));
        runner
    }

    fn acquire(&mut self, lock: usize, times: u32, nanos_apart: u64) {
        for _ in 0..times {
            self.now += Duration::from_nanos(nanos_apart);
            if self.streak.is_counting() {
                self.counted += 1;
                self.streak.count(lock, || self.now);
            }
        }
    }

    fn fail(&mut self, lock: usize) -> Duration {
        self.streak.fail(lock, || self.now)
    }

    fn streak_then_failure(&mut self) -> Duration {
        self.acquire(LOCK, 1_000, 10);
        self.fail(LOCK)
    }
}

#[test]
fn turn_grows_with_the_streak_up_to_20_microseconds() {
    for (times, nanos) in [(63, 0), (64, 2_500), (160, 10_000), (1_000, 20_000)] {
        let mut runner = Runner::saturated();
        runner.acquire(LOCK, times, 10);
        assert_eq!(runner.fail(LOCK), Duration::from_nanos(nanos));
    }
}

#[test]
fn work_between_holds_earns_no_turn() {
    let mut runner = Runner::saturated();
    runner.acquire(LOCK, 100, 10);
    runner.acquire(LOCK, 100, 40);
    assert_eq!(runner.fail(LOCK), Duration::ZERO);
}

#[test]
fn streak_is_about_one_lock() {
    let mut runner = Runner::saturated();
    runner.acquire(LOCK, 100, 10);
    runner.acquire(OTHER_LOCK, 1, 10);
    runner.acquire(LOCK, 100, 10);
    assert_eq!(runner.fail(LOCK), Duration::ZERO);

    let mut runner = Runner::saturated();
    runner.acquire(LOCK, 1_000, 10);
    assert_eq!(runner.fail(OTHER_LOCK), Duration::ZERO);
}

#[test]
fn old_streak_earns_no_turn() {
    let mut runner = Runner::saturated();
    runner.acquire(LOCK, 1_000, 10);
    runner.now += Duration::from_micros(80);
    assert_eq!(runner.fail(LOCK), Duration::ZERO);
}

#[test]
fn thread_that_locks_in_bursts_pauses_only_briefly() {
    let mut runner = Runner::new();
    for _ in 0..100 {
        for _ in 0..4 {
            assert!(runner.streak_then_failure() < Duration::from_micros(2));
        }
        runner.acquire(LOCK, 100, 10);
        runner.acquire(LOCK, 1, 20_000);
    }
}

#[test]
fn long_spell_of_frequent_failures_ends_the_long_turns() {
    let mut runner = Runner::saturated();
    for _ in 0..50_000 {
        runner.acquire(LOCK, 10, 100);
        runner.fail(LOCK);
    }
    let first_turn = (0..1_100)
        .map(|_| runner.streak_then_failure())
        .find(|turn| !turn.is_zero());
    assert!(first_turn.unwrap() < Duration::from_micros(1));
}

#[test]
fn thread_with_real_work_seldom_counts_yet_notices_when_that_ends() {
    let mut runner = Runner::saturated();
    runner.counted = 0;
    for _ in 0..10_000 {
        runner.acquire(LOCK, 10, 100);
        assert_eq!(runner.fail(LOCK), Duration::ZERO);
    }
    assert!(runner.counted < 500, "counted {}", runner.counted);

    assert!((0..1_100).any(|_| runner.streak_then_failure() == LONGEST_TURN));
    assert!((0..100).all(|_| runner.streak_then_failure() == LONGEST_TURN));
}
