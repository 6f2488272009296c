//! Runs the examples in the READMEs and the manual as doc tests.

#![forbid(unsafe_code)]

macro_rules! pages {
    ($($name:ident = $path:literal,)*) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../../", $path))]
            mod $name {}
        )*

        #[cfg(test)]
        const PAGES: &[&str] = &[$($path),*];
    };
}

pages! {
    readme = "README.md",
    changelog = "CHANGELOG.md",
    park_readme = "crates/park/README.md",
    aqs_readme = "crates/aqs/README.md",
    locks_readme = "crates/locks/README.md",
    condvar_readme = "crates/condvar/README.md",
    concurrent_readme = "crates/concurrent/README.md",
    architecture = "docs/architecture.md",
    choosing = "docs/choosing.md",
    diagnostics = "docs/diagnostics.md",
    errors = "docs/errors.md",
    from_java = "docs/from-java.md",
    from_parking_lot = "docs/from-parking-lot.md",
    from_rust = "docs/from-rust.md",
    guarantees = "docs/guarantees.md",
    performance = "docs/performance.md",
    recipes = "docs/recipes.md",
    synchronizers = "docs/synchronizers.md",
    testing = "docs/testing.md",
    waiting = "docs/waiting.md",
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;
    use std::path::{Path, PathBuf};
    use std::process::{Command, Stdio};

    use super::PAGES;

    fn in_checkout(path: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../..")
            .join(path)
    }

    #[test]
    fn every_page_of_the_manual_is_tested() {
        for entry in in_checkout("docs").read_dir().unwrap() {
            let page = format!("docs/{}", entry.unwrap().file_name().display());
            let listed = PAGES.contains(&page.as_str());
            assert!(listed || !page.ends_with(".md"), "{page} is not listed");
        }
    }

    /// Compiles the two files that define a state word, so as not to depend on a build's layout.
    #[test]
    fn error_for_a_state_of_another_type_names_the_two_that_work() {
        let program = format!(
            "extern crate self as park;
            pub mod internal {{ #[path = {:?}] pub mod shim; }}
            #[path = {:?}] pub mod word;
            pub trait Policy {{ type State: word::Word; }}
            impl Policy for () {{ type State = usize; }}",
            in_checkout("crates/park/src/shim/word.rs"),
            in_checkout("crates/aqs/src/word.rs"),
        );
        let mut rustc = Command::new("rustc")
            .args([
                "--edition=2024",
                "--crate-type=lib",
                "--emit=metadata=-",
                "-",
            ])
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        write!(rustc.stdin.take().unwrap(), "{program}").unwrap();
        let errors = String::from_utf8(rustc.wait_with_output().unwrap().stderr).unwrap();
        let first = errors.lines().next().unwrap();
        assert!(first.contains("`u32` or `u64`, not `usize`"), "{errors}");
    }

    fn has_heading(page: &Path, anchor: &str) -> bool {
        let text = fs::read_to_string(page).unwrap().to_lowercase();
        let headings = text.lines().filter(|line| line.starts_with('#'));
        headings
            .map(|line| line.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), ""))
            .any(|words| words.trim().replace(' ', "-") == anchor)
    }

    #[test]
    fn every_link_leads_to_a_file_and_a_heading() {
        for page in PAGES {
            let path = in_checkout(page);
            let text = fs::read_to_string(&path).unwrap();
            let links = text.split("](").skip(1);
            let links = links.map(|rest| rest.split(')').next().unwrap());
            for link in links.filter(|link| !link.contains("://")) {
                let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
                let target = match file {
                    "" => path.clone(),
                    file => path.parent().unwrap().join(file),
                };
                let found = target.exists() && (anchor.is_empty() || has_heading(&target, anchor));
                assert!(found, "{page} links to {link}, which does not exist");
            }
        }
    }
}
