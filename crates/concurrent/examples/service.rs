//! A tokio service that hands blocking work to a thread pool, and awaits the answers.
//!
//! The channel's bound is the back-pressure: a request waits there, holding up no thread, while the
//! workers are behind. Dropping the last sender is the signal to shut down.

use std::error::Error;
use std::thread;
use std::time::Duration;

use concurrent::ThreadPool;
use concurrent::channel::{self, Sender};

type Failure = Box<dyn Error + Send + Sync>;

const WORKERS: usize = 3;

struct Query {
    account: u64,
    reply: Sender<u64>,
}

/// Stands for a call into a database driver that blocks.
fn look_up_balance(account: u64) -> u64 {
    thread::sleep(Duration::from_millis(5));
    account * 100
}

async fn handle_request(queries: Sender<Query>, account: u64) -> Result<u64, Failure> {
    let (reply, answer) = channel::bounded(1);
    queries.send_async(Query { account, reply }).await?;
    // If the worker panics, it drops `reply`, and this fails instead of waiting for ever.
    Ok(answer.recv_async().await?)
}

fn main() -> Result<(), Failure> {
    let pool = ThreadPool::fixed(WORKERS);
    let (queries, inbox) = channel::bounded::<Query>(4);
    for inbox in std::iter::repeat_n(inbox, WORKERS) {
        pool.execute(move || {
            for Query { account, reply } in inbox {
                // A request that has been cancelled no longer wants its answer.
                let _ = reply.send(look_up_balance(account));
            }
        })?;
    }

    let runtime = tokio::runtime::Builder::new_multi_thread().build()?;
    let total = runtime.block_on(async move {
        let spawn = |account| tokio::spawn(handle_request(queries.clone(), account));
        let mut total = 0;
        for request in Vec::from_iter((1..=20).map(spawn)) {
            total += request.await??;
        }
        Ok::<_, Failure>(total)
    })?;

    // Every sender has gone, so the workers' loops end.
    pool.shutdown();
    pool.await_termination()?;
    println!("20 accounts hold {total}");
    Ok(())
}
