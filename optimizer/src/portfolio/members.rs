//! The list of generators, and the means to hold any of them.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::de::{DeserializeOwned, Error as _};
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::generators::{self, Generator};
use crate::problem::{SettingsError, Setup};

/// Every method. Those that take part in a search get their shares of the slots in this order.
const GENERATORS: &[Entry] = &[
    entry::<generators::local::Local>(),
    entry::<generators::large::LargeFit>(),
    entry::<generators::whole_box::WholeBox>(),
    entry::<generators::descent::InRounds>(),
    entry::<generators::descent::Lanes>(),
    entry::<generators::paper::PaperSearch<generators::paper::Independent>>(),
    entry::<generators::paper::PaperSearch<generators::paper::Full>>(),
    entry::<generators::pareto::FrontSearch>(),
];

/// A generator that takes part in a search.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Member {
    pub generator: AnyGenerator,
    /// What is left of its last plan.
    pub planned: VecDeque<Vec<f64>>,
    /// Its proposals whose results are still to come, by id.
    /// They are saved with the lasting part.
    #[serde(skip)]
    pub running: BTreeMap<u64, Vec<f64>>,
}

impl Member {
    /// One for each generator that takes part.
    pub fn all(setup: &Setup) -> Result<Vec<Self>, SettingsError> {
        let mut members = Vec::new();
        for (place, entry) in GENERATORS.iter().enumerate() {
            members.extend((entry.new)(setup)?.map(|inner| Self {
                generator: AnyGenerator { place, inner },
                planned: VecDeque::new(),
                running: BTreeMap::new(),
            }));
        }
        Ok(members)
    }
}

/// A generator of any type in the list.
pub(super) struct AnyGenerator {
    /// In [`GENERATORS`].
    pub place: usize,
    inner: Box<dyn Erased>,
}

impl AnyGenerator {
    /// See [`Generator::carry_over`].
    pub fn take_over_from(&mut self, original: &mut Self) {
        self.inner.take_over_from(original.inner.as_mut());
    }
}

impl std::ops::Deref for AnyGenerator {
    type Target = dyn Generator;

    fn deref(&self) -> &Self::Target {
        self.inner.as_ref()
    }
}

impl std::ops::DerefMut for AnyGenerator {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.inner.as_mut()
    }
}

impl Clone for AnyGenerator {
    fn clone(&self) -> Self {
        Self { place: self.place, inner: self.inner.boxed_clone() }
    }
}

impl Serialize for AnyGenerator {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bytes = self.inner.save(vec![self.place as u8]).map_err(S::Error::custom)?;
        serializer.serialize_bytes(&bytes)
    }
}

impl<'de> Deserialize<'de> for AnyGenerator {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let load = |bytes: &[u8]| {
            let place = usize::from(*bytes.first()?);
            Some(Self { place, inner: (GENERATORS.get(place)?.load)(&bytes[1..])? })
        };
        load(Deserialize::deserialize(deserializer)?).ok_or(D::Error::custom("not a generator"))
    }
}

type Started = Result<Option<Box<dyn Erased>>, SettingsError>;

struct Entry {
    new: fn(&Setup) -> Started,
    load: fn(&[u8]) -> Option<Box<dyn Erased>>,
}

const fn entry<G: Erased + DeserializeOwned>() -> Entry {
    Entry {
        new: |setup| Ok(G::new(setup)?.map(|generator| Box::new(generator) as _)),
        load: |bytes| Some(Box::new(postcard::from_bytes::<G>(bytes).ok()?)),
    }
}

/// What the portfolio needs of a generator whose type it does not know.
trait Erased: Generator + Any + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn boxed_clone(&self) -> Box<dyn Erased>;
    /// Appends itself to the bytes.
    fn save(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>>;
    fn take_over_from(&mut self, original: &mut dyn Any);
}

impl<G> Erased for G
where
    G: Generator + Clone + Serialize + Any + Send + Sync + UnwindSafe + RefUnwindSafe,
{
    fn boxed_clone(&self) -> Box<dyn Erased> {
        Box::new(self.clone())
    }

    fn save(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        postcard::to_extend(self, bytes)
    }

    fn take_over_from(&mut self, original: &mut dyn Any) {
        if let Some(original) = original.downcast_mut() {
            self.carry_over(original);
        }
    }
}
