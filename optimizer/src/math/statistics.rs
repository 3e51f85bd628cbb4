//! Statistics. Most are of order, which no wild value can spoil.

pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The least and the greatest. NaN if there are none.
pub(crate) fn ends(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::NAN; 2], |[least, most], x| [least.min(x), most.max(x)])
}

/// Extends the least and the greatest of each coordinate to a point. `extents` may be empty.
pub(crate) fn extend_to(extents: &mut Vec<[f64; 2]>, point: &[f64]) {
    extents.resize(point.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    for ([least, most], &x) in extents.iter_mut().zip(point) {
        (*least, *most) = (least.min(x), most.max(x));
    }
}

/// The entry that a given share of a sorted, non-empty list lies below.
pub(crate) fn quantile<T: Copy>(sorted: &[T], share: f64) -> T {
    sorted[(share * (sorted.len() - 1) as f64).round() as usize]
}

/// The interquartile range; the whole range if most values are equal; `None` if all are.
pub(crate) fn spread(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let values = sorted(values);
    let range = values.last()? - values.first()?;
    let quartiles = quantile(&values, 0.75) - quantile(&values, 0.25);
    [quartiles, range].into_iter().find(|&width| width > 0.0)
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / values.len() as f64
}

/// The share of a standard normal distribution that lies below `x`.
pub(crate) fn normal_share(x: f64) -> f64 {
    0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)
}

/// Its inverse, to within 0.0005 (Abramowitz and Stegun, 26.2.23).
pub(crate) fn normal_quantile(share: f64) -> f64 {
    let t = (-2.0 * libm::log(share.min(1.0 - share).max(f64::MIN_POSITIVE))).sqrt();
    let above = 2.515_517 + t * (0.802_853 + t * 0.010_328);
    let below = 1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308));
    (t - above / below).copysign(share - 0.5)
}

/// So many estimated deviations hold 95% under Student's distribution, by Fisher's expansion.
pub(crate) fn student_reach(freedom: f64) -> f64 {
    let terms = [1.959_964, 2.372_27, 2.822_5, 2.555_85, 1.589_53, 1.4];
    terms.iter().rev().fold(0.0, |sum, term| sum / freedom + term)
}

/// The chance of at least so many `hits` in `count` tries, each with this `chance`.
pub(crate) fn at_least(hits: f64, count: f64, chance: f64) -> f64 {
    let (chance, factorial) =
        (chance.clamp(1e-12, 1.0 - 1e-12), |own: f64| libm::lgamma(own + 1.0));
    let exactly = |own: f64| {
        let ways = factorial(count) - factorial(own) - factorial(count - own);
        libm::exp(ways + own * libm::log(chance) + (count - own) * libm::log1p(-chance))
    };
    (hits as u32..=count as u32).map(|own| exactly(own.into())).sum()
}

/// Wilson's interval for a share that was counted, at so many standard deviations.
pub(crate) fn wilson(share: f64, count: f64, deviations: f64) -> [f64; 2] {
    let pull = deviations * deviations / count;
    let reach = (pull * share * (1.0 - share) + 0.25 * pull * pull).sqrt();
    [-reach, reach]
        .map(|reach| (share + 0.5 * pull + reach) / (1.0 + pull))
        .map(|own| own.clamp(0.0, 1.0))
}

/// Indices in order of increasing value.
pub(crate) fn order(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// The places that each candidate shares with its equals; the best has place 0.
pub(crate) struct Ranks(Vec<std::ops::Range<usize>>);

impl Ranks {
    pub fn new(merits: &[f64]) -> Self {
        let mut places = vec![0..0; merits.len()];
        let mut first = 0;
        for equals in order(merits).chunk_by(|&a, &b| merits[a] == merits[b]) {
            for &candidate in equals {
                places[candidate] = first..first + equals.len();
            }
            first += equals.len();
        }
        Self(places)
    }

    /// The mean of the places that a candidate shares.
    pub fn place(&self, candidate: usize) -> f64 {
        let places = &self.0[candidate];
        0.5 * (places.start + places.end - 1) as f64
    }

    pub fn are_all_equal(&self) -> bool {
        self.0.iter().all(|places| places.start == 0)
    }

    /// Hands out one weight per place. Equals share theirs, so that a plateau pulls nowhere.
    pub fn distribute(&self, by_place: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0];
        for weight in by_place {
            totals.push(totals[totals.len() - 1] + weight);
        }
        let mean = |places: &std::ops::Range<usize>| {
            (totals[places.end] - totals[places.start]) / places.len() as f64
        };
        self.0.iter().map(mean).collect()
    }
}

/// Kendall's τ over the pairs that `truth` tells apart; zero if there are none.
pub(crate) fn kendall_tau(forecast: &[f64], truth: &[f64]) -> f64 {
    let (mut agreement, mut pairs) = (0, 0);
    for a in 0..truth.len() {
        for b in (0..a).filter(|&b| truth[a] != truth[b]) {
            pairs += 1;
            if forecast[a] != forecast[b] {
                let agrees = (forecast[a] < forecast[b]) == (truth[a] < truth[b]);
                agreement += if agrees { 1 } else { -1 };
            }
        }
    }
    f64::from(agreement) / f64::from(pairs.max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equals_share_their_weights() {
        let ranks = Ranks::new(&[5.0, f64::INFINITY, 1.0, 5.0, f64::INFINITY]);
        let weights = ranks.distribute(&[8.0, 4.0, 2.0, -1.0, -3.0]);
        assert_eq!(weights, [3.0, -2.0, 8.0, 3.0, -2.0]);
    }

    #[test]
    fn tau_measures_agreement_in_order() {
        let truth = [1.0, 2.0, 2.0, 1e300];
        assert_eq!(kendall_tau(&[0.0, 1.0, 2.0, 3.0], &truth), 1.0);
        assert_eq!(kendall_tau(&[3.0, 2.0, 1.0, 0.0], &truth), -1.0);
        assert_eq!(kendall_tau(&[7.0; 4], &truth), 0.0);
    }

    #[test]
    fn the_spread_ignores_outliers_unless_nothing_else_varies() {
        assert_eq!(spread([1.0, 2.0, 3.0, 4.0, 1e30]), Some(2.0));
        assert_eq!(spread([0.0, 0.0, 0.0, 0.0, 6.0]), Some(6.0));
        assert_eq!(spread([3.0, 3.0]), None);
        assert_eq!(spread([]), None);
    }
}
