//! Counts the lines and bytes of every regular file under some paths, on several threads.
//!
//! ```text
//! cargo run --release --example wc -- [--deadline-ms N] PATH...
//! ```
//!
//! One thread walks the paths and feeds the workers through a bounded buffer, made of one lock and
//! two conditions. Every wait is interruptible, which is all that the deadline needs.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use condvar::locks::ReentrantLock;
use condvar::{Condvar, Interrupted, park};

struct Buffer<T> {
    items: ReentrantLock<VecDeque<T>>,
    not_full: Condvar,
    not_empty: Condvar,
}

impl<T> Buffer<T> {
    const CAPACITY: usize = 64;

    fn put(&self, item: T) -> Result<(), Interrupted> {
        let mut items = self.items.lock_interruptibly()?;
        self.not_full
            .wait_while_interruptibly(&mut items, |items| items.len() == Self::CAPACITY)?;
        items.borrow_mut().push_back(item);
        self.not_empty.notify_one();
        Ok(())
    }

    fn take(&self) -> Result<T, Interrupted> {
        let mut items = self.items.lock_interruptibly()?;
        loop {
            if let Some(item) = items.borrow_mut().pop_front() {
                self.not_full.notify_one();
                return Ok(item);
            }
            self.not_empty.wait_interruptibly(&mut items)?;
        }
    }
}

/// `None` tells one worker to stop.
static FILES: Buffer<Option<PathBuf>> = Buffer {
    items: ReentrantLock::new(VecDeque::new()),
    not_full: Condvar::new(),
    not_empty: Condvar::new(),
};
static LINES: AtomicU64 = AtomicU64::new(0);
static BYTES: AtomicU64 = AtomicU64::new(0);
static FAILED: AtomicBool = AtomicBool::new(false);

/// Names the path on stderr if there is an error, and lets the count go on.
fn report<T>(path: &Path, result: io::Result<T>) -> Option<T> {
    let complain = |error: &io::Error| {
        eprintln!("wc: {}: {error}", path.display());
        FAILED.store(true, Relaxed);
    };
    result.inspect_err(complain).ok()
}

/// Follows a symbolic link only where it is named on the command line.
fn walk(root: PathBuf) -> Result<(), Interrupted> {
    let mut pending = vec![(fs::metadata(&root).map(|meta| meta.file_type()), root)];
    while let Some((kind, path)) = pending.pop() {
        if park::interrupted() {
            return Err(Interrupted);
        }
        match report(&path, kind) {
            Some(kind) if kind.is_file() => FILES.put(Some(path))?,
            Some(kind) if kind.is_dir() => {
                let entries = report(&path, fs::read_dir(&path)).into_iter().flatten();
                let entries = entries.filter_map(|entry| report(&path, entry));
                pending.extend(entries.map(|entry| (entry.file_type(), entry.path())));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Stops early on an interrupt, and leaves the flag for the next `take` to find.
fn count(path: &Path) -> io::Result<()> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    while !park::current().is_interrupted() && !file.fill_buf()?.is_empty() {
        let chunk = file.buffer();
        let lines = chunk.iter().filter(|&&byte| byte == b'\n').count();
        LINES.fetch_add(lines as u64, Relaxed);
        BYTES.fetch_add(chunk.len() as u64, Relaxed);
        file.consume(chunk.len());
    }
    Ok(())
}

fn work() -> Result<(), Interrupted> {
    while let Some(path) = FILES.take()? {
        report(&path, count(&path));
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
    let start = Instant::now();
    let workers = std::thread::available_parallelism().map_or(2, usize::from);
    let mut threads: Vec<_> = (0..workers).map(|_| park::spawn(work)).collect();
    threads.push(park::spawn(move || {
        paths.into_iter().try_for_each(walk)?;
        (0..workers).try_for_each(|_| FILES.put(None))
    }));

    let left = || limit.saturating_sub(start.elapsed());
    let in_time = threads.iter().all(|thread| thread.wait_for(left()).is_ok());
    if !in_time {
        threads
            .iter()
            .for_each(|thread| thread.thread().interrupt());
    }
    for thread in threads {
        let _maybe_interrupted = thread.join().expect("no thread panics");
    }
    if !in_time {
        eprintln!(
            "wc: interrupted: the deadline of {} ms passed",
            limit.as_millis()
        );
        return ExitCode::FAILURE;
    }
    println!("{} {} total", LINES.load(Relaxed), BYTES.load(Relaxed));
    ExitCode::from(u8::from(FAILED.load(Relaxed)))
}
