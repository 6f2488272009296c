//! What the macro accepts, and what it says about the rest.

#![forbid(unsafe_code)]

use std::future::{pending, ready};
use std::num::ParseIntError;
use std::sync::Arc;
use std::time::Duration;

use concurrent::{channel, select};
use support::*;

#[test]
fn each_mistake_is_named() {
    // This stands in for the real one, so that the message is a value.
    macro_rules! compile_error {
        ($message:expr) => {
            $message
        };
    }
    let cases = [
        (select! {}, "at least one arm"),
        (select! { receive(r) -> _ => {} }, "but found `receive`"),
        (select! { recv(r) -> _ => {} 7 }, "but found `7`"),
        (
            select! { recv(r) => {} },
            "`-> pattern` before `=>`, as in `recv(",
        ),
        (
            select! { recv(r, 1) -> _ => {} },
            "`recv(receiver) -> pattern",
        ),
        (select! { recv(r) -> v {} }, "`recv(receiver) -> pattern"),
        (
            select! { send(s) -> _ => {} },
            "`send(sender, value) -> pattern",
        ),
        (
            select! { future() -> _ => {} },
            "`future(future) -> pattern",
        ),
        (
            select! { default => {} default(t) => {} },
            "only one `default`",
        ),
        (select! { default -> _ => {} }, "no `-> pattern`"),
        (
            select! { default(1, 2) => {} },
            "`default(timeout) => body`",
        ),
        (select! { recv(r) -> _ => f(); }, "not a semicolon"),
        (
            select! { recv(r) -> _ => f() default => {} },
            "an expression and a comma",
        ),
        (select! { recv(r) -> _ => }, "needs a block"),
    ];
    for (message, part) in cases {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn body_may_leave_the_loop_or_the_function() {
    fn sum(words: &[&'static str]) -> Result<u32, ParseIntError> {
        let ((sender, receiver), mut sum) = (channel::unbounded(), 0);
        words.iter().for_each(|&word| sender.send(word).unwrap());
        loop {
            select! {
                recv(receiver) -> word => match word.unwrap() {
                    "skip" => continue,
                    "stop" => return Ok(sum),
                    number => sum += number.parse::<u32>()?,
                },
                default => break,
            }
            .unwrap();
        }
        Ok(sum + 100)
    }
    assert_eq!(sum(&["1", "skip", "2"]), Ok(103));
    assert_eq!(sum(&["1", "stop", "2"]), Ok(1));
    assert!(sum(&["x"]).is_err());
}

#[test]
#[deny(warnings)]
fn select_whose_bodies_all_diverge_draws_no_warning() {
    let mut turns = 0;
    while turns < 3 {
        turns += 1;
        let _: Result<(), _> = select! {
            future(pending::<()>()) -> () => break,
            default => continue,
        };
    }
    assert_eq!(turns, 3);
}

#[test]
fn body_may_use_what_another_arm_would_have_moved_or_borrowed() {
    let ((full, _kept), (sender, mut receiver)) = (channel::bounded(0), channel::bounded(1));
    let (value, mut count) = (String::from("mine"), 0);
    sender.send(()).unwrap();
    let kept = select! {
        send(full, value) -> _ => panic!(),
        future(async { count += 1; pending::<()>().await }) -> () => panic!(),
        recv(receiver) -> _ => {
            (receiver, count) = (channel::never(), 5);
            drop(full);
            value
        }
    };
    assert_eq!((kept.unwrap().as_str(), count), ("mine", 5));
    assert_eq!(receiver.capacity(), Some(0));
}

#[test]
fn operand_may_be_a_temporary_or_a_pointer_and_is_evaluated_once() {
    let ((sender, receiver), mut evaluated) = (channel::bounded(1), 0);
    let (sender, receiver) = (Box::new(sender), Arc::new(receiver));
    let outcome = select! {
        default({ evaluated += 1; LONG },) => panic!(),
        recv({ evaluated += 1; channel::after(LONG) },) -> _ => { panic!() }
        recv(&&receiver) -> _ => { panic!() },
        send(sender, 7,) -> sent => sent,
    };
    assert_eq!((outcome, evaluated), (Ok(Ok(())), 2));
    assert_eq!(select!(future(ready((1, 2))) -> (a, b) => a + b), Ok(3));
    assert_eq!(select!(default() => 1), Ok(1));
    assert_eq!(select!(default(Duration::ZERO) => 2), Ok(2));
}
