//! The two packages named `parking_lot`, which are outside the workspace.

use std::fs;
use std::path::PathBuf;

use crate::Result;
use crate::command::{Run, cargo};
use crate::workspace::Workspace;

/// The versions of parking_lot that have a stand-in.
pub const VERSIONS: [&str; 2] = ["0.12", "0.13"];

pub fn folder(workspace: &Workspace, version: &str) -> PathBuf {
    (workspace.root).join(format!("crates/compat/parking_lot-{version}"))
}

/// Formats, lints and tests both. They share the workspace's target directory, and so its builds of
/// other people's crates.
pub fn check(workspace: &Workspace) -> Result {
    for version in VERSIONS {
        let folder = folder(workspace, version);
        // Starting from the workspace's lock file gives its versions, with no second one to keep up.
        fs::copy(workspace.root.join("Cargo.lock"), folder.join("Cargo.lock"))?;
        for args in [
            "fmt --check",
            "clippy -- -Dwarnings",
            "clippy --all-features --all-targets -- -Dwarnings",
            "test --all-features",
            // `send_guard` changes the types.
            "test",
        ] {
            cargo(args)
                .current_dir(&folder)
                .env("CARGO_TARGET_DIR", &workspace.target)
                .run()?;
        }
    }
    Ok(())
}
