//! The bytes of a saved search: its kind, its format's version, MessagePack, and a checksum.
//!
//! In format 3 the MessagePack is a list of three things:
//!
//! 1. The *lasting* part, with field names. Its keys never change, and `tests/fixtures` holds bytes
//!    of every released format. Any change but a new key with a default needs a new version.
//! 2. The *private* part: the structs as they are, in postcard's encoding, which compiles quickly.
//! 3. A *seal*: a hash of both parts and of this crate's source. If it does not match, the private
//!    part is not read, and the search goes on from the lasting part, which is checked.
//!
//! | Module | Job |
//! | --- | --- |
//! | `released` | Takes the lasting part out of formats 1 and 2 |
//! | `tree` | The plain form in which it reads them |

mod released;
#[cfg(test)]
mod tests;
mod tree;

use std::borrow::Cow;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize, Serializer};

use super::{Lasting, Portfolio, Private, Reported, Setup};
use crate::generators::Theta;
use crate::problem::{Marginal, Problem, SearchError, Trial, are_finite};

const VERSION: u32 = 3;
/// See `build.rs`.
const LAYOUT: &str = env!("GASS_LAYOUT");
/// MessagePack's marks for a list of three, and for a whole number of eight bytes.
const LIST_OF_THREE: u8 = 0x93;
const EIGHT_BYTES: u8 = 0xcf;
/// No count in a sound search comes near it. Format 2 gave ids from twice this to the local fit.
const MOST_IDS: u64 = 1 << 61;

/// Each kind of search is refused where another is expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    InRounds,
    Asynchronous,
    Front,
}

impl Kind {
    fn of(setup: &Setup) -> Self {
        match (setup.goals, setup.in_rounds) {
            (1, true) => Self::InRounds,
            (1, false) => Self::Asynchronous,
            _ => Self::Front,
        }
    }

    /// What its bytes begin with.
    fn magic(self) -> &'static [u8; 4] {
        match self {
            Self::InRounds => b"gass",
            Self::Asynchronous => b"gasa",
            Self::Front => b"gasp",
        }
    }
}

/// The lasting part.
#[derive(Serialize, Deserialize)]
struct Saved<'a> {
    search: Cow<'a, Lasting>,
    /// The proposals whose results are still to come, with their ids.
    pending: Vec<(u64, Cow<'a, [f64]>)>,
    theta: Option<Theta>,
    /// What it shows until its next update, which may be where another generator looks.
    marginals: Vec<Marginal>,
}

