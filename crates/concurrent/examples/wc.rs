//! Counts the lines and bytes of every regular file under some paths, on several threads.
//!
//! ```text
//! cargo run --release --example wc -- [--deadline-ms N] PATH...
//! ```
//!
//! One task of a scope walks the paths and spawns a task for each file. The pool's queue is
//! bounded, so when the walk gets too far ahead it counts a file itself. The deadline cancels the
//! scope.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use concurrent::{ArrayBlockingQueue, LongAdder, ThreadPool, WaitError, park};

/// What the tasks share. The benchmarks use it too, with other pools.
#[derive(Default)]
pub(crate) struct Totals {
    pub(crate) lines: LongAdder,
    pub(crate) bytes: LongAdder,
    failed: AtomicBool,
}

impl Totals {
    /// Names the path on stderr if there is an error, and lets the count go on.
    fn report<T>(&self, path: &Path, result: io::Result<T>) -> Option<T> {
        let complain = |error: &io::Error| {
            self.failed.store(true, Relaxed);
            // Unlike `eprintln!`, this does not panic if nobody reads stderr.
            let _ = writeln!(io::stderr(), "wc: {}: {error}", path.display());
        };
        result.inspect_err(complain).ok()
    }

    /// Calls `visit` on each file, until an interrupt. Follows a symbolic link only if it is
    /// `root`.
    pub(crate) fn walk(&self, root: &Path, mut visit: impl FnMut(PathBuf)) {
        let kind = fs::metadata(root).map(|meta| meta.file_type());
        let (mut pending, me) = (vec![(kind, root.to_owned())], park::current());
        while let Some((kind, path)) = pending.pop()
            && !me.is_interrupted()
        {
            match self.report(&path, kind) {
                Some(kind) if kind.is_file() => visit(path),
                Some(kind) if kind.is_dir() => {
                    let entries = self
                        .report(&path, fs::read_dir(&path))
                        .into_iter()
                        .flatten();
                    let entries = entries.filter_map(|entry| self.report(&path, entry));
                    pending.extend(entries.map(|entry| (entry.file_type(), entry.path())));
                }
                _ => {}
            }
        }
    }

    /// Adds one file, until an interrupt.
    pub(crate) fn count(&self, path: &Path) {
        let read = |mut file: File| {
            let (mut buffer, me) = ([0; 1 << 14], park::current());
            while !me.is_interrupted()
                && let length @ 1.. = file.read(&mut buffer)?
            {
                let lines = buffer[..length].iter().filter(|&&byte| byte == b'\n');
                self.lines.add(lines.count() as i64);
                self.bytes.add(length as i64);
            }
            Ok(())
        };
        self.report(path, File::open(path).and_then(read));
    }
}

pub(crate) fn count_all(roots: &[PathBuf], limit: Duration) -> Result<Totals, WaitError> {
    let builder = ThreadPool::builder().queue(ArrayBlockingQueue::new(256));
    let pool = builder.build().expect("these settings are valid");
    // A thread that is started later can be left for milliseconds on the CPU of the walk.
    let _ = pool.prestart();
    let totals = Totals::default();
    pool.scope_for(limit, |scope| {
        let totals = &totals;
        let walk = scope.spawn(move || {
            for root in roots {
                totals.walk(root, |file| _ = scope.spawn(move || totals.count(&file)));
            }
        });
        // A pool that cannot start a thread cancels its tasks.
        if pool.stats().largest == 0 && !scope.is_cancelled() {
            totals.report(&roots[0], walk.join().map_err(io::Error::other));
        }
    })?;
    Ok(totals)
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
    let Ok(totals) = count_all(&paths, limit) else {
        let limit = limit.as_millis();
        eprintln!("wc: interrupted: the deadline of {limit} ms passed");
        return ExitCode::FAILURE;
    };
    println!("{} {} total", totals.lines.sum(), totals.bytes.sum());
    ExitCode::from(u8::from(totals.failed.into_inner()))
}
