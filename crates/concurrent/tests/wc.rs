//! The `wc` example, run as a user would run it.

#![cfg(all(unix, not(aqs_loom)))]

extern crate support;

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use support::watchdog;

/// An empty folder for one test.
fn folder(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("wc").join(name);
    let _ = fs::remove_dir_all(&path);
    fs::create_dir_all(&path).unwrap();
    path
}

/// Returns the exit code, stdout and stderr. A plain `cargo test` builds the example beside us.
fn wc(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let program = std::env::current_exe()
        .unwrap()
        .with_file_name("../examples/wc");
    let output = support::command(&program)
        .current_dir(folder)
        .args(arguments)
        .output();
    let output = output.expect("the example is built: run `cargo test` with no `--test`");
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn counts_regular_files_and_follows_only_named_links() {
    let _dog = watchdog();
    let root = folder("tree");
    fs::create_dir_all(root.join("tree/deep")).unwrap();
    for n in 0..200 {
        fs::write(root.join(format!("tree/deep/{n}")), b"one\n\xfftwo\nrest").unwrap();
    }
    fs::write(root.join("tree/large"), "line\n".repeat(50_000)).unwrap();
    fs::write(root.join("tree/empty"), "").unwrap();
    symlink("large", root.join("tree/link")).unwrap();
    symlink(".", root.join("tree/loop")).unwrap();
    assert_eq!(
        wc(&root, &["tree"]),
        (0, "50400 252600 total\n".into(), String::new())
    );
    let in_time = wc(&root, &["--deadline-ms", "3600000", "tree/link"]);
    assert_eq!(in_time, (0, "50000 250000 total\n".into(), String::new()));
}

#[test]
fn missing_path_is_named_and_the_rest_is_counted() {
    let _dog = watchdog();
    let root = folder("missing");
    fs::write(root.join("here"), "a\n").unwrap();
    let (code, out, err) = wc(&root, &["gone", "here"]);
    assert_eq!((code, out.as_str()), (1, "1 2 total\n"));
    assert!(err.starts_with("wc: gone: "), "{err}");
}

#[test]
fn deadline_interrupts_a_worker_in_the_middle_of_a_file() {
    let _dog = watchdog();
    let root = folder("deadline");
    File::create(root.join("sparse"))
        .unwrap()
        .set_len(1 << 40)
        .unwrap();
    let (code, out, err) = wc(&root, &["--deadline-ms", "20", "sparse"]);
    fs::remove_dir_all(root).unwrap();
    assert_eq!((code, out.as_str()), (1, ""));
    assert!(err.contains("deadline"), "{err}");
}

#[test]
fn bad_arguments_print_the_usage() {
    let _dog = watchdog();
    let root = folder("usage");
    for arguments in [&[][..], &["--deadline-ms"], &["--deadline-ms", "soon", "."]] {
        let (code, _, err) = wc(&root, arguments);
        assert!(
            code == 2 && err.starts_with("usage: "),
            "{arguments:?}: {err}"
        );
    }
}

#[test]
fn pipe_is_counted_and_the_deadline_ends_one_that_never_does() {
    let _dog = watchdog();
    let root = folder("pipe");
    let pipe = root.join("pipe");
    let name = std::ffi::CString::new(pipe.to_str().unwrap()).unwrap();
    // SAFETY: the name ends in a NUL.
    assert_eq!(unsafe { libc::mkfifo(name.as_ptr(), 0o600) }, 0);
    std::thread::scope(|threads| {
        threads.spawn(|| fs::write(&pipe, "one\ntwo\n").unwrap());
        assert_eq!(
            wc(&root, &["pipe"]),
            (0, "2 8 total\n".into(), String::new())
        );
    });
    for has_writer in [false, true] {
        let open = || File::options().read(true).write(true).open(&pipe).unwrap();
        let _silent = has_writer.then(open);
        let (code, out, err) = wc(&root, &["--deadline-ms", "20", "pipe"]);
        assert_eq!((code, out.as_str()), (1, ""));
        assert!(
            err.contains("deadline") && err.lines().count() == 1,
            "{err}"
        );
    }
}
