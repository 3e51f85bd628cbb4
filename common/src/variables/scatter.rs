//! How an input varies from part to part.

/// A length that is fixed, a share of the value, or the sum of both.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Amount {
    pub fixed: f64,
    pub share: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scatter {
    /// With this standard deviation.
    Normal(Amount),
    /// Up to this far on each side.
    Uniform(Amount),
    /// One standard deviation is this factor.
    LogNormal(f64),
}

impl Amount {
    /// Such as "5%" or "0.1 + 5%".
    pub fn parse(text: &str) -> Option<Self> {
        let percent = text.trim().strip_suffix('%')?;
        let number = |text: &str| text.trim().parse::<f64>().ok().filter(|own| own.is_finite());
        let sum = || {
            let (fixed, percent) = percent.rsplit_once('+')?;
            number(fixed).zip(number(percent))
        };
        let (fixed, percent) = number(percent).map(|own| (0.0, own)).or_else(sum)?;
        Some(Self { fixed, share: percent / 100.0 })
    }

    pub fn at(self, value: f64) -> f64 {
        self.fixed + self.share * value.abs()
    }
}

impl Scatter {
    /// The value that lies so many standard deviations from the nominal one.
    pub fn apply(self, nominal: f64, deviations: f64) -> f64 {
        match self {
            Self::Normal(sigma) => nominal + deviations * sigma.at(nominal),
            Self::Uniform(reach) => nominal + deviations / 3_f64.sqrt() * reach.at(nominal),
            Self::LogNormal(factor) => nominal * libm::pow(factor, deviations),
        }
    }
}
