use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use concurrent::{Interrupted, Party, Phaser, WaitError, park};

use crate::support::meter::Meter;
use crate::support::{LONG, SHORT, watchdog};
use crate::{blocked, set_flag, with_flag};

fn parties<const N: usize>() -> (Phaser, [Party; N]) {
    let phaser = Phaser::new();
    let parties = [(); N].map(|()| phaser.register());
    (phaser, parties)
}

#[test]
fn phases_count_from_zero_and_end_when_every_party_has_arrived() {
    let _dog = watchdog();
    let ((phaser, parties), steps) = (parties::<4>(), &AtomicU64::new(0));
    assert_eq!((phaser.phase(), phaser.parties()), (0, 4));
    std::thread::scope(|scope| {
        for party in parties {
            scope.spawn(move || {
                for phase in 1..=200 {
                    steps.fetch_add(1, Relaxed);
                    assert_eq!(party.arrive_and_wait_for(Duration::MAX), Ok(phase));
                    assert!(steps.load(Relaxed) >= 4 * phase);
                }
            });
        }
    });
    assert_eq!((phaser.phase(), phaser.parties()), (200, 0));
}

#[test]
fn party_that_registers_late_counts_from_the_current_phase() {
    let _dog = watchdog();
    let (phaser, [first, second]) = parties();
    first.arrive();
    second.arrive();
    first.arrive();
    let late = phaser.register();
    second.arrive();
    assert_eq!((phaser.phase(), phaser.arrived()), (1, 2));
    assert_eq!(late.arrive_and_wait(), Ok(2));
}

#[test]
fn arriving_twice_in_one_phase_counts_once() {
    let _dog = watchdog();
    let (phaser, [eager, other]) = parties();
    eager.arrive();
    eager.arrive();
    let waiter = blocked(&Arc::new(eager), Party::arrive_and_wait);
    assert_eq!((phaser.phase(), phaser.arrived()), (0, 1));
    other.arrive();
    assert_eq!(waiter.join().unwrap(), Ok(1));
}

#[test]
fn dropped_party_leaves_with_its_arrival_and_may_end_the_phase() {
    let _dog = watchdog();
    let (phaser, [waiting, arrived, doomed]) = parties();
    let waiter = blocked(&Arc::new(waiting), Party::arrive_and_wait);
    arrived.arrive();
    drop(arrived);
    assert_eq!(
        (phaser.phase(), phaser.parties(), phaser.arrived()),
        (0, 2, 1)
    );
    drop(phaser);
    let panicker = park::spawn(move || {
        let _party = doomed;
        panic!("before it arrives");
    });
    assert!(panicker.join().is_err());
    assert_eq!(waiter.join().unwrap(), Ok(1));
}

#[test]
fn failed_wait_leaves_the_arrival_standing_and_the_next_waits_for_the_same_phase() {
    let _dog = watchdog();
    let (phaser, [quitter, other]) = parties();
    let start = Instant::now();
    assert_eq!(quitter.arrive_and_wait_for(SHORT), Err(WaitError::TimedOut));
    assert!(start.elapsed() >= SHORT);
    set_flag();
    assert_eq!(
        with_flag(quitter.arrive_and_wait()),
        (Err(Interrupted), false)
    );
    assert_eq!(other.arrive_and_wait_until(start), Ok(1));
    assert_eq!(quitter.arrive_and_wait(), Ok(1));
    assert_eq!((phaser.phase(), phaser.arrived()), (1, 0));

    let quitter = Arc::new(quitter);
    let waiter = blocked(&quitter, Party::arrive_and_wait);
    waiter.thread().interrupt();
    assert_eq!(waiter.join().unwrap(), Err(Interrupted));
    let waiter = blocked(&quitter, |party| party.arrive_and_wait_for(LONG));
    other.arrive();
    assert_eq!(waiter.join().unwrap(), Ok(2));
}

#[test]
fn arrival_in_a_later_phase_gives_up_a_failed_wait() {
    let _dog = watchdog();
    let (_, [quitter, other]) = parties();
    quitter.arrive_and_wait_for(Duration::ZERO).unwrap_err();
    other.arrive();
    quitter.arrive();
    assert_eq!(
        quitter.arrive_and_wait_for(Duration::ZERO),
        Err(WaitError::TimedOut)
    );
}

#[test]
fn phaser_with_no_parties_can_be_used_again() {
    let _dog = watchdog();
    let phaser = Phaser::new();
    for phase in 1..=3 {
        drop(phaser.register());
        assert_eq!(phaser.register().arrive_and_wait(), Ok(phase));
    }
}

#[test]
fn waiting_party_names_its_blocker_and_uses_no_cpu() {
    let _dog = watchdog();
    let ((_, [waiting, other]), (meter, attach)) = (parties(), Meter::new());
    let waiter = blocked(&Arc::new(waiting), |party| {
        attach();
        party.arrive_and_wait()
    });
    meter.assert_goes_idle();
    assert_eq!(waiter.thread().blocker().unwrap().kind(), "Phaser");
    drop(other);
    assert_eq!(waiter.join().unwrap(), Ok(1));
}
