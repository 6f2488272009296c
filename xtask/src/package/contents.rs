//! Checks that each archive has what a published crate needs.

use std::fs;

use crate::layering::LAYERS;
use crate::workspace::Workspace;
use crate::{Result, steps};

pub fn check(workspace: &Workspace) -> Result {
    let mut problems = Vec::new();
    for name in LAYERS {
        let dir = super::unpacked(workspace, name)?;
        if !dir.join("README.md").is_file() {
            problems.push(format!("{name} has no README.md"));
        }
        for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
            if fs::read(dir.join(licence)).ok() != Some(fs::read(workspace.root.join(licence))?) {
                problems.push(format!("{name} has no true copy of {licence}"));
            }
        }
        let package = workspace.package(name)?;
        for field in [
            "/description",
            "/license",
            "/rust_version",
            "/metadata/docs/rs",
        ] {
            if package.pointer(field).is_none_or(|value| value.is_null()) {
                problems.push(format!("{name} does not set {}", &field[1..]));
            }
        }
    }
    steps::refuse(&problems)
}
