//! Which of a forecast's quantiles each score reads.

use super::score::{Part, Score};

/// Levels this close are the same level.
pub const LEVEL_TOLERANCE: f64 = 1e-9;

/// The positions and levels of the quantiles that one score reads, lowest level first.
#[derive(Clone, Debug)]
pub(super) struct Selection {
    pub positions: Vec<usize>,
    pub levels: Vec<f64>,
    /// Whether these are all the quantiles as they stand, so that nothing need be gathered.
    pub is_all: bool,
}

/// None if a forecast with these levels cannot give the score.
pub(super) fn select(score: &Score, levels: &[f64]) -> Option<Selection> {
    let find = |wanted: &f64| levels.iter().position(|level| (level - wanted).abs() <= LEVEL_TOLERANCE);
    let mut positions: Vec<usize> = match score {
        Score::Quantile { level } => vec![find(level)?],
        Score::Loss { levels: Some(wanted), .. } => wanted.iter().map(find).collect::<Option<_>>()?,
        Score::Loss { levels: None, .. } | Score::Crossing | Score::Present | Score::HasNan => {
            (0..levels.len()).collect()
        }
        Score::Crps { .. } | Score::Ignorance { .. } | Score::Pit => return None,
    };
    positions.sort_by(|&a, &b| levels[a].total_cmp(&levels[b]));
    let chosen: Vec<f64> = positions.iter().map(|&position| levels[position]).collect();
    let symmetric =
        chosen.iter().zip(chosen.iter().rev()).all(|(low, high)| (low + high - 1.0).abs() <= LEVEL_TOLERANCE);
    let decomposes = matches!(score, Score::Loss { part, .. } if *part != Part::Whole);
    let is_all = positions.iter().copied().eq(0..levels.len());
    (!chosen.is_empty() && (symmetric || !decomposes)).then_some(Selection { positions, levels: chosen, is_all })
}
