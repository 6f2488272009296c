//! Finds the tools that only the heavier tasks need, or says how to install them.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;
use crate::command::Run;
use crate::workspace::Workspace;

/// Where the scripts in `.ci` put what no system package has.
fn own_tools(workspace: &Workspace) -> PathBuf {
    workspace.target.join("tools")
}

/// The path of the program `name`. If there is none, the error says to run `install`.
pub fn program(workspace: &Workspace, name: &str, install: &str) -> Result<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain([own_tools(workspace).join("bin")]);
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    let found = folders
        .map(|folder| folder.join(&file))
        .find(|path| path.is_file());
    found.ok_or_else(|| missing(name, install).into())
}

pub fn missing(what: &str, install: &str) -> String {
    format!("{what} is missing: install it with `{install}`")
}

/// The source of the standard library.
pub fn std_source(workspace: &Workspace) -> Result<PathBuf> {
    let sysroot = Command::new("rustc").arg("--print=sysroot").read()?;
    let library = |root: &Path| root.join("lib/rustlib/src/rust/library");
    let places = [
        library(Path::new(sysroot.trim())),
        library(&own_tools(workspace)),
    ];
    let mut places = env::var_os(SOURCE_ROOT)
        .map(PathBuf::from)
        .into_iter()
        .chain(places);
    let found = places.find(|place| place.join("std").is_dir());
    found.ok_or_else(|| {
        (missing("rust-src", "rustup component add rust-src") + " or `.ci/rust-src`").into()
    })
}

/// Has `cargo` build the standard library's `crates` for `target`, even on a stable toolchain.
pub fn build_std(cargo: &mut Command, workspace: &Workspace, target: &str, crates: &str) -> Result {
    cargo
        .env("RUSTC_BOOTSTRAP", "1")
        .env(SOURCE_ROOT, std_source(workspace)?)
        .args(["--target", target, &format!("-Zbuild-std={crates}")]);
    Ok(())
}

const SOURCE_ROOT: &str = "__CARGO_TESTS_ONLY_SRC_ROOT";
