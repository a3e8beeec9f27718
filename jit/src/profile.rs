//! Recorded profiles, and the file that holds one.

use matchc::{Interval, Key, Observed, Step};
use matchwood_frontend::Source;
use serde::{Deserialize, Serialize};

use crate::MatchReport;

const FORMAT: u64 = 1;

/// How often a run took each arm, and which keys each match saw.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Profile {
    format: u64,
    /// The fingerprint of the source.
    source: String,
    /// The fingerprint of `matches`.
    checksum: String,
    matches: Vec<Entry>,
}

/// Why a text is not a profile.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProfileError {
    /// It is not JSON of the right shape.
    #[error("it is damaged: {0}")]
    Malformed(#[from] serde_json::Error),
    /// Its counts are not the ones that were recorded.
    #[error("it is damaged: its checksum is wrong")]
    Checksum,
    /// A later release wrote it.
    #[error("it has format version {0}, and this release reads version {FORMAT}")]
    Version(u64),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Entry {
    function: String,
    fingerprint: String,
    arms: Vec<u64>,
    places: Vec<PlaceEntry>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct PlaceEntry {
    path: Vec<PathStep>,
    /// The least key, the greatest key and the count.
    keys: Vec<(Key, Key, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum PathStep {
    Field(usize, usize),
    Front(u64),
    Back(u64),
}

impl Profile {
    pub(crate) fn new(source: &Source, reports: &[MatchReport]) -> Self {
        let entry = |report: &MatchReport| {
            let counts = report.profile()?;
            let places = counts.keys.into_iter().map(|(path, seen)| PlaceEntry {
                path: path.into_iter().filter_map(PathStep::of).collect(),
                keys: seen.into_iter().map(|seen| (seen.keys.lo, seen.keys.hi, seen.count)).collect(),
            });
            Some(Entry {
                function: report.function.clone(),
                fingerprint: report.fingerprint.clone(),
                arms: counts.arms,
                places: places.collect(),
            })
        };
        let matches: Vec<Entry> = reports.iter().filter_map(entry).collect();
        Self { format: FORMAT, source: fingerprint([source.text()]), checksum: checksum(&matches), matches }
    }

    /// Reads what [`to_json`](Self::to_json) wrote.
    pub fn from_json(bytes: &[u8]) -> Result<Self, ProfileError> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        match serde_json::from_slice(bytes)? {
            Header { format: FORMAT } => Some(serde_json::from_slice::<Self>(bytes)?)
                .filter(|it| it.checksum == checksum(&it.matches))
                .ok_or(ProfileError::Checksum),
            Header { format } => Err(ProfileError::Version(format)),
        }
    }

    /// The text of its file.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default() + "\n"
    }

    /// Whether it was recorded from exactly this source.
    pub fn is_of(&self, source: &Source) -> bool {
        self.source == fingerprint([source.text()])
    }

    /// The counts for a match, if it has not changed.
    pub(crate) fn find(&self, function: &str, fingerprint: &str, arms: usize) -> Option<matchc::Profile> {
        let is_it =
            |entry: &Entry| entry.fingerprint == fingerprint && entry.function == function && entry.arms.len() == arms;
        let entry = self.matches.iter().find(|entry| is_it(entry))?;
        let keys = entry.places.iter().map(|place| {
            let seen = place.keys.iter().map(|&(lo, hi, count)| Observed { keys: Interval::new(lo, hi), count });
            (place.path.iter().map(|step| step.step()).collect(), seen.collect())
        });
        Some(matchc::Profile { arms: entry.arms.clone(), keys: keys.collect() })
    }
}

impl PathStep {
    fn of(step: Step) -> Option<Self> {
        match step {
            Step::Field { variant, index } => Some(Self::Field(variant, index)),
            Step::Front(index) => Some(Self::Front(index)),
            Step::Back(distance) => Some(Self::Back(distance)),
            Step::Rest { .. } => None,
        }
    }

    fn step(self) -> Step {
        match self {
            Self::Field(variant, index) => Step::Field { variant, index },
            Self::Front(index) => Step::Front(index),
            Self::Back(distance) => Step::Back(distance),
        }
    }
}

fn checksum(matches: &[Entry]) -> String {
    fingerprint([serde_json::to_string(matches).unwrap_or_default().as_str()])
}

/// FNV-1a of the texts without their white space. It is part of the file format, so it must never change.
pub(crate) fn fingerprint<'t>(texts: impl IntoIterator<Item = &'t str>) -> String {
    let bytes = texts.into_iter().flat_map(|text| text.bytes().filter(|byte| !byte.is_ascii_whitespace()).chain([0]));
    format!(
        "{:016x}",
        bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
    )
}
