//! What the caller knows about a point without simulating it.

/// What the caller knows about a point without simulating it. Every method has a default that does
/// nothing; `()` implements it. Points are on the problem's own axes.
#[allow(unused_variables, clippy::ptr_arg, reason = "the defaults do nothing")]
pub trait Screen {
    /// Moves a point to the nearest that can be simulated (a grid). It stays within the bounds.
    fn settle(&self, point: &mut [f64]) {}

    /// Appends the excesses of the constraints on inputs alone: always equally many, zero or less
    /// where they hold, and +∞ where they are undefined. It must be cheap (microseconds), smooth
    /// along continuous axes, and valid for unsettled points too.
    fn excesses(&self, point: &[f64], excesses: &mut Vec<f64>) {}

    /// Whether this settled point has been evaluated already.
    fn is_known(&self, point: &[f64]) -> bool {
        false
    }
}

impl Screen for () {}
