//! The syntax of [`select!`](crate::select!).

#![forbid(unsafe_code)]

/// Waits until one of several operations can go ahead, does it, and runs its arm.
///
/// ```
/// use concurrent::{channel, select};
/// use std::time::Duration;
///
/// let (jobs, inbox) = channel::unbounded();
/// let (results, answers) = channel::bounded(1);
/// jobs.send(6)?;
///
/// let mut latest = 0;
/// loop {
///     select! {
///         recv(inbox) -> job => latest = job? * 7,
///         send(results, latest) -> sent => sent?,
///         default(Duration::from_millis(10)) => break,
///     }?;
/// }
/// assert_eq!((latest, answers.len()), (42, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// | Arm | Is ready when | Gives |
/// |---|---|---|
/// | `recv(receiver) -> pattern => body` | The channel has a value, or is closed and empty | `Result<T, TakeError>` |
/// | `send(sender, value) -> pattern => body` | The channel has room, or is closed | `Result<(), PutError<T>>` |
/// | `future(future) -> pattern => body` | The future is | Its output |
/// | `default => body` | No other arm is | |
/// | `default(timeout) => body` | No other arm has been for that `Duration` | |
///
/// Exactly one arm runs, and each of those that are ready is equally likely. The select's value is
/// `Ok` of that arm's body, which may also `break`, `continue`, `return` or use `?`. For operations
/// that are known only at run time, use [`Select`](crate::channel::Select).
///
/// The ends, the futures and the timeout are evaluated once, before the wait. The futures are polled on
/// the calling thread, and dropped before a body runs. So a future arm suits any future that loses
/// nothing when it is dropped, or a `&mut` of one that is kept:
///
/// ```
/// use concurrent::{CountDownLatch, channel, select};
///
/// let (stop, jobs) = (CountDownLatch::new(1), channel::never::<u32>());
/// stop.count_down();
/// let job = select! {
///     recv(jobs) -> job => job.ok(),
///     future(stop.wait_async()) -> () => None,
/// };
/// assert_eq!(job, Ok(None));
/// ```
///
/// A select allocates only if it has to wait or polls a future.
///
/// # Send arms
///
/// A send arm's `value` is evaluated only once the arm has been chosen, and meanwhile its place in the
/// channel is kept. If the expression panics or jumps away, the place is freed, and a receiver goes on
/// waiting.
///
/// On a rendezvous the place is a receiver. A thread that receives there waits for `value`, whatever
/// its timeout, so keep the expression short. A future does not wait: if it is dropped after it has met
/// the arm, or gets another sender's value first, this value stays in the channel for the next receive.
///
/// # Errors
///
/// Fails with [`Interrupted`](crate::Interrupted), and runs no arm, if the interrupt flag is set on
/// entry or during the wait. That holds for a select with a `default` too.
///
/// # Mistakes
///
/// A mistake in the syntax is a compile error that names it, such as an arm with no pattern:
///
/// ```compile_fail
/// let inbox = concurrent::channel::never::<u8>();
/// concurrent::select! { recv(inbox) => {} };
/// ```
///
/// Or a second `default`:
///
/// ```compile_fail
/// concurrent::select! { default => {} default => {} };
/// ```
#[macro_export]
macro_rules! select {
    ($($arms:tt)*) => {
        $crate::__select!(@arms Random [] [] $($arms)*)
    };
}

/// Like [`select!`], but of the arms that are ready it chooses the first, so a busy arm starves those
/// after it.
///
/// ```
/// use concurrent::{channel, select_biased};
///
/// let [(alarms, alarm_queue), (jobs, job_queue)] = [1, 1].map(channel::bounded);
/// jobs.send("sweep")?;
/// alarms.send("fire")?;
/// let first = select_biased! {
///     recv(alarm_queue) -> alarm => alarm?,
///     recv(job_queue) -> job => job?,
/// }?;
/// assert_eq!(first, "fire");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Fails as `select!` does.
#[macro_export]
macro_rules! select_biased {
    ($($arms:tt)*) => {
        $crate::__select!(@arms InOrder [] [] $($arms)*)
    };
}

