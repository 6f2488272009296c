//! Every interruptible call obeys a token, and no other call does. Also the rows for a token's own
//! waits, and for I/O.

use std::thread;

use park::CancelToken;
use support::*;

use crate::table::{Limit, Obstacle, PLAIN, Row, Stage, rows, scene, spawn};
use crate::{BRIEF, calls, heap_use};

pub fn add(rows: &mut Vec<Row>) {
    let make = || {
        let root = CancelToken::new();
        (root.child(), root)
    };
    let live = scene(PLAIN, make, |(_, root), meanwhile| {
        meanwhile();
        root.cancel();
    });
    rows!(rows, live, |(token, _), limit|
        token.wait().is_ok();
        token.wait_for(limit.timeout).is_ok();
        token.wait_until(limit.deadline).is_ok();
    );
    #[cfg(all(feature = "io", any(unix, windows)))]
    io(rows);
}

#[cfg(all(feature = "io", any(unix, windows)))]
fn io(rows: &mut Vec<Row>) {
    use std::io::{Read, Write};
    use std::net::{TcpListener, TcpStream};

    use park::io::Interruptible;

    use crate::table::{HeapUse, Traits};

    /// A forked child would take what is meant for its parent.
    const SHARED: Traits = Traits {
        survives_a_fork: false,
        ..PLAIN
    };
    let listen = || Interruptible::new(TcpListener::bind("127.0.0.1:0").unwrap()).unwrap();
    fn connect(listener: &Interruptible<TcpListener>) -> TcpStream {
        TcpStream::connect(listener.get_ref().local_addr().unwrap()).unwrap()
    }
    let traits = Traits {
        heap_use: HeapUse::OnSuccess,
        ..SHARED
    };
    let unvisited = scene(traits, listen, |listener, meanwhile| {
        meanwhile();
        connect(listener);
    });
    rows!(rows, unvisited, |listener, limit| listener.accept().is_ok(););

    let pair = move || {
        let listener = listen();
        (connect(&listener), listener.accept().unwrap().0)
    };
    let silent = scene(SHARED, pair, |(far, _), meanwhile| {
        meanwhile();
        (&*far).write_all(b"x").unwrap();
    });
    rows!(rows, silent, |(_, near), limit|
        (&*near).read(&mut [0]).is_ok();
        near.read_with(|stream| stream.peek(&mut [0])).is_ok();
    );
}

/// The table's calls are told apart by their names, as a user tells them apart.
fn is_interruptible(row: &Row) -> bool {
    /// Parts of the calls that ignore interrupts unless their names say otherwise.
    const DEAF: &[&str] = &[
        "try_lock",
        "sync.",
        "changed.wait",
        "Guard::",
        "lock.",
        "call_once",
        "once.",
        "get_or_",
        "cell.set",
    ];
    let text = row.to_string();
    let (call, _) = text.rsplit_once("` on ").unwrap();
    let is_deaf = DEAF.iter().any(|part| call.contains(part));
    !call.contains("uninterruptibly") && (call.contains("interruptibly") || !is_deaf)
}

/// Makes the call under `token`, and cancels that once the call is asleep. Returns whether the call
/// succeeded, and whether it left the flag set. An interruptible call must end while it is obstructed.
fn cancel_asleep(row: &Row, stage: &dyn Stage, token: &CancelToken) -> (bool, bool) {
    thread::scope(|scope| {
        let (mut caller, mut went_on) = (None, false);
        stage.obstruct(&mut || {
            let (handle, thread) = spawn(scope, || {
                let succeeded = token.child().run(|| stage.call(Limit::after(LONG)));
                (succeeded, park::interrupted())
            });
            until(|| park::internal::Wakeup::is_costly(&thread) || handle.is_finished());
            token.cancel();
            if is_interruptible(row) {
                // Unlike the watchdog, this lets the test name a call that does not end.
                let mut looks = 0..200_000;
                until(|| handle.is_finished() || looks.next().is_none());
                went_on = !handle.is_finished();
            }
            caller = Some(handle);
        });
        assert!(!went_on, "{row} ignores a token");
        caller.unwrap().join().unwrap()
    })
}

#[test]
fn token_ends_every_interruptible_call_and_no_other() {
    let _dog = watchdog();
    for row in calls::all() {
        let token = CancelToken::new();
        // First while the call sleeps, and then before it begins.
        for _ in 0..2 {
            let stage = row.stage();
            let (succeeded, left_flag) = cancel_asleep(&row, &*stage, &token);
            assert!(!left_flag, "{row} let a token set the flag");
            // A sleep's row calls an interrupt a success. A scoped task is under the token too, and a
            // wait for one that has been cancelled succeeds.
            let waits_for_scoped_task = row.to_string().contains("|task| task.wait");
            if row.scene.obstacle != Obstacle::Permanent && !waits_for_scoped_task {
                assert_eq!(succeeded, !is_interruptible(&row), "{row}");
            }
        }
    }
}

#[test]
fn token_that_is_not_cancelled_changes_no_call_and_costs_no_allocation() {
    let _dog = watchdog();
    let root = CancelToken::new();
    for row in calls::all() {
        let call = |stage: &dyn Stage, limit| {
            let token = root.child();
            heap_use(|| token.run(|| stage.call(Limit::after(limit))))
        };
        if row.scene.obstacle != Obstacle::Permanent {
            let stage = row.stage();
            let (calls, succeeded) = stage.outlast(|| call(&*stage, LONG));
            assert!(succeeded, "{row}");
            assert!(
                calls == 0 || row.scene.heap_use != PLAIN.heap_use,
                "{row} allocates"
            );
        } else {
            assert!(!call(&*row.stage(), BRIEF).1, "{row}");
        }
    }
}
