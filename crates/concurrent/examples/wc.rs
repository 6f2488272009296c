//! Counts the lines and bytes of every regular file under some paths, on several threads. A path may
//! also name a pipe, such as `/dev/stdin`.
//!
//! ```text
//! cargo run --release --example wc -- [--deadline-ms N] PATH...
//! ```
//!
//! One task of a scope walks the paths and spawns a task for each file. The pool's queue is
//! bounded, so when the walk gets too far ahead it counts a file itself. The deadline cancels the
//! scope's token, which also ends a wait for a pipe.

use std::convert::Infallible;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use concurrent::{ArrayBlockingQueue, LongAdder, ScopeError, ThreadPool, park};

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

    /// Calls `visit` on each file, until a cancellation. Follows a symbolic link only if it is
    /// `root`.
    pub(crate) fn walk(&self, root: &Path, mut visit: impl FnMut(PathBuf)) {
        let kind = fs::metadata(root).map(|meta| meta.file_type());
        let mut pending = vec![(kind, root.to_owned())];
        while let Some((kind, path)) = pending.pop()
            && !park::interrupted()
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

    /// Adds one regular file, until a cancellation.
    pub(crate) fn count(&self, path: &Path) {
        self.report(path, File::open(path).and_then(|file| self.add(file)));
    }

    /// Adds a pipe or a device, which may keep its reader waiting for ever.
    #[cfg(unix)]
    fn count_stream(&self, path: &Path) {
        let read = || {
            // Opening a named pipe waits for a writer, and nothing can cancel that.
            let ((sender, opened), name) = (concurrent::channel::bounded(1), path.to_owned());
            std::thread::Builder::new().spawn(move || drop(sender.send(File::open(name))))?;
            self.add(park::io::Interruptible::new(opened.recv()??)?)
        };
        match read() {
            Err(error) if concurrent::is_interrupt(&error) => {}
            outcome => _ = self.report(path, outcome),
        }
    }

    fn add(&self, mut input: impl Read) -> io::Result<()> {
        let mut buffer = [0; 1 << 14];
        while !park::interrupted()
            && let length @ 1.. = input.read(&mut buffer)?
        {
            let lines = buffer[..length].iter().filter(|&&byte| byte == b'\n');
            self.lines.add(lines.count() as i64);
            self.bytes.add(length as i64);
        }
        Ok(())
    }
}

pub(crate) fn count_all(
    roots: &[PathBuf],
    limit: Duration,
) -> Result<Totals, ScopeError<Infallible>> {
    let builder = ThreadPool::builder().queue(ArrayBlockingQueue::new(256));
    let pool = builder.build().expect("these settings are valid");
    // A thread that is started later can be left for milliseconds on the CPU of the walk.
    let _ = pool.prestart();
    let totals = Totals::default();
    pool.try_scope_for(limit, |scope| {
        let totals = &totals;
        let count = move |file: PathBuf| {
            scope.spawn(move || {
                totals.count(&file);
                Ok(())
            });
        };
        scope.spawn(move || {
            for root in roots {
                #[cfg(unix)]
                if fs::metadata(root).is_ok_and(|meta| !meta.is_file() && !meta.is_dir()) {
                    totals.count_stream(root);
                }
                totals.walk(root, count);
            }
            Ok(())
        });
        Ok(())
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
    let totals = match count_all(&paths, limit) {
        Ok(totals) => totals,
        Err(ScopeError::TimedOut) => {
            let limit = limit.as_millis();
            eprintln!("wc: interrupted: the deadline of {limit} ms passed");
            return ExitCode::FAILURE;
        }
        Err(_) => {
            eprintln!("wc: no thread could be started");
            return ExitCode::FAILURE;
        }
    };
    println!("{} {} total", totals.lines.sum(), totals.bytes.sum());
    ExitCode::from(u8::from(totals.failed.into_inner()))
}
