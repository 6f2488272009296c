//! The `wc` example on a tree of small files, and the same walk and count on other pools.

#[allow(dead_code, reason = "its `main` is not called")]
#[path = "../../../crates/concurrent/examples/wc.rs"]
mod wc;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use std::{fs, thread};

use aqs_benches::{Rng, Sample, Trial};

use wc::Totals;

const FILES: u64 = 4_000;

/// The tree, and how many lines it has. Each file has up to 100.
static TREE: LazyLock<(PathBuf, i64)> = LazyLock::new(|| {
    let (root, mut rng) = (
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("small-files"),
        Rng::new(0),
    );
    let write = |n: u64| {
        let (folder, lines) = (root.join(format!("{}/{}", n % 10, n % 200)), rng.below(100));
        fs::create_dir_all(&folder).unwrap();
        let text = "a line of about the length of source code\n".repeat(lines as usize);
        let file = folder.join(n.to_string());
        // Writing afresh would have the system flush the files during the measurement.
        if fs::read_to_string(&file).ok().as_ref() != Some(&text) {
            fs::write(file, text).unwrap();
        }
        i64::from(lines)
    };
    let lines = (0..FILES).map(write).sum();
    (root, lines)
});

/// An operation is one file. The time includes starting the pool and ending it.
pub fn count(trial: &Trial, program: fn(&Path) -> i64) -> Sample {
    let (root, lines) = &*TREE;
    trial.once(FILES, || assert_eq!(program(root), *lines))
}

pub fn ours(root: &Path) -> i64 {
    wc::count_all(&[root.to_owned()], Duration::MAX)
        .unwrap()
        .lines
        .sum()
}

pub fn on_rayon(root: &Path) -> i64 {
    let (pool, totals) = (
        rayon::ThreadPoolBuilder::new().build().unwrap(),
        &Totals::default(),
    );
    pool.scope(|scope| totals.walk(root, |file| scope.spawn(move |_| totals.count(&file))));
    totals.lines.sum()
}

pub fn on_threadpool(root: &Path) -> i64 {
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let (pool, totals) = (
        threadpool::ThreadPool::new(threads),
        Arc::<Totals>::default(),
    );
    let (sender, receiver) = crossbeam_channel::bounded::<PathBuf>(256);
    for _ in 0..threads {
        let (files, totals) = (receiver.clone(), Arc::clone(&totals));
        pool.execute(move || files.iter().for_each(|file| totals.count(&file)));
    }
    totals.walk(root, move |file| sender.send(file).unwrap());
    pool.join();
    totals.lines.sum()
}
