//! Counts the lines and bytes of every regular file under some paths, on several threads.
//!
//! ```text
//! cargo run --release --example wc -- [--deadline-ms N] PATH...
//! ```
//!
//! One thread walks the paths and gives a pool a task for each file. The pool's queue is bounded,
//! so the walk waits when it gets too far ahead. At the deadline, the pool is stopped.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use concurrent::{ArrayBlockingQueue, LongAdder, RejectionPolicy, ThreadPool, park};

static LINES: LongAdder = LongAdder::new();
static BYTES: LongAdder = LongAdder::new();
static FAILED: AtomicBool = AtomicBool::new(false);

/// Names the path on stderr if there is an error, and lets the count go on.
fn report<T>(path: &Path, result: io::Result<T>) -> Option<T> {
    let complain = |error: &io::Error| {
        FAILED.store(true, Relaxed);
        // Unlike `eprintln!`, this does not panic if nobody reads stderr.
        let _ = writeln!(io::stderr(), "wc: {}: {error}", path.display());
    };
    result.inspect_err(complain).ok()
}

/// Follows a symbolic link only where it is named on the command line.
fn walk(root: PathBuf, pool: &ThreadPool) {
    let mut pending = vec![(fs::metadata(&root).map(|meta| meta.file_type()), root)];
    while let Some((kind, path)) = pending.pop()
        && !pool.is_shutdown()
    {
        match report(&path, kind) {
            Some(kind) if kind.is_file() => {
                let file = path.clone();
                let accepted = pool.execute(move || _ = report(&file, count(&file)));
                if !pool.is_shutdown() {
                    report(&path, accepted.map_err(io::Error::other));
                }
            }
            Some(kind) if kind.is_dir() => {
                let entries = report(&path, fs::read_dir(&path)).into_iter().flatten();
                let entries = entries.filter_map(|entry| report(&path, entry));
                pending.extend(entries.map(|entry| (entry.file_type(), entry.path())));
            }
            _ => {}
        }
    }
}

/// Stops early on an interrupt.
fn count(path: &Path) -> io::Result<()> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    while !park::current().is_interrupted() && !file.fill_buf()?.is_empty() {
        let chunk = file.buffer();
        let lines = chunk.iter().filter(|&&byte| byte == b'\n').count();
        LINES.add(lines as i64);
        BYTES.add(chunk.len() as i64);
        file.consume(chunk.len());
    }
    Ok(())
}

fn parse_arguments() -> Option<(Duration, Vec<PathBuf>)> {
    let (mut limit, mut paths) = (Duration::MAX, Vec::new());
    let mut arguments = std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        if argument == "--deadline-ms" {
            limit = Duration::from_millis(arguments.next()?.to_str()?.parse().ok()?);
        } else {
            paths.push(argument.into());
        }
    }
    (!paths.is_empty()).then_some((limit, paths))
}

fn main() -> ExitCode {
    let Some((limit, paths)) = parse_arguments() else {
        eprintln!("usage: wc [--deadline-ms N] PATH...");
        return ExitCode::from(2);
    };
    let pool = ThreadPool::builder()
        .queue(ArrayBlockingQueue::new(64))
        .rejection_policy(RejectionPolicy::Block)
        .build()
        .expect("these settings are valid");
    let in_time = thread::scope(|scope| {
        scope.spawn(|| {
            paths.into_iter().for_each(|root| walk(root, &pool));
            pool.shutdown();
        });
        let in_time = pool.await_termination_for(limit).is_ok();
        pool.shutdown_now();
        in_time
    });
    if !in_time {
        eprintln!(
            "wc: interrupted: the deadline of {} ms passed",
            limit.as_millis()
        );
        return ExitCode::FAILURE;
    }
    println!("{} {} total", LINES.sum(), BYTES.sum());
    ExitCode::from(u8::from(FAILED.load(Relaxed)))
}
