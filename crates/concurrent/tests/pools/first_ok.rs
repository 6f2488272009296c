//! Taking the first success.

use concurrent::park::{self, CancelToken};
use concurrent::{ScopeError, ThreadPool};

use crate::Count;
use crate::support::{LONG, until, watchdog};

#[test]
fn first_success_cancels_the_rest_and_returns_when_they_have_stopped() {
    let _dog = watchdog();
    let (pool, started, stopped) = (ThreadPool::fixed(3), Count::default(), Count::default());
    let outcome = pool.first_ok(0.., |n| match n {
        0 | 1 => {
            started.add();
            (0..2).for_each(|_| _ = park::sleep(LONG).unwrap_err());
            Ok(stopped.add())
        }
        2..1000 => Err(()),
        _ => {
            until(|| started.get() == 2);
            Ok(n)
        }
    });
    assert_eq!(
        (outcome, stopped.get(), park::interrupted()),
        (Ok(1000), 2, false)
    );
}

#[test]
fn errors_come_in_input_order_and_no_items_give_none() {
    let _dog = watchdog();
    let pool = ThreadPool::fixed(3);
    for count in [0, 1, 2000] {
        let errors = ScopeError::Failed(Vec::from_iter(0..count));
        assert_eq!(pool.first_ok(0..count, Err::<(), _>), Err(errors));
    }
}

#[test]
fn token_of_the_caller_and_a_shutdown_fail_the_call() {
    let _dog = watchdog();
    let (pool, token) = (ThreadPool::fixed(2), CancelToken::new());
    let call = |_| (token.cancel(), park::sleep(LONG)).1;
    assert_eq!(
        token.run(|| pool.first_ok(0..2, call)),
        Err(ScopeError::Interrupted)
    );
    pool.shutdown();
    assert_eq!(pool.first_ok(0..2, Ok::<_, ()>), Err(ScopeError::Cancelled));
}

/// Two of the replicas never answer, so only a cancelled read lets the call return.
#[cfg(all(feature = "io", any(unix, windows)))]
#[test]
fn first_answer_of_three_replicas_ends_the_reads_of_the_others() {
    use std::io::{self, Read, Write};
    use std::net::{TcpListener, TcpStream};

    use concurrent::is_interrupt;
    use park::io::Interruptible;

    let _dog = watchdog();
    let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let addresses = listeners.each_ref().map(|own| own.local_addr().unwrap());
    let (asked, cancelled) = (Count::default(), Count::default());
    let ask = |address| -> io::Result<String> {
        let (mut stream, mut answer) =
            (Interruptible::<TcpStream>::connect(address)?, String::new());
        asked.add();
        let read = stream.read_to_string(&mut answer);
        if read.as_ref().is_err_and(is_interrupt) {
            cancelled.add();
        }
        read.map(|_| answer)
    };
    std::thread::scope(|threads| {
        threads.spawn(|| {
            let (mut stream, _) = listeners[1].accept().unwrap();
            until(|| asked.get() == 3);
            stream.write_all(b"from the second").unwrap();
        });
        let answer = ThreadPool::fixed(3).first_ok(addresses, ask).unwrap();
        assert_eq!((answer.as_str(), cancelled.get()), ("from the second", 2));
    });
}
