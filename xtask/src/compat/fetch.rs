//! Gets the source of a published crate.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Result;
use crate::command::{Run, cargo};
use crate::workspace::{list, text};

/// Has cargo fetch a crate as a dependency, and returns the folder that it was unpacked in.
pub fn download(scratch: &Path, name: &str, version: &str) -> Result<PathBuf> {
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
        .find(|package| package["name"] == name)
        .and_then(|package| Path::new(text(&package["manifest_path"])).parent());
    Ok(found.ok_or("cargo did not fetch it")?.to_owned())
}

/// Makes `to` a copy of `from`, whatever it held.
pub fn replace_tree(from: &Path, to: &Path) -> Result {
    if to.exists() {
        fs::remove_dir_all(to)?;
    }
    copy_tree(from, to)
}

pub fn copy_tree(from: &Path, to: &Path) -> Result {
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
