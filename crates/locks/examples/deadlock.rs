//! Provokes a deadlock, prints the report, and recovers by interrupting one of the threads.
//!
//! ```text
//! cargo run --example deadlock --features diagnostics
//! ```

use std::sync::Barrier;
use std::thread::Builder;
use std::time::Duration;

use locks::{Interrupted, Lock, Mutex, diagnostics, park};

static ACCOUNTS: [Mutex<i64>; 2] = [Mutex::new(100), Mutex::new(100)];
/// Makes sure that each transfer holds its first account before either asks for its second.
static BAD_LUCK: Barrier = Barrier::new(2);

/// The bug: opposite transfers lock the accounts in opposite orders.
fn transfer(from: usize, to: usize, amount: i64) -> Result<(), Interrupted> {
    let mut source = ACCOUNTS[from].lock_interruptibly()?;
    BAD_LUCK.wait();
    let mut target = ACCOUNTS[to].lock_interruptibly()?;
    *source -= amount;
    *target += amount;
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let named = |name: &str| Builder::new().name(name.to_owned());
    let transfers = [
        park::spawn_with(named("rent"), || transfer(0, 1, 30))?,
        park::spawn_with(named("refund"), || transfer(1, 0, 5))?,
    ];

    while !transfers.iter().all(park::JoinHandle::is_finished) {
        park::sleep(Duration::from_millis(10))?;
        for deadlock in diagnostics::deadlocks() {
            print!("{deadlock}");
            deadlock.interrupt_one();
        }
    }

    for transfer in transfers {
        let thread = transfer.thread().clone();
        let name = thread.name().unwrap_or_default();
        match transfer.join().expect("a transfer does not panic") {
            Ok(()) => println!("{name}: done"),
            Err(Interrupted) => println!("{name}: called off"),
        }
    }
    println!(
        "balances: {:?}",
        ACCOUNTS.each_ref().map(|account| *account.lock())
    );
    Ok(())
}
