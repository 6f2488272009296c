//! Runs the tests of published crates with our stand-ins patched in for parking_lot.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use serde_json::Value;

use crate::command::{Run, cargo};
use crate::workspace::{Workspace, list, text};
use crate::{Result, stand_ins, steps};

/// A published crate. None of the chosen tests connects to anything but its own loopback listener.
struct Subject {
    name: &'static str,
    version: &'static str,
    /// The arguments of `cargo test`.
    tests: &'static str,
    /// Dev-dependencies that only its benchmarks use, and that are slow to build.
    skipped: &'static [&'static str],
}

const SUBJECTS: &[Subject] = &[
    Subject {
        name: "scheduled-thread-pool",
        version: "0.2.8",
        tests: "--lib",
        skipped: &[],
    },
    Subject {
        name: "r2d2",
        version: "0.8.10",
        // That test fails now and then on the real parking_lot too.
        tests: "--lib -- --skip test::events",
        skipped: &[],
    },
    Subject {
        name: "quick_cache",
        version: "0.8.0",
        tests: "--tests --features stats",
        skipped: &["criterion"],
    },
    Subject {
        name: "tokio",
        version: "1.54.2",
        tests: "--features full,test-util --test sync_* --test rt_basic --test rt_threaded \
                --test rt_spawn_blocking --test task_blocking --test time_sleep",
        skipped: &[],
    },
];

/// Whose locks the tests run on.
#[derive(Clone, Copy, PartialEq)]
enum Locks {
    Ours,
    /// The real parking_lot, to show whether a failure is the subject's own.
    Real,
}

pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    let (real, only): (Vec<_>, Vec<_>) = args.iter().partition(|arg| *arg == "--real");
    let locks = if real.is_empty() {
        Locks::Ours
    } else {
        Locks::Real
    };
    let names: Vec<_> = SUBJECTS.iter().map(|subject| subject.name).collect();
    if let Some(unknown) = only.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("there is no crate `{unknown}`; try {}", names.join(", ")).into());
    }
    let chosen = |subject: &&Subject| only.is_empty() || only.iter().any(|n| *n == subject.name);
    let job = |subject: &'static Subject| {
        let label = format!("{} {}", subject.name, subject.version);
        (label, move || try_subject(workspace, subject, locks))
    };
    steps::run_each(SUBJECTS.iter().filter(chosen).map(job).collect())
}

