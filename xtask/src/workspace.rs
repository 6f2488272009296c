//! What `cargo metadata` says about the repository.

use std::env;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Result;
use crate::command::{Run, cargo};

pub struct Workspace {
    pub root: PathBuf,
    pub target: PathBuf,
    /// The members, each as cargo describes it.
    pub packages: Vec<Value>,
}

impl Workspace {
    /// Reads the metadata, and makes the root the current directory of every later command.
    pub fn load() -> Result<Self> {
        let metadata = cargo("metadata --format-version 1 --no-deps").read()?;
        let metadata: Value = serde_json::from_str(&metadata)?;
        let root = Path::new(text(&metadata["workspace_root"]));
        env::set_current_dir(root)?;
        Ok(Self {
            root: root.to_owned(),
            target: text(&metadata["target_directory"]).into(),
            packages: list(&metadata["packages"]).to_vec(),
        })
    }

    pub fn package(&self, name: &str) -> Result<&Value> {
        let found = self.packages.iter().find(|package| package["name"] == name);
        found.ok_or_else(|| format!("the workspace has no package `{name}`").into())
    }

    /// The names of a package's targets of one kind, such as `lib` or `bench`.
    pub fn targets(&self, package: &str, kind: &str) -> Result<Vec<&str>> {
        let targets = list(&self.package(package)?["targets"]).iter();
        let of_kind = targets.filter(|target| target["kind"][0] == kind);
        Ok(of_kind.map(|target| text(&target["name"])).collect())
    }
}

/// A JSON string, or the empty one.
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// A JSON array, or the empty one.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