impl Portfolio {
    /// The whole state. An update that is under way is made again after loading.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Private { members, inherited, .. } = &self.private;
        let theta = || members.iter().rev().find_map(|member| member.generator.theta());
        let saved = Saved {
            search: Cow::Borrowed(&self.lasting),
            pending: self.pending().map(|(&id, point)| (id, Cow::Borrowed(&point[..]))).collect(),
            theta: inherited.clone().filter(|saved| !saved.marginals.is_empty()).or_else(theta),
            marginals: self.marginals(),
        };
        let counts = Vec::from_iter(members.iter().map(|member| member.running.len()));
        let authors = Vec::from_iter(self.lasting.reported.values().map(|one| one.author));
        let private = postcard::to_extend(&(&self.private, counts, authors), Vec::new());
        let private = private.expect("plain data always serialises into memory");
        let mut bytes = [*Kind::of(self.setup()).magic(), VERSION.to_le_bytes()].concat();
        bytes.push(LIST_OF_THREE);
        rmp_serde::encode::write_named(&mut bytes, &saved)
            .and_then(|()| rmp_serde::Serializer::new(&mut bytes).serialize_bytes(&private))
            .expect("plain data always serialises into memory");
        bytes.push(EIGHT_BYTES);
        bytes.extend(seal(&bytes).to_be_bytes());
        bytes.extend(checksum(&bytes).to_le_bytes());
        bytes
    }

    /// The build that saved a search continues exactly where it left off. Any other, which reads
    /// every format that has been released, keeps its distribution, its best results, its answer and
    /// its pending ids, and may then propose other points.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        let (kind, version, content) = open(bytes)?;
        let body = &content[HEADER..];
        let search = match (version, kind) {
            (VERSION, _) => {
                let (saved, private, _): (Saved, &[u8], IgnoredAny) = read(body)?;
                let sealed = content.split_last_chunk();
                match sealed.is_some_and(|(parts, sum)| seal(parts) == u64::from_be_bytes(*sum)) {
                    true => {
                        postcard::from_bytes(private).ok().map(|private| Self::join(saved, private))
                    }
                    false => Self::inherit(saved, Vec::new()),
                }
            }
            (2, _) | (1, Kind::InRounds) => released::lasting_part(kind, &read(body)?)
                .and_then(|(saved, results)| Self::inherit(saved, results)),
            _ => return Err(SearchError::UnknownVersion(version)),
        };
        search.filter(|search| Kind::of(search.setup()) == kind).ok_or(SearchError::Damaged)
    }

    pub(crate) fn from_bytes_of(kind: Kind, bytes: &[u8]) -> Result<Self, SearchError> {
        if !bytes.starts_with(kind.magic()) {
            return Err(SearchError::Damaged);
        }
        Self::from_bytes(bytes)
    }

    /// `counts` says how many of the pending proposals are each member's, and `authors` whose each
    /// reported result is.
    fn join(
        saved: Saved,
        (mut private, counts, authors): (Private, Vec<usize>, Vec<Option<usize>>),
    ) -> Self {
        let mut pending = saved.pending.into_iter().map(|(id, point)| (id, point.into_owned()));
        for (member, count) in private.members.iter_mut().zip(counts) {
            member.running = pending.by_ref().take(count).collect();
        }
        private.unowned = pending.collect();
        let mut lasting = saved.search.into_owned();
        lasting.reported.values_mut().zip(authors).for_each(|(one, author)| one.author = author);
        Self { lasting, private }
    }

    /// A new search that goes on from a lasting part and some more results. `None` if they are
    /// damaged.
    fn inherit(saved: Saved, results: Vec<Trial>) -> Option<Self> {
        let Saved { search, pending, theta, marginals } = saved;
        let Lasting { setup, next_id, waiting, reported, kept, reevaluation } = search.into_owned();
        let mut search = Self::new(setup).ok()?;
        let Problem { axes, constraints, noisy } = search.setup().problem.clone();
        let is_sound = |marginals: &[Marginal]| {
            let is_finite = marginals.iter().all(|one| are_finite(&[one.mean, one.spread]));
            is_finite && [0, axes.len()].contains(&marginals.len())
        };
        (is_sound(&marginals) && theta.iter().all(|theta| is_sound(&theta.marginals)))
            .then_some(())?;
        search.private.shown = marginals;
        search.resume(theta.unwrap_or_default());
        for trial in kept.trials().cloned().chain(results) {
            search.inform(&trial.point, trial.observation).ok()?;
        }
        let is_point = |point: &[f64]| {
            let is_inside = axes.iter().zip(point).all(|(axis, &x)| axis.contains(x));
            point.len() == axes.len() && are_finite(point) && is_inside
        };
        let is_id = |id: u64| id < next_id || id >= 2 * MOST_IDS;
        for (id, Reported { trial: Trial { point, observation, cut }, .. }) in reported {
            let observation = search.checked(observation).ok().filter(|_| is_point(&point))?;
            search.lasting.reported.insert(id, Trial { point, observation, cut }.into());
            search.private.inherited_ids.insert(id);
        }
        for (id, point) in pending {
            (is_point(&point) && search.private.inherited_ids.insert(id)).then_some(())?;
            search.private.unowned.insert(id, point.into_owned());
        }
        let is_sound = next_id < MOST_IDS
            && search.private.inherited_ids.iter().all(|&id| is_id(id))
            && waiting.iter().is_sorted_by(|a, b| a < b)
            && waiting.iter().all(|id| search.private.unowned.contains_key(id))
            && reevaluation.is_some() == noisy
            && reevaluation.iter().all(|one| one.fits(axes.len(), constraints));
        search.lasting = Lasting { next_id, waiting, reevaluation, ..search.lasting };
        search.private.is_in_round = search.setup().in_rounds && !search.private.unowned.is_empty();
        // The random streams must not be those of the first steps again.
        search.private.updates = next_id;
        is_sound.then_some(search)
    }
}

impl Problem {
    /// The problem of a saved search of any kind, by which a caller can tell that it is the right one.
    pub fn of_saved(bytes: &[u8]) -> Result<Self, SearchError> {
        Portfolio::from_bytes(bytes).map(|search| search.lasting.setup.problem)
    }
}

/// The length of the magic and the version.
const HEADER: usize = 8;

/// The kind, the version, and all but the checksum.
fn open(bytes: &[u8]) -> Result<(Kind, u32, &[u8]), SearchError> {
    let opened = || {
        let (content, sum) = bytes.split_last_chunk()?;
        let (magic, rest) = content.split_first_chunk()?;
        let kinds = [Kind::InRounds, Kind::Asynchronous, Kind::Front];
        let kind = kinds.into_iter().find(|kind| kind.magic() == magic)?;
        let version = u32::from_le_bytes(*rest.first_chunk()?);
        (checksum(content) == u64::from_le_bytes(*sum)).then_some((kind, version, content))
    };
    opened().ok_or(SearchError::Damaged)
}

fn read<'a, T: Deserialize<'a>>(body: &'a [u8]) -> Result<T, SearchError> {
    rmp_serde::from_slice(body).map_err(|_| SearchError::Damaged)
}

fn seal(parts: &[u8]) -> u64 {
    checksum(parts) ^ checksum(LAYOUT.as_bytes())
}

/// Each step is a bijection, so damage within one word is always caught. It works on words because
/// a state with a round in it is large, and is saved every round.
fn checksum(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().copied().map(u64::from_le_bytes);
    words.chain(rest.iter().copied().map(u64::from)).fold(bytes.len() as u64, |sum, word| {
        (sum ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    })
}
