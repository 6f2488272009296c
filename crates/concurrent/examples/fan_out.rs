//! Builds a page from three blocking requests, which share one deadline and fail together.
//!
//! ```text
//! cargo run --example fan_out
//! ```

use std::error::Error;
use std::time::{Duration, Instant};

use concurrent::{ThreadPool, park};

const DEADLINE: Duration = Duration::from_millis(500);

/// A service, how many milliseconds it takes, and whether it then succeeds.
type Request = (&'static str, u64, bool);

/// Stands in for a call that waits on a queue, a lock or a condition, which an interrupt ends.
fn fetch((service, millis, works): Request) -> Result<String, String> {
    if park::sleep(Duration::from_millis(millis)).is_err() {
        println!("  {service}: cancelled");
        return Ok(String::new());
    }
    works
        .then(|| format!("<{service}>"))
        .ok_or(format!("{service} is down"))
}

fn page(pool: &ThreadPool, requests: [Request; 3]) -> Result<String, Box<dyn Error>> {
    let replies = pool.scope_for(DEADLINE, |scope| {
        let ask = |request| scope.spawn(move || fetch(request).inspect_err(|_| scope.cancel()));
        requests.map(ask).map(|handle| handle.join())
    })?;
    // A request that was cancelled before it started has no reply, but then another has an error.
    Ok(replies.into_iter().flatten().collect::<Result<_, _>>()?)
}

fn main() {
    let pool = ThreadPool::cached();
    for (story, orders, adverts) in [
        ("All are well", ("orders", 30, true), 20),
        ("One fails", ("orders", 30, false), 60_000),
        ("One is too slow", ("orders", 30, true), 60_000),
    ] {
        println!("{story}:");
        let start = Instant::now();
        match page(
            &pool,
            [("user", 10, true), orders, ("adverts", adverts, true)],
        ) {
            Ok(page) => println!("  {page}, after {:.0?}", start.elapsed()),
            Err(error) => println!("  error: {error}, after {:.0?}", start.elapsed()),
        }
    }
}
