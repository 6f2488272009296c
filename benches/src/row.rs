//! The declaration of one comparison.

#![forbid(unsafe_code)]

use std::fmt;
use std::time::Duration;

use crate::{Sample, Trial};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Ours,
    Peer,
    /// Shown, but left out of the ratio.
    Aside,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Aim {
    Ratio(f64),
    Under(Duration),
}

pub(crate) struct Case {
    pub name: String,
    pub role: Role,
    pub workload: Box<dyn Fn(&Trial) -> Sample>,
    pub samples: Vec<Sample>,
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({:?})", self.role, self.name)
    }
}

/// One workload, run on our type and its peers. [`Suite::row`](crate::Suite::row) makes one.
#[derive(Debug)]
pub struct Row {
    pub(crate) name: String,
    pub(crate) floor: Option<f64>,
    pub(crate) aim: Option<Aim>,
    pub(crate) program: bool,
    pub(crate) one_cpu: bool,
    pub(crate) pinned: bool,
    pub(crate) busy: bool,
    pub(crate) length: f64,
    pub(crate) cases: Vec<Case>,
}

impl Row {
    pub(crate) fn new(name: String) -> Self {
        Self {
            name,
            floor: None,
            aim: None,
            program: false,
            one_cpu: false,
            pinned: false,
            busy: false,
            length: 1.0,
            cases: Vec::new(),
        }
    }

    /// The ratio to the best peer that we must reach. "Half the peer's time" is 2.
    pub fn floor(&mut self, ratio: f64) -> &mut Self {
        self.floor = Some(ratio);
        self
    }

    /// The ratio to the best peer that tuning works toward.
    pub fn aim(&mut self, ratio: f64) -> &mut Self {
        self.aim = Some(Aim::Ratio(ratio));
        self
    }

    /// The time that tuning works toward, whatever the peers take.
    pub fn aim_under(&mut self, time: Duration) -> &mut Self {
        self.aim = Some(Aim::Under(time));
        self
    }

    /// Runs the row in a process confined to one CPU from its start, as `taskset` would.
    ///
    /// Libraries count the CPUs once, so pinning inside the suite's process would mislead either
    /// this row or those after it. Systems other than Linux skip the row.
    pub fn one_cpu(&mut self) -> &mut Self {
        self.one_cpu = true;
        self
    }

    /// Pins each thread of a trial to a CPU of its own, as far as there are CPUs. Only Linux does.
    pub fn pinned(&mut self) -> &mut Self {
        self.pinned = true;
        self
    }

    /// Runs each trial beside as many threads that only compute as there are CPUs. A trial then
    /// lasts twice as long, so that it spans many time slices.
    pub fn beside_busy_threads(&mut self) -> &mut Self {
        self.busy = true;
        self.length(2.0)
    }

    /// Counts the row among the workloads shaped like programs, which lead the results and make
    /// up their geometric mean.
    pub fn program(&mut self) -> &mut Self {
        self.program = true;
        self
    }

    /// Multiplies the duration of this row's trials.
    pub fn length(&mut self, factor: f64) -> &mut Self {
        self.length = factor;
        self
    }

    /// Our case, under the name `aqs`.
    pub fn ours(&mut self, workload: impl Fn(&Trial) -> Sample + 'static) -> &mut Self {
        self.case("aqs", workload)
    }

    /// Our case under another name, for a row whose "peer" is a second case of our own.
    ///
    /// # Panics
    ///
    /// If the row already has our case.
    pub fn case(&mut self, name: &str, workload: impl Fn(&Trial) -> Sample + 'static) -> &mut Self {
        assert!(self.our_case().is_none(), "`{}` has two of ours", self.name);
        self.add(name, Role::Ours, workload)
    }

    /// A case that ours is compared with.
    pub fn peer(&mut self, name: &str, workload: impl Fn(&Trial) -> Sample + 'static) -> &mut Self {
        self.add(name, Role::Peer, workload)
    }

    /// A case that is measured and shown but has no part in the ratio.
    pub fn also(&mut self, name: &str, workload: impl Fn(&Trial) -> Sample + 'static) -> &mut Self {
        self.add(name, Role::Aside, workload)
    }

    pub(crate) fn our_case(&self) -> Option<&Case> {
        self.cases.iter().find(|case| case.role == Role::Ours)
    }

    fn add(
        &mut self,
        name: &str,
        role: Role,
        workload: impl Fn(&Trial) -> Sample + 'static,
    ) -> &mut Self {
        self.cases.push(Case {
            name: name.to_owned(),
            role,
            workload: Box::new(workload),
            samples: Vec::new(),
        });
        self
    }
}