/// Reads the arms one at a time. It carries the bias, the arms so far, and the `default` if there has
/// been one. Hygiene makes each arm's `arm` and `output` variables of their own.
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    (@arms $bias:ident [] []) => {
        compile_error!("`select!` needs at least one arm")
    };
    (@arms $bias:ident
        [$({ $arm:ident $output:ident $kind:ident ($operand:expr) $value:tt ($pattern:pat) $body:tt })*]
        [$({ ($limit:expr) $otherwise:tt })?]
    ) => {
        // A `match` keeps the operands' temporaries alive.
        match ($($crate::__select!(@operand $kind $operand),)*) {
            ($($arm,)*) => {
                $(let mut $output = ::core::option::Option::None;)*
                let outcome = {
                    let limit = $crate::__select!(@limit $($limit)?);
                    $(let $arm = ::core::pin::pin!($arm);)*
                    $(let mut $arm = $crate::channel::__select::$kind::new($arm, &mut $output);)*
                    let bias = $crate::channel::__select::Bias::$bias;
                    $crate::channel::__select::select([$($arm.erased()),*], bias, limit)
                };
                // The only output is moved out below. With nothing to drop, the others borrow nothing.
                $(let $output = ::core::mem::ManuallyDrop::new($output);)*
                match outcome {
                    ::core::result::Result::Err(error) => ::core::result::Result::Err(error),
                    ::core::result::Result::Ok(_timed_out) => ::core::result::Result::Ok(
                        $(if $output.is_some() {
                            let $output = $crate::channel::__select::chosen($output);
                            let $output = $crate::__select!(@output $output $value);
                            // Only as an arm of a `match` may a body have braces that it does not need.
                            match $output { $pattern => $body }
                        } else)* $(if _timed_out { match () { () => $otherwise } } else)? {
                            $crate::channel::__select::no_arm()
                        }
                    ),
                }
            }
        }
    };

    (@arms $bias:ident $arms:tt $default:tt
        recv($receiver:expr $(,)?) -> $pattern:pat => $($rest:tt)*
    ) => {
        $crate::__select!(@body $bias $arms $default (Recv ($receiver) () ($pattern)) $($rest)*)
    };
    (@arms $bias:ident $arms:tt $default:tt
        send($sender:expr, $value:expr $(,)?) -> $pattern:pat => $($rest:tt)*
    ) => {
        $crate::__select!(@body $bias $arms $default (Send ($sender) ($value) ($pattern)) $($rest)*)
    };
    (@arms $bias:ident $arms:tt $default:tt
        future($future:expr $(,)?) -> $pattern:pat => $($rest:tt)*
    ) => {
        $crate::__select!(@body $bias $arms $default (Await ($future) () ($pattern)) $($rest)*)
    };
    (@arms $bias:ident $arms:tt [] default $(())? => $($rest:tt)*) => {
        $crate::__select!(@body $bias $arms [] [$crate::channel::__select::Limit::Now] $($rest)*)
    };
    (@arms $bias:ident $arms:tt [] default($timeout:expr $(,)?) => $($rest:tt)*) => {
        $crate::__select!(@body $bias $arms []
            [$crate::channel::__select::Limit::For($timeout)] $($rest)*)
    };
    (@arms $bias:ident $arms:tt $default:tt $($rest:tt)*) => {
        $crate::__select!(@mistake $default $($rest)*)
    };

    (@body $bias:ident [$($arms:tt)*] $default:tt ($($head:tt)*) $body:expr $(, $($rest:tt)*)?) => {
        $crate::__select!(@arms $bias [$($arms)* { arm output $($head)* $body }] $default $($($rest)*)?)
    };
    (@body $bias:ident $arms:tt [] [$limit:expr] $body:expr $(, $($rest:tt)*)?) => {
        $crate::__select!(@arms $bias $arms [{ ($limit) $body }] $($($rest)*)?)
    };
    (@body $bias:ident $arms:tt $default:tt $head:tt $body:expr; $($rest:tt)*) => {
        compile_error!("an arm of `select!` ends with a comma, not a semicolon")
    };
    (@body $bias:ident [$($arms:tt)*] $default:tt ($($head:tt)*) $body:block $($rest:tt)*) => {
        $crate::__select!(@arms $bias [$($arms)* { arm output $($head)* $body }] $default $($rest)*)
    };
    (@body $bias:ident $arms:tt [] [$limit:expr] $body:block $($rest:tt)*) => {
        $crate::__select!(@arms $bias $arms [{ ($limit) $body }] $($rest)*)
    };
    (@body $($rest:tt)*) => {
        compile_error!("after `=>`, an arm of `select!` needs a block, or an expression and a comma")
    };

    (@operand Recv $receiver:expr) => { $crate::channel::__select::receiver(&$receiver) };
    (@operand Send $sender:expr) => { $crate::channel::__select::sender(&$sender) };
    (@operand Await $future:expr) => { ::core::future::IntoFuture::into_future($future) };

    (@limit) => { $crate::channel::__select::Limit::Never };
    (@limit $limit:expr) => { $limit };

    (@output $output:ident ()) => { $output };
    (@output $place:ident ($value:expr)) => { $place.send($value) };

    (@mistake [$default:tt] default $($rest:tt)*) => {
        compile_error!("`select!` can have only one `default` arm")
    };
    (@mistake $default:tt default $(($($timeout:tt)*))? -> $($rest:tt)*) => {
        compile_error!("a `default` arm gives nothing, so it has no `-> pattern`")
    };
    (@mistake $default:tt default $($rest:tt)*) => {
        compile_error!("expected `default => body` or `default(timeout) => body`")
    };
    (@mistake $default:tt $name:ident $operands:tt => $($rest:tt)*) => {
        compile_error!(concat!(
            "expected `-> pattern` before `=>`, as in `", stringify!($name), "(..) -> _ => body`"
        ))
    };
    (@mistake $default:tt recv $($rest:tt)*) => {
        compile_error!("expected `recv(receiver) -> pattern => body`")
    };
    (@mistake $default:tt send $($rest:tt)*) => {
        compile_error!("expected `send(sender, value) -> pattern => body`")
    };
    (@mistake $default:tt future $($rest:tt)*) => {
        compile_error!("expected `future(future) -> pattern => body`")
    };
    (@mistake $default:tt $other:tt $($rest:tt)*) => {
        compile_error!(concat!(
            "expected `recv`, `send`, `future` or `default`, but found `", stringify!($other), "`"
        ))
    };
}
