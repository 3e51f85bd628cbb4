//! The prior: a sum of terms, each with a variance that is learnt from the data.
//!
//! | Term | Covariance of the sites u and v | Describes |
//! | --- | --- | --- |
//! | level | 1 | a constant |
//! | linear | u·v | a slope |
//! | round | ‖u‖²‖v‖² | one curvature in all directions |
//! | separable | Σ t(u)ᵢ² t(v)ᵢ² | a curvature along each axis, or else *ripples* |
//! | quadratic | (u·v)² | any curvature |
//! | remainder | the [`Kernel`]'s | what no quadratic does |
//! | noise | the [`Kernel`]'s, if u is v | what nothing does |
//! | far | ‖u‖⁸ if u is v | all higher orders |
//!
//! The first five span the paper's sufficient statistic T(x).

/// The variance of each term, in the table's order. A term that a kernel lacks has none.
pub(crate) type Variances = [f64; 8];
pub(crate) const LEVEL: usize = 0;
pub(crate) const LINEAR: usize = 1;
pub(crate) const ROUND: usize = 2;
pub(crate) const SEPARABLE: usize = 3;
pub(crate) const QUADRATIC: usize = 4;
pub(crate) const REMAINDER: usize = 5;
pub(crate) const NOISE: usize = 6;
pub(crate) const FAR: usize = 7;

/// What differs between the uses of the process.
pub(crate) trait Kernel: Copy {
    /// The term whose variance the level has.
    const LEVEL: usize;

    /// Of two sites with this dot product and squared distance.
    fn remainder(&self, dot: f64, distance: f64) -> f64;
    fn derivatives(&self, dot: f64, distance: f64) -> Derivatives;

    /// Whether the separable term is any smooth function of each offset, in place of a curvature. Such a
    /// process gives no gradients.
    fn has_ripples(&self) -> bool {
        false
    }

    /// Of a site with this ‖u‖².
    fn noise(&self, _norm: f64) -> f64 {
        1.0
    }
}

/// The covariance of ripples at two sites, whose offsets are in standard deviations of the data. Their
/// length is half of one.
pub(super) fn ripples(one: &[f64], other: &[f64]) -> f64 {
    let each = |(a, b): (&f64, &f64)| {
        let t = 1.0 / (1.0 + 0.5 * (a - b) * (a - b));
        (t * t) * (t * t)
    };
    one.iter().zip(other).map(each).sum()
}

/// The first and the second of a remainder, which depends on only one of its arguments.
#[derive(Clone, Copy, Default)]
pub(crate) struct Derivatives {
    pub by_dot: [f64; 2],
    pub by_distance: [f64; 2],
}

/// 1/√(1 + ‖u − v‖²/ℓ²), for data round the centre of a descent. It needs no exponential.
#[derive(Clone, Copy)]
pub(crate) struct InverseMultiquadric;

impl InverseMultiquadric {
    /// 1/ℓ². The length is long beside the data, so the term acts like a decaying Taylor series.
    const SHARPNESS: f64 = 0.1;
    /// How many times noisier than the centre a site at the typical distance is taken to be.
    const REMOTE_NOISE: f64 = 30.0;
}

impl Kernel for InverseMultiquadric {
    const LEVEL: usize = LINEAR;

    #[inline(always)]
    fn remainder(&self, _: f64, distance: f64) -> f64 {
        1.0 / (1.0 + Self::SHARPNESS * distance).sqrt()
    }

    #[inline(always)]
    fn derivatives(&self, dot: f64, distance: f64) -> Derivatives {
        let value = self.remainder(dot, distance);
        let rate = Self::SHARPNESS * value * value;
        let by_distance = [-0.5 * rate * value, 0.75 * rate * rate * value];
        Derivatives { by_distance, ..Derivatives::default() }
    }

    fn noise(&self, norm: f64) -> f64 {
        1.0 + Self::REMOTE_NOISE * (norm * norm) * (norm * norm)
    }
}

/// (u·v)³, for differences from a centre. The level is that centre's own noise.
#[derive(Clone, Copy)]
pub(crate) struct Cubic;

impl Kernel for Cubic {
    const LEVEL: usize = NOISE;

    #[inline(always)]
    fn remainder(&self, dot: f64, _: f64) -> f64 {
        dot * dot * dot
    }

    #[inline(always)]
    fn derivatives(&self, dot: f64, _: f64) -> Derivatives {
        Derivatives { by_dot: [3.0 * dot * dot, 6.0 * dot], ..Derivatives::default() }
    }
}

/// t³(1 + 3s + 4s²), with r = ‖u − v‖/ℓ, t = 1/(1 + r) and s = rt, for data from all over a box. It is
/// Matérn's 5/2 kernel, averaged over lengths with a gamma distribution: as smooth, and with no
/// exponential.
#[derive(Clone, Copy)]
pub(crate) struct MixedMatern {
    /// 1/ℓ².
    pub sharpness: f64,
    /// Whether to average Gauss's kernel instead, which gives (1 + r²/8)⁻¹⁶. It suits an output that is
    /// smooth through and through, and comes with ripples.
    pub is_analytic: bool,
}

impl MixedMatern {
    pub fn new(sharpness: f64) -> Self {
        Self { sharpness, is_analytic: false }
    }

    /// 1/(1 + r²/8), and its 16th power.
    #[inline(always)]
    fn analytic(&self, distance: f64) -> (f64, f64) {
        let t = 1.0 / (1.0 + 0.125 * self.sharpness * distance.abs());
        (t, (0..4).fold(t, |power, _| power * power))
    }

    #[inline(always)]
    fn t_and_s(&self, distance: f64) -> (f64, f64) {
        let t = 1.0 / (1.0 + (self.sharpness * distance.abs()).sqrt());
        (t, 1.0 - t)
    }
}

impl Kernel for MixedMatern {
    const LEVEL: usize = LEVEL;

    fn has_ripples(&self) -> bool {
        self.is_analytic
    }

    #[inline(always)]
    fn remainder(&self, _: f64, distance: f64) -> f64 {
        if self.is_analytic {
            return self.analytic(distance).1;
        }
        let (t, s) = self.t_and_s(distance);
        t * t * t * (1.0 + s * (3.0 + 4.0 * s))
    }

    #[inline(always)]
    fn derivatives(&self, _: f64, distance: f64) -> Derivatives {
        if self.is_analytic {
            let (t, value) = self.analytic(distance);
            let rate = 0.125 * self.sharpness * t;
            let by_distance = [-16.0 * rate * value, 272.0 * rate * rate * value];
            return Derivatives { by_distance, ..Derivatives::default() };
        }
        let (t, s) = self.t_and_s(distance);
        let shared = self.sharpness * (t * t) * (t * t) * t;
        let by_distance = [-2.0 * shared * (1.0 + 5.0 * s), 30.0 * self.sharpness * shared * t * t];
        Derivatives { by_distance, ..Derivatives::default() }
    }
}
