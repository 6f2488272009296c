//! The tests of a peer that are not run, from an adapter's `left-out.txt`.
//!
//! In that file a line at the margin gives a reason, and the indented lines below it name its tests, as
//! `file::test` or `file::module::test`.

use std::fmt;

use crate::Result;

/// Each reason, with its tests.
pub struct LeftOut(Vec<(String, Vec<String>)>);

impl LeftOut {
    /// Reads the list of a suite that has these `files`.
    pub fn parse(text: &str, files: &[&str]) -> Result<Self> {
        let mut reasons: Vec<(String, Vec<String>)> = Vec::new();
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            let test = line.trim();
            if !line.starts_with(char::is_whitespace) {
                reasons.push((line.to_owned(), Vec::new()));
            } else if !(test.split_once("::")).is_some_and(|(file, _)| files.contains(&file)) {
                return Err(format!("`{test}` is left out, but is in no file of the suite").into());
            } else if let Some((_, tests)) = reasons.last_mut() {
                tests.push(test.to_owned());
            } else {
                return Err(format!("`{test}` is left out with no reason").into());
            }
        }
        Ok(Self(reasons))
    }

    fn tests(&self) -> impl Iterator<Item = &String> {
        self.0.iter().flat_map(|(_, tests)| tests)
    }

    pub fn count(&self) -> usize {
        self.tests().count()
    }

    /// The `source` of `file`, with its tests that are left out hidden from the compiler.
    pub fn remove_from(&self, file: &str, source: &str) -> Result<String> {
        let mut lines: Vec<_> = source.lines().map(str::to_owned).collect();
        for test in self.tests() {
            if let Some(path) = test.strip_prefix(&format!("{file}::")) {
                let line = locate(&lines, path)
                    .ok_or_else(|| format!("`{test}` is left out, but there is no such test"))?;
                lines[line].insert_str(0, "#[cfg(false)] ");
            }
        }
        Ok(lines.join("\n"))
    }
}

/// The line on which the test at `path` is declared.
fn locate(lines: &[String], path: &str) -> Option<usize> {
    let mut modules: Vec<_> = path.split("::").collect();
    let signature = format!("fn {}(", modules.pop()?);
    let mut from = 0;
    for module in modules {
        let opening = format!("mod {module} {{");
        from += lines[from..].iter().position(|it| it.trim() == opening)?;
    }
    let is_test = |at: usize| {
        let above = lines[..at].iter().rev().map(|line| line.trim());
        let mut attributes = above.take_while(|line| line.starts_with(['#', '/']));
        attributes.any(|line| line.starts_with('#') && line.contains("test"))
    };
    (from..lines.len()).find(|&at| {
        let line = lines[at].trim().trim_start_matches("async ");
        line.starts_with(&signature) && is_test(at)
    })
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (reason, tests) in &self.0 {
            writeln!(f, "    left out: {reason}")?;
            (tests.iter()).try_for_each(|test| writeln!(f, "        {test}"))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: &str = "fn a() {}\n#[test]\nfn a_b() {}\n#[tokio::test]\n#[ignore]\nasync fn a() {}\n\
                          mod inner {\n    #[test]\n    fn a() {}\n}";

    fn hidden_lines(list: &str) -> Result<Vec<usize>> {
        let source = LeftOut::parse(list, &["file", "other"])?.remove_from("file", SOURCE)?;
        let lines = source.lines().enumerate();
        let hidden = lines.filter(|(_, line)| line.starts_with("#[cfg(false)]"));
        Ok(hidden.map(|(number, _)| number).collect())
    }

    #[test]
    fn only_the_test_that_is_named_is_hidden() {
        assert_eq!(hidden_lines("Why.\n  file::a\n  other::a_b").unwrap(), [5]);
        assert_eq!(hidden_lines("Why.\n  file::inner::a").unwrap(), [8]);
    }

    #[test]
    fn a_test_that_is_left_out_must_exist_and_have_a_reason() {
        for (list, complaint) in [
            ("Why.\n  file::gone", "no such test"),
            ("Why.\n  gone::a", "no file"),
            ("  file::a", "no reason"),
        ] {
            let error = hidden_lines(list).unwrap_err().to_string();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
