//! The scores of one distribution, and their formulas.

use serde::Deserialize;

use super::levels::LEVEL_TOLERANCE;
use crate::simd::sum_by;
use crate::term::{pinball, positive_part, unless_nan};

/// What to compute for each row. A score that a row's distribution cannot give is null.
#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Score {
    Quantile {
        level: f64,
    },
    /// The mean over levels of a part of the pinball loss. None takes the forecast's own levels.
    Loss {
        part: Part,
        levels: Option<Vec<f64>>,
    },
    /// 1 if the forecast has any value. It needs no sorting.
    Present,
    /// 1 if a quantile is below one of a lower level, else 0.
    Crossing,
    /// 1 if any value is NaN, else 0.
    HasNan,
    Crps {
        fair: bool,
        floor: Option<f64>,
    },
    Ignorance {
        edges: Vec<f64>,
    },
    Pit,
}

impl Score {
    pub(super) fn needs_actual(&self) -> bool {
        matches!(self, Self::Loss { .. } | Self::Crps { .. } | Self::Ignorance { .. } | Self::Pit)
    }

    pub(super) fn needs_sorting(&self) -> bool {
        matches!(self, Self::Quantile { .. } | Self::Loss { .. } | Self::Crps { .. })
    }
}

/// For levels symmetric about the median, the last three sum to the first (Bracher, Ray, Gneiting and Reich 2021).
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Whole,
    Overprediction,
    Underprediction,
    Dispersion,
}

impl Part {
    /// One quantile's share. Dispersion measures from `centre`, any one quantile of the row, which cancels in each
    /// pair of levels and keeps the digits of a narrow forecast far from zero.
    #[inline(always)]
    pub(super) fn of(self, y: f64, quantile: f64, level: f64, centre: f64) -> f64 {
        let (below, above) = (level < 0.5 - LEVEL_TOLERANCE, level > 0.5 + LEVEL_TOLERANCE);
        let pick = |lower: f64, median: f64, upper: f64| {
            if below {
                lower
            } else if above {
                upper
            } else {
                median
            }
        };
        let (excess, shortfall) = (positive_part(quantile - y), positive_part(y - quantile));
        match self {
            Self::Whole => pinball(y, quantile, level),
            Self::Overprediction => unless_nan(y, quantile, pick(excess, 0.5 * excess, 0.0)),
            Self::Underprediction => unless_nan(y, quantile, pick(0.0, 0.5 * shortfall, shortfall)),
            Self::Dispersion => {
                unless_nan(y, quantile, pick(level * (centre - quantile), 0.0, (1.0 - level) * (quantile - centre)))
            }
        }
    }

    #[inline(always)]
    pub(super) fn mean(self, y: f64, quantiles: &[f64], levels: &[f64]) -> f64 {
        let centre = quantiles[0];
        let sum = match self {
            // Naming the usual case takes the choice of part out of its loop.
            Self::Whole => sum_by(quantiles, levels, |quantile, level| Self::Whole.of(y, quantile, level, centre)),
            _ => sum_by(quantiles, levels, |quantile, level| self.of(y, quantile, level, centre)),
        };
        sum / quantiles.len() as f64
    }
}

/// The linearly interpolated quantile of sorted draws (Hyndman and Fan 1996, type 7).
#[inline(always)]
pub(super) fn interpolate(sorted: &[f64], level: f64) -> f64 {
    let position = level * (sorted.len() - 1) as f64;
    // A position that rounding moved off a draw would uncover an actual that equals it.
    let below = ((position + LEVEL_TOLERANCE) as usize).min(sorted.len() - 1);
    let fraction = position - below as f64;
    match sorted.get(below + 1) {
        Some(&next) if fraction > LEVEL_TOLERANCE && next != sorted[below] => {
            sorted[below] + fraction * (next - sorted[below])
        }
        _ => sorted[below],
    }
}

/// The level at which each of `count` sorted draws is scored by [`crps`].
pub(super) fn crps_levels(count: usize, fair: bool) -> Vec<f64> {
    let level = |rank: f64| if fair { rank / (count as f64 - 1.0) } else { (rank + 0.5) / count as f64 };
    (0..count).map(|rank| level(rank as f64)).collect()
}

/// mean|x − y| − ΣΣ|xᵢ − xⱼ|/(2S²) is twice the mean pinball loss of the sorted draws at levels (i − ½)/S; with
/// 2S(S − 1) below, at (i − 1)/(S − 1) (Zamo and Naveau 2018). This form has no cancellation.
#[inline(always)]
pub(super) fn crps(y: f64, sorted: &[f64], levels: &[f64], floor: Option<f64>) -> f64 {
    let Some(floor) = floor else { return 2.0 * Part::Whole.mean(y, sorted, levels) };
    let floored = |x: f64| if x < floor { floor } else { x };
    2.0 * sum_by(sorted, levels, |draw, level| pinball(floored(y), floored(draw), level)) / sorted.len() as f64
}

/// −log₂ of the share of draws in the actual's bin, with one draw added to every bin.
#[inline(always)]
pub(super) fn ignorance(y: f64, draws: &[f64], edges: &[f64]) -> f64 {
    let upper = edges.partition_point(|&edge| edge <= y);
    if upper == 0 || upper == edges.len() {
        return f64::NAN;
    }
    let bin = edges[upper - 1]..edges[upper];
    let inside = draws.iter().filter(|draw| bin.contains(draw)).count();
    ((draws.len() + edges.len() - 1) as f64 / (inside + 1) as f64).log2()
}

/// The share of draws below the actual, ties counting half.
#[inline(always)]
pub(super) fn pit(y: f64, draws: &[f64]) -> f64 {
    let halves: usize = draws.iter().map(|&draw| usize::from(draw < y) + usize::from(draw <= y)).sum();
    unless_nan(y, y, halves as f64 / (2 * draws.len()) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crps_equals_its_definition_by_pairs() {
        // mean|x − 3| = 2.25, and the six pairs differ by 1 + 3 + 7 + 2 + 6 + 4 = 23.
        let draws = [1.0, 2.0, 4.0, 8.0];
        assert_eq!(crps(3.0, &draws, &crps_levels(4, false), None), 2.25 - 23.0 / 16.0);
        assert!((crps(3.0, &draws, &crps_levels(4, true), None) - (2.25 - 23.0 / 12.0)).abs() < 1e-15);
    }

    #[test]
    fn the_parts_sum_to_the_whole_even_for_crossing_quantiles() {
        let mean = |part: Part| part.mean(4.0, &[6.0, 5.0, 2.0], &[0.25, 0.5, 0.75]);
        assert_eq!(mean(Part::Whole), (1.5 + 0.5 + 1.5) / 3.0);
        let parts = mean(Part::Overprediction) + mean(Part::Underprediction) + mean(Part::Dispersion);
        assert!((parts - mean(Part::Whole)).abs() < 1e-15);
    }
}
