//! The ten benchmark functions of the paper's section 5. Each is the paper's H, to be maximised.

use std::f64::consts::PI;

use libm::{cos, log10, sin};

/// A benchmark function. Its values are the same on every host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Dejong5,
    Shekel,
    Powell,
    Rosenbrock,
    Griewank,
    Trigonometric,
    Rastrigin,
    Pinter,
    Levy,
    Sphere,
}

impl Builtin {
    /// In the paper's order, H₁ to H₁₀.
    pub const ALL: [Self; 10] = [
        Self::Dejong5,
        Self::Shekel,
        Self::Powell,
        Self::Rosenbrock,
        Self::Griewank,
        Self::Trigonometric,
        Self::Rastrigin,
        Self::Pinter,
        Self::Levy,
        Self::Sphere,
    ];

    /// The name in a study file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Dejong5 => "dejong5",
            Self::Shekel => "shekel",
            Self::Powell => "powell",
            Self::Rosenbrock => "rosenbrock",
            Self::Griewank => "griewank",
            Self::Trigonometric => "trigonometric",
            Self::Rastrigin => "rastrigin",
            Self::Pinter => "pinter",
            Self::Levy => "levy",
            Self::Sphere => "sphere",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.name() == name)
    }

    /// Whether the function is defined for this many variables, and if not, why.
    pub fn check_dimension(self, variables: usize) -> Result<(), String> {
        let (least, most) = match self {
            Self::Dejong5 => (2, 2),
            Self::Shekel => (4, 4),
            Self::Powell => (4, usize::MAX),
            Self::Rosenbrock => (2, usize::MAX),
            _ => (1, usize::MAX),
        };
        if (least..=most).contains(&variables) {
            return Ok(());
        }
        let (name, bound) = (
            self.name(),
            if least == most { "exactly" } else { "at least" },
        );
        Err(format!(
            "{name} needs {bound} {least} variables, not {variables}"
        ))
    }

    /// H(x), or NaN if the function is not defined for that many variables.
    pub fn evaluate(self, x: &[f64]) -> f64 {
        if self.check_dimension(x.len()).is_err() {
            return f64::NAN;
        }
        match self {
            Self::Dejong5 => dejong5(x),
            Self::Shekel => shekel(x),
            Self::Powell => powell(x),
            Self::Rosenbrock => rosenbrock(x),
            Self::Griewank => griewank(x),
            Self::Trigonometric => trigonometric(x),
            Self::Rastrigin => rastrigin(x),
            Self::Pinter => pinter(x),
            Self::Levy => levy(x),
            Self::Sphere => sphere(x),
        }
    }
}

fn square(x: f64) -> f64 {
    x * x
}

/// The pairs (i, xᵢ), counting from 1 as the paper does.
fn numbered(x: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    (1..).map(|i: i32| f64::from(i)).zip(x.iter().copied())
}

fn dejong5(x: &[f64]) -> f64 {
    const GRID: [f64; 5] = [-32.0, -16.0, 0.0, 16.0, 32.0];
    let sixth = |x: f64| square(x * x * x);
    let hole =
        |j: usize| 1.0 / ((j + 1) as f64 + sixth(x[0] - GRID[j % 5]) + sixth(x[1] - GRID[j / 5]));
    -1.0 / (0.002 + (0..25).map(hole).sum::<f64>())
}

fn shekel(x: &[f64]) -> f64 {
    const PEAKS: [([f64; 4], f64); 5] = [
        ([4.0, 4.0, 4.0, 4.0], 0.1),
        ([1.0, 1.0, 1.0, 1.0], 0.2),
        ([8.0, 8.0, 8.0, 8.0], 0.2),
        ([6.0, 6.0, 6.0, 6.0], 0.4),
        ([3.0, 7.0, 3.0, 7.0], 0.4),
    ];
    let distance = |centre: &[f64]| {
        x.iter()
            .zip(centre)
            .map(|(x, a)| square(x - a))
            .sum::<f64>()
    };
    PEAKS
        .iter()
        .map(|(centre, width)| 1.0 / (distance(centre) + width))
        .sum()
}

fn powell(x: &[f64]) -> f64 {
    let term = |x: &[f64]| {
        square(x[0] + 10.0 * x[1])
            + 5.0 * square(x[2] - x[3])
            + square(square(x[1] - 2.0 * x[2]))
            + 10.0 * square(square(x[0] - x[3]))
    };
    -x.windows(4).map(term).sum::<f64>() - 1.0
}

fn rosenbrock(x: &[f64]) -> f64 {
    let term = |x: &[f64]| 100.0 * square(x[1] - square(x[0])) + square(x[0] - 1.0);
    -x.windows(2).map(term).sum::<f64>() - 1.0
}

fn griewank(x: &[f64]) -> f64 {
    let bowl: f64 = x.iter().copied().map(square).sum();
    let ripple: f64 = numbered(x).map(|(i, x)| cos(x / i.sqrt())).product();
    -bowl / 4000.0 + ripple - 1.0
}

fn trigonometric(x: &[f64]) -> f64 {
    let term = |x: &f64| {
        let distance = square(x - 0.9);
        8.0 * square(sin(7.0 * distance)) + 6.0 * square(sin(14.0 * distance)) + distance
    };
    -x.iter().map(term).sum::<f64>() - 1.0
}

fn rastrigin(x: &[f64]) -> f64 {
    let term = |&x: &f64| square(x) + 10.0 * (1.0 - cos(2.0 * PI * x));
    -x.iter().map(term).sum::<f64>() - 1.0
}

/// The indices wrap around: x₀ = xₙ and xₙ₊₁ = x₁.
fn pinter(x: &[f64]) -> f64 {
    let count = x.len();
    let term = |index: usize| {
        let (before, own, after) = (
            x[(index + count - 1) % count],
            x[index],
            x[(index + 1) % count],
        );
        let i = (index + 1) as f64;
        let angle = before * sin(own) - own + sin(after);
        let offset = square(before) - 2.0 * own + 3.0 * after - cos(own) + 1.0;
        i * (square(own) + 20.0 * square(sin(angle)) + log10(1.0 + i * square(offset)))
    };
    -(0..count).map(term).sum::<f64>() - 1.0
}

fn levy(x: &[f64]) -> f64 {
    let y = |x: f64| 1.0 + (x - 1.0) / 4.0;
    let term = |y: f64, angle: f64| square(y - 1.0) * (1.0 + 10.0 * square(sin(angle)));
    let (first, last) = (y(x[0]), y(x[x.len() - 1]));
    let inner: f64 = x[..x.len() - 1]
        .iter()
        .map(|&x| term(y(x), PI * y(x) + 1.0))
        .sum();
    -square(sin(PI * first)) - inner - term(last, 2.0 * PI * last) - 1.0
}

fn sphere(x: &[f64]) -> f64 {
    -numbered(x).map(|(i, x)| i * square(x)).sum::<f64>() - 1.0
}