fn try_subject(workspace: &Workspace, subject: &Subject, locks: Locks) -> Result {
    let scratch = workspace.target.join("compat");
    let folder = scratch.join(subject.name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    copy_tree(&download(&scratch, subject)?, &folder)?;
    let manifest = folder.join("Cargo.toml");
    append(&manifest, "\n[workspace]\n")?;
    let in_folder = |args: &str| {
        let mut cargo = cargo(args);
        cargo.env("CARGO_TARGET_DIR", scratch.join("target"));
        cargo.current_dir(&folder);
        cargo
    };
    // This comes first, because `cargo remove` also deletes any patch that is not yet in use.
    for name in subject.skipped {
        in_folder("remove --quiet --dev").arg(name).run()?;
    }
    append(&manifest, &patch(workspace, subject, locks))?;
    // A lock file would keep the real parking_lot in spite of the patch.
    let lock_file = folder.join("Cargo.lock");
    if lock_file.exists() {
        fs::remove_file(lock_file)?;
    }
    if locks == Locks::Ours {
        let metadata = in_folder("metadata --quiet --format-version 1 --all-features").read()?;
        steps::refuse(&unpatched(&serde_json::from_str(&metadata)?))?;
    }

    let mut test = in_folder(&format!("test --quiet --no-fail-fast {}", subject.tests));
    let output = test.stderr(Stdio::inherit()).output()?;
    let report = String::from_utf8_lossy(&output.stdout);
    let [passed, failed, ignored] =
        ["passed", "failed", "ignored"].map(|kind| count(&report, kind));
    eprintln!("    {passed} passed, {failed} failed, {ignored} ignored");
    if output.status.success() && passed > 0 {
        return Ok(());
    }
    eprintln!("{report}");
    Err(match locks {
        Locks::Ours => "its tests fail; `--real` tries them on the real parking_lot".into(),
        Locks::Real => "its tests fail on the real parking_lot".into(),
    })
}

/// Has cargo fetch the subject as a dependency, and returns the folder that it was unpacked in.
fn download(scratch: &Path, Subject { name, version, .. }: &Subject) -> Result<PathBuf> {
    let folder = scratch.join("download");
    fs::create_dir_all(&folder)?;
    let manifest = format!(
        "[package]\nname = \"download\"\nedition = \"2024\"\n\n[lib]\npath = \"none.rs\"\n\n\
         [workspace]\n\n[dependencies]\n{name} = \"={version}\"\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest)?;
    let mut metadata = cargo("metadata --quiet --format-version 1");
    let metadata: Value = serde_json::from_str(&metadata.current_dir(folder).read()?)?;
    let found = list(&metadata["packages"])
        .iter()
        .find(|package| package["name"] == *name)
        .and_then(|package| Path::new(text(&package["manifest_path"])).parent());
    Ok(found.ok_or("cargo did not fetch it")?.to_owned())
}

fn copy_tree(from: &Path, to: &Path) -> Result {
    fs::create_dir_all(to)?;
    for entry in from.read_dir()? {
        let entry = entry?;
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_tree(&from, &to)?;
        } else {
            fs::copy(from, to)?;
        }
    }
    Ok(())
}

fn append(file: &Path, text: &str) -> Result {
    Ok(fs::write(file, fs::read_to_string(file)? + text)?)
}

/// The table that a user would add to their manifest.
fn patch(workspace: &Workspace, subject: &Subject, locks: Locks) -> String {
    let mut table = "\n[patch.crates-io]\n".to_owned();
    // A helper of its tests may depend on it, and must get this copy.
    table += &format!("{}.path = '.'\n", subject.name);
    if locks == Locks::Ours {
        for (index, version) in stand_ins::VERSIONS.iter().enumerate() {
            let path = stand_ins::folder(workspace, version);
            let source = format!("package = 'parking_lot', path = '{}'", path.display());
            table += &format!("stand_in_{index} = {{ {source} }}\n");
        }
    }
    table
}

/// What shows that the packages in `metadata` are not on our locks. A package that comes from a
/// path has no source.
fn unpatched(metadata: &Value) -> Vec<String> {
    let packages = list(&metadata["packages"]).iter();
    let (ours, real): (Vec<_>, Vec<_>) = packages
        .filter(|package| text(&package["name"]).starts_with("parking_lot"))
        .partition(|package| package["source"].is_null());
    let describe = |package: &&Value| {
        let (name, version) = (text(&package["name"]), text(&package["version"]));
        format!("the real {name} {version} is still in the tree")
    };
    let unused = ours.is_empty().then(|| "no stand-in is in the tree".into());
    real.iter().map(describe).chain(unused).collect()
}

/// Adds up one figure of all the lines such as `test result: ok. 3 passed; 0 failed`.
fn count(report: &str, kind: &str) -> usize {
    let results = report
        .lines()
        .filter(|line| line.starts_with("test result"));
    results
        .flat_map(|line| line.split(';'))
        .filter_map(|part| part.strip_suffix(kind)?.split_whitespace().next_back())
        .filter_map(|number| number.parse::<usize>().ok())
        .sum()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_tree_must_have_a_stand_in_and_nothing_of_the_real_one() {
        let ours = json!({ "name": "parking_lot", "version": "0.12.99", "source": null });
        let real = json!({ "name": "parking_lot_core", "version": "0.9.1", "source": "registry" });
        assert!(unpatched(&json!({ "packages": [ours] })).is_empty());
        assert_eq!(
            unpatched(&json!({ "packages": [ours, real] })),
            ["the real parking_lot_core 0.9.1 is still in the tree"]
        );
        assert_eq!(unpatched(&json!({ "packages": [] })).len(), 1);
    }

    #[test]
    fn results_add_up_over_test_programs() {
        let report = "test result: ok. 12 passed; 0 failed; 1 ignored\n\
                      a test said 5 passed\n\
                      test result: FAILED. 30 passed; 2 failed; 0 ignored\n";
        let counts = ["passed", "failed", "ignored"].map(|kind| count(report, kind));
        assert_eq!(counts, [42, 2, 1]);
    }
}
