//! The link between a live type and its stored form.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use crate::{Axis, LowerBound, Problem, Variance};

pub(crate) trait Stored {
    type Form;
    fn store(&self) -> Self::Form;
    fn restore(form: Self::Form) -> Self;
}

/// Implements [`Stored`] for a struct, field by field. `field => key` is for a field whose stored
/// name differs. It stands beside the struct, whose fields thus stay private.
macro_rules! stored_as {
    ($live:ident $(<$family:ident>)? => $form:path { $($fields:tt)* }) => {
        $crate::saved::stored_as!(@pair [$live $($family)?] $form [] $($fields)*,);
    };
    (@pair $live:tt $form:path [$($done:tt)*] $field:ident => $key:ident, $($rest:tt)*) => {
        $crate::saved::stored_as!(@pair $live $form [$($done)* $field $key] $($rest)*);
    };
    (@pair $live:tt $form:path [$($done:tt)*] $field:ident, $($rest:tt)*) => {
        $crate::saved::stored_as!(@pair $live $form [$($done)* $field $field] $($rest)*);
    };
    (@pair [$live:ident $($family:ident)?] $form:path [$($field:ident $key:ident)*] $(,)?) => {
        impl$(<$family: $crate::saved::Stored>)? $crate::saved::Stored for $live$(<$family>)? {
            type Form = $form;

            fn store(&self) -> Self::Form {
                Self::Form { $($key: $crate::saved::Stored::store(&self.$field)),* }
            }

            fn restore(form: Self::Form) -> Self {
                Self { $($field: $crate::saved::Stored::restore(form.$key)),* }
            }
        }
    };
}
pub(crate) use stored_as;

macro_rules! stored_as_they_are {
    ($($plain:ty),*) => {$(
        impl Stored for $plain {
            type Form = Self;

            #[inline]
            fn store(&self) -> Self {
                self.clone()
            }

            #[inline]
            fn restore(form: Self) -> Self {
                form
            }
        }
    )*};
}
// The serialised forms of the public types are part of the public interface already.
stored_as_they_are!(bool, u32, u64, usize, f64, [f64; 2], [f64; 6]);
stored_as_they_are!(Axis, LowerBound, Problem, Variance);

impl<T: Stored> Stored for Option<T> {
    type Form = Option<T::Form>;

    fn store(&self) -> Self::Form {
        self.as_ref().map(T::store)
    }

    fn restore(form: Self::Form) -> Self {
        form.map(T::restore)
    }
}

impl<T: Stored> Stored for Arc<T> {
    type Form = T::Form;

    fn store(&self) -> Self::Form {
        T::store(self)
    }

    fn restore(form: Self::Form) -> Self {
        Self::new(T::restore(form))
    }
}

impl<T: Stored> Stored for BTreeMap<u64, T> {
    type Form = Vec<(u64, T::Form)>;

    fn store(&self) -> Self::Form {
        self.iter().map(|(&key, value)| (key, value.store())).collect()
    }

    fn restore(form: Self::Form) -> Self {
        form.into_iter().map(Stored::restore).collect()
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    type Form = (A::Form, B::Form);

    fn store(&self) -> Self::Form {
        (self.0.store(), self.1.store())
    }

    fn restore(form: Self::Form) -> Self {
        (A::restore(form.0), B::restore(form.1))
    }
}

macro_rules! stored_as_lists {
    ($($list:ident),*) => {$(
        impl<T: Stored> Stored for $list<T> {
            type Form = Vec<T::Form>;

            fn store(&self) -> Self::Form {
                self.iter().map(T::store).collect()
            }

            fn restore(form: Self::Form) -> Self {
                form.into_iter().map(T::restore).collect()
            }
        }
    )*};
}
stored_as_lists!(Vec, VecDeque);
