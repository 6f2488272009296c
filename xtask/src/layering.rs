//! The rule that dependencies point downward, and that peers stay in the benchmarks.

use serde_json::Value;

use crate::workspace::{Workspace, list, text};
use crate::{Result, steps};

/// The published crates, lowest first.
pub const LAYERS: [&str; 5] = [
    "aqs-park",
    "aqs",
    "aqs-locks",
    "aqs-condvar",
    "aqs-concurrent",
];

pub const BENCHES: &str = "aqs-benches";
pub const MANUAL: &str = "aqs-manual";
pub const PLUGIN: &str = "aqs-plugin";
pub const STRESS: &str = "aqs-stress";
/// The tests' helpers. It reaches a layer only through the feature of that layer's name.
const SUPPORT: &str = "aqs-support";

/// Unpublished members, which stand above every layer.
const TOOLS: [&str; 6] = [BENCHES, MANUAL, PLUGIN, STRESS, SUPPORT, "xtask"];

/// The libraries we measure against, and the one we measure with.
const BENCHES_ONLY: &[&str] = &[
    "async-channel",
    "async-lock",
    "criterion",
    "crossbeam",
    "crossbeam-channel",
    "crossbeam-queue",
    "crossfire",
    "flume",
    "kanal",
    "parking_lot",
    "parking_lot_core",
    "rayon",
    "rayon-core",
    "threadpool",
    "usync",
];

pub fn check(workspace: &Workspace) -> Result {
    steps::refuse(&violations(&workspace.packages))
}

fn height(package: &str) -> Option<usize> {
    let layer = LAYERS.iter().position(|&name| name == package);
    layer.or(TOOLS.contains(&package).then_some(LAYERS.len()))
}

/// Why `package` may not depend on `dependency`, if it may not.
pub fn objection(package: &str, dependency: &str) -> Option<&'static str> {
    if BENCHES_ONLY.contains(&dependency) && package != BENCHES {
        Some("belongs in the benchmarks only")
    } else {
        (height(dependency)? >= height(package)?).then_some("is not below it")
    }
}

/// As [`objection`], for an entry of a manifest, with the rules for the tests' helpers.
fn objection_to_entry(package: &str, entry: &Value) -> Option<&'static str> {
    let dependency = text(&entry["name"]);
    if package == SUPPORT && height(dependency).is_some() && entry["optional"] != true {
        Some("must be optional")
    } else if dependency != SUPPORT {
        objection(package, dependency)
    } else if LAYERS.contains(&package) && entry["kind"] != "dev" {
        Some("is for tests only")
    } else {
        let mut layers = list(&entry["features"]).iter().map(text);
        (layers.any(|layer| height(layer) > height(package))).then_some("brings in a higher layer")
    }
}

/// Cargo lists dependencies of every kind and platform, optional or not, under their real names.
fn violations(packages: &[Value]) -> Vec<String> {
    let mut found = Vec::new();
    for package in packages {
        let name = text(&package["name"]);
        if height(name).is_none() {
            found.push(format!("{name} has no layer in {}", file!()));
        }
        for dependency in list(&package["dependencies"]) {
            let kind = dependency["kind"].as_str().unwrap_or("normal");
            let why = objection_to_entry(name, dependency);
            let dependency = text(&dependency["name"]);
            if let Some(why) = why {
                found.push(format!(
                    "{name} has a {kind} dependency on {dependency}, which {why}"
                ));
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn judge(package: &str, kind: Option<&str>, dependency: &str) -> Vec<String> {
        let dependency = json!({ "name": dependency, "kind": kind });
        violations(&[json!({ "name": package, "dependencies": [dependency] })])
    }

    #[test]
    fn a_layer_may_depend_on_exactly_those_below_it() {
        for (upper, package) in LAYERS.iter().enumerate() {
            for (lower, dependency) in LAYERS.iter().enumerate() {
                let allowed = judge(package, None, dependency).is_empty();
                assert_eq!(allowed, lower < upper, "{package} on {dependency}");
            }
        }
    }

    #[test]
    fn an_upward_dev_dependency_is_refused_by_name() {
        assert_eq!(
            judge("aqs-locks", Some("dev"), "aqs-condvar"),
            ["aqs-locks has a dev dependency on aqs-condvar, which is not below it"]
        );
    }

    #[test]
    fn a_peer_is_refused_outside_the_benchmarks() {
        assert_eq!(judge("aqs-locks", Some("dev"), "parking_lot").len(), 1);
        assert_eq!(judge("xtask", None, "rayon").len(), 1);
        assert!(judge(BENCHES, None, "parking_lot").is_empty());
    }

    #[test]
    fn tools_stand_above_every_layer() {
        assert_eq!(judge("aqs-concurrent", Some("dev"), BENCHES).len(), 1);
        assert!(judge(BENCHES, None, "aqs-concurrent").is_empty());
    }

    #[test]
    fn the_helpers_serve_only_tests_and_bring_in_no_higher_layer() {
        let with = |layer| json!({ "name": SUPPORT, "kind": "dev", "features": [layer] });
        assert!(objection_to_entry("aqs", &with("aqs")).is_none());
        assert!(objection_to_entry("aqs", &with("aqs-locks")).is_some());
        assert_eq!(judge("aqs", None, SUPPORT).len(), 1);
        assert_eq!(judge(SUPPORT, None, "aqs").len(), 1);
    }

    #[test]
    fn other_libraries_are_allowed() {
        assert!(judge("aqs-park", None, "libc").is_empty());
    }

    #[test]
    fn a_member_without_a_layer_is_refused() {
        assert_eq!(judge("aqs-new", None, "libc").len(), 1);
    }
}
