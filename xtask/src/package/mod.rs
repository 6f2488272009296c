//! Packages the crates, then tries each alone as a user would. Nothing is uploaded.

mod contents;
mod user;

use std::path::PathBuf;
use std::process::{self, Command};
use std::{env, fs};

use crate::Result;
use crate::builds::Build::Plain;
use crate::command::Run;
use crate::layering::LAYERS;
use crate::steps::{self, Step};
use crate::workspace::{Workspace, text};

const STEPS: &[Step] = &[
    ("archives", archives),
    ("use-from-archives", use_from_archives),
    ("use-from-git", use_from_git),
    ("contents", contents::check),
];

pub fn run(workspace: &Workspace, args: &[String]) -> Result {
    if let Some(arg) = args.first() {
        return Err(format!("unexpected argument `{arg}`").into());
    }
    fs::create_dir(scratch())?;
    steps::run(workspace, STEPS, &[])
        .map_err(|error| format!("{error}\nthe files are kept in {}", scratch().display()))?;
    Ok(fs::remove_dir_all(scratch())?)
}

/// A directory outside the checkout, where the workspace's manifest and settings do not apply.
fn scratch() -> PathBuf {
    env::temp_dir().join(format!("aqs-package-{}", process::id()))
}

/// `NAME-VERSION`, which names both an archive and the folder inside it.
fn stem(workspace: &Workspace, name: &str) -> Result<String> {
    Ok(format!(
        "{name}-{}",
        text(&workspace.package(name)?["version"])
    ))
}

fn unpacked(workspace: &Workspace, name: &str) -> Result<PathBuf> {
    Ok(scratch().join(stem(workspace, name)?))
}

fn archives(workspace: &Workspace) -> Result {
    // Given them all at once, cargo resolves each against the archives below it. The next step
    // builds them, so cargo need not.
    let mut package = Plain.cargo(workspace, "package --no-verify --allow-dirty")?;
    package
        .args(LAYERS.map(|name| format!("--package={name}")))
        .run()?;
    for name in LAYERS {
        let archive = format!("package/{}.crate", stem(workspace, name)?);
        let mut tar = Command::new("tar");
        // Fresh times (`m`), or cargo would take changed sources for old ones.
        tar.arg("-xzmf").arg(workspace.target.join(archive));
        tar.current_dir(scratch()).run()?;
    }
    Ok(())
}

fn use_from_archives(workspace: &Workspace) -> Result {
    // The archives name each other by version, and the registry may have none of these versions.
    let mut patch = "[patch.crates-io]\n".to_owned();
    for name in LAYERS {
        patch += &format!("{name}.path = \"../{}\"\n", stem(workspace, name)?);
        let version = text(&workspace.package(name)?["version"]);
        user::try_crate(
            workspace,
            name,
            "archive",
            &format!("\"={version}\"\n\n{patch}"),
        )?;
    }
    Ok(())
}

/// Commits the working tree to a new repository, so that both steps try the same sources.
fn use_from_git(workspace: &Workspace) -> Result {
    let repository = scratch().join("repository");
    let git = |args: &str| {
        let mut git = Command::new("git");
        git.args(args.split(' '));
        git
    };
    let files = git("ls-files -z --cached --others --exclude-standard").read()?;
    for file in files.split('\0') {
        let (from, to) = (workspace.root.join(file), repository.join(file));
        if from.is_file() {
            fs::create_dir_all(to.parent().unwrap_or(&repository))?;
            fs::copy(from, to)?;
        }
    }
    for args in [
        "init --quiet",
        "add --all",
        "-c user.name=xtask -c user.email= commit --quiet --no-gpg-sign --no-verify -m Snapshot",
    ] {
        // Under a git hook these are set, and would point at the real repository.
        let mut git = git(args);
        for variable in ["GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"] {
            git.env_remove(variable);
        }
        git.current_dir(&repository).run()?;
    }
    let source = format!("{{ git = 'file://{}' }}\n", repository.display());
    LAYERS
        .iter()
        .try_for_each(|name| user::try_crate(workspace, name, "git", &source))
}
