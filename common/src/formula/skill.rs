//! The scores that hydrologists report, of simulated values against observed ones.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skill {
    /// Nash and Sutcliffe's efficiency (1970).
    Nse,
    /// That of Gupta, Kling and others (2009).
    Kge,
    Rmse,
    Bias,
}

/// One of those in a formula. Whoever evaluates that looks it up by its key, which is no name.
#[derive(Debug, PartialEq)]
pub struct Scored {
    pub key: String,
    pub skill: Skill,
    /// A key of `[observations]`.
    pub output: String,
}

impl Skill {
    pub const ALL: [(&str, Self); 4] =
        [("nse", Self::Nse), ("kge", Self::Kge), ("rmse", Self::Rmse), ("bias", Self::Bias)];

    /// Not finite where it has no meaning, as for observations that are all equal.
    pub fn of(self, simulated: &[f64], observed: &[f64]) -> f64 {
        let squares =
            || self.residuals(simulated, observed).iter().map(|own| own * own).sum::<f64>();
        match self {
            Self::Nse => 1.0 - squares(),
            Self::Kge => 1.0 - squares().sqrt(),
            Self::Rmse => squares().sqrt(),
            Self::Bias => moments(simulated)[0] - moments(observed)[0],
        }
    }

    /// Whether more is better. `None` if zero is best.
    pub fn is_maximised(self) -> Option<bool> {
        (self != Self::Bias).then_some(self != Self::Rmse)
    }

    /// The sum of the squares of its [`Self::residuals`], from its value.
    pub fn squares(self, value: f64) -> f64 {
        match self {
            Self::Nse => 1.0 - value,
            Self::Kge => (1.0 - value) * (1.0 - value),
            Self::Rmse | Self::Bias => value * value,
        }
    }

    /// They let a search model the whole series, and not the score alone.
    pub fn residuals(self, simulated: &[f64], observed: &[f64]) -> Vec<f64> {
        let ([mean, deviation], root) = (moments(observed), (observed.len() as f64).sqrt());
        let pairs = simulated.iter().zip(observed);
        if self != Self::Kge {
            let unit = if self == Self::Nse { root * deviation } else { root };
            return pairs.map(|(own, seen)| (own - seen) / unit).collect();
        }
        // Between two series of mean 0 and length 1, half the squared distance is 1 − their correlation.
        let [own_mean, own_deviation] = moments(simulated);
        let gap = |(own, seen): (&f64, &f64)| {
            ((own - own_mean) / own_deviation.max(f64::MIN_POSITIVE) - (seen - mean) / deviation)
                / root
        };
        let mut gaps = Vec::from_iter(pairs.map(gap));
        let is_flat = own_deviation == 0.0;
        let half =
            if is_flat { 1.0 } else { 0.5 * gaps.iter().map(|own| own * own).sum::<f64>().sqrt() };
        gaps.iter_mut().for_each(|own| *own *= half);
        gaps.extend([own_deviation / deviation - 1.0, own_mean / mean - 1.0]);
        gaps
    }
}

/// The mean and the standard deviation.
pub(super) fn moments(numbers: &[f64]) -> [f64; 2] {
    let (first, count) = (numbers.first().copied().unwrap_or(f64::NAN), numbers.len() as f64);
    // Equal numbers then have no deviation at all.
    let mean = first + numbers.iter().map(|own| own - first).sum::<f64>() / count;
    [mean, (numbers.iter().map(|own| (own - mean) * (own - mean)).sum::<f64>() / count).sqrt()]
}

#[cfg(test)]
mod tests {
    use super::Skill;

    #[test]
    fn the_scores_are_those_of_their_definitions() {
        let (simulated, observed) = ([2.0, 2.0, 5.0, 3.0], [1.0, 2.0, 3.0, 4.0]);
        let (correlation, spread) = (3.0 / 30_f64.sqrt(), 1.2_f64.sqrt());
        let miss =
            (correlation - 1.0) * (correlation - 1.0) + (spread - 1.0) * (spread - 1.0) + 0.04;
        for ((_, skill), wanted) in
            Skill::ALL.into_iter().zip([-0.2, 1.0 - miss.sqrt(), 1.5_f64.sqrt(), 0.5])
        {
            assert!((skill.of(&simulated, &observed) - wanted).abs() < 1e-12, "{skill:?}");
        }
        // That of the observations' own mean.
        assert!((Skill::Kge.of(&[2.5; 4], &observed) - 1.0 + 2_f64.sqrt()).abs() < 1e-12);
    }
}
