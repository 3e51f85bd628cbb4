//! The ten benchmark functions of the paper's section 5. Each is the paper's H, to be maximised.

mod elementary;
mod functions;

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
        let (name, bound) = (self.name(), if least == most { "exactly" } else { "at least" });
        Err(format!("{name} needs {bound} {least} variables, not {variables}"))
    }

    /// H(x), or NaN if the function is not defined for that many variables.
    pub fn evaluate(self, x: &[f64]) -> f64 {
        if self.check_dimension(x.len()).is_err() {
            return f64::NAN;
        }
        match self {
            Self::Dejong5 => functions::dejong5(x),
            Self::Shekel => functions::shekel(x),
            Self::Powell => functions::powell(x),
            Self::Rosenbrock => functions::rosenbrock(x),
            Self::Griewank => functions::griewank(x),
            Self::Trigonometric => functions::trigonometric(x),
            Self::Rastrigin => functions::rastrigin(x),
            Self::Pinter => functions::pinter(x),
            Self::Levy => functions::levy(x),
            Self::Sphere => functions::sphere(x),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values come from the paper's formulas, typed as they stand into Python.
    #[test]
    fn values_match_the_papers_formulas() {
        let point = [0.3, -1.7, 2.9, 4.1, -0.6, 1.25];
        for (function, variables, expected) in [
            (Builtin::Dejong5, 2, -34.57003479646),
            (Builtin::Shekel, 4, 0.09373682534709),
            (Builtin::Powell, 6, -10003.2082625),
            (Builtin::Rosenbrock, 6, -32592.61),
            (Builtin::Griewank, 6, -0.9937279663804),
            (Builtin::Trigonometric, 6, -54.12242143656),
            (Builtin::Rastrigin, 6, -89.21266994375),
            (Builtin::Pinter, 6, -443.6747012624),
            (Builtin::Levy, 6, -7.936076245748),
            (Builtin::Sphere, 6, -110.515),
        ] {
            let value = function.evaluate(&point[..variables]);
            assert!((value / expected - 1.0).abs() < 1e-12, "{function:?}: {value}");
        }
    }

    #[test]
    fn optima_are_where_the_paper_says() {
        assert!((Builtin::Dejong5.evaluate(&[-32.0; 2]) + 0.998).abs() < 1e-5);
        assert!((Builtin::Shekel.evaluate(&[4.0; 4]) - 10.153).abs() < 1e-3);
        for (function, coordinate, optimum) in [
            (Builtin::Powell, 0.0, -1.0),
            (Builtin::Rosenbrock, 1.0, -1.0),
            (Builtin::Griewank, 0.0, 0.0),
            (Builtin::Trigonometric, 0.9, -1.0),
            (Builtin::Rastrigin, 0.0, -1.0),
            (Builtin::Pinter, 0.0, -1.0),
            (Builtin::Levy, 1.0, -1.0),
            (Builtin::Sphere, 0.0, -1.0),
        ] {
            assert_eq!(function.evaluate(&[coordinate; 50]), optimum, "{function:?}");
        }
    }

    #[test]
    fn a_function_has_a_value_exactly_in_the_dimensions_that_it_accepts() {
        for function in Builtin::ALL {
            assert_eq!(Builtin::from_name(function.name()), Some(function));
            for variables in 0..6 {
                let value = function.evaluate(&vec![0.5; variables]);
                assert_eq!(value.is_finite(), function.check_dimension(variables).is_ok());
            }
        }
        let reason = Builtin::Shekel.check_dimension(3).unwrap_err();
        assert_eq!(reason, "shekel needs exactly 4 variables, not 3");
    }
}
