//! Runs the tests of published crates with our stand-ins patched in for parking_lot.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use super::fetch::{download, replace_tree};
use super::tally::Tally;
use crate::command::{Run, cargo};
use crate::workspace::{Workspace, list, text};
use crate::{Result, stand_ins, steps};

/// A published crate. None of the chosen tests connects to anything but its own loopback listener.
pub struct Subject {
    pub name: &'static str,
    pub version: &'static str,
    /// The arguments of `cargo test`.
    tests: &'static str,
    /// Dev-dependencies that only its benchmarks use, and that are slow to build.
    skipped: &'static [&'static str],
}

pub const SUBJECTS: &[Subject] = &[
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
pub enum Locks {
    Ours,
    /// The real parking_lot, to show whether a failure is the subject's own.
    Real,
}

pub fn try_subject(workspace: &Workspace, subject: &Subject, locks: Locks) -> Result {
    let scratch = workspace.target.join("compat");
    let folder = scratch.join(subject.name);
    let source = download(&scratch, subject.name, subject.version)?;
    replace_tree(&source, &folder)?;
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
    let tally = Tally::of(&report);
    eprintln!("    {tally}");
    if output.status.success() && tally.passed > 0 {
        return Ok(());
    }
    eprintln!("{report}");
    Err(match locks {
        Locks::Ours => "its tests fail; `--real` tries them on the real parking_lot".into(),
        Locks::Real => "its tests fail on the real parking_lot".into(),
    })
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
}
