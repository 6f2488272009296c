//! Every interruptible call obeys a token, and no other call does. Also the rows for a token's own
//! waits, and for I/O.

use park::CancelToken;
use support::*;

use crate::table::{Limit, Obstacle, PLAIN, Row, Stage, rows, scene};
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
