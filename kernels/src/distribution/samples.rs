//! Scores forecasts that are draws. Each row is sorted once, however many scores read it.

use super::network::sort_rows;
use super::score::{Score, crps, crps_levels, ignorance, interpolate, pit};
use crate::column::Column;
use crate::floats::{Floats, by_column};
use crate::lists::Lists;
use crate::simd::{LANES, Lanes, Line, vectorized};
use crate::{blocks, threads};

/// Past this many draws the network outgrows the cache, and an ordinary sort wins.
const LONGEST_FOR_NETWORK: usize = 1 << 14;

/// One column of chunks a score. Null draws leave their sample, and a row with none left is null.
pub fn of_samples(actuals: &Column, samples: &Lists, rows: usize, scores: &[Score]) -> Vec<Vec<Floats>> {
    by_column(threads::map(threads::split(rows, 4 * samples.work()), |part| {
        let mut scorer = Scorer::new(scores, part.len());
        let mut sorter = Sorter::default();
        let needs_sorting = scores.iter().any(Score::needs_sorting);
        let (mut ys, mut draws) = (Vec::new(), Vec::new());
        vectorized!(|lanes| {
            for rows in blocks(part.clone()) {
                let (missing, ys) = (actuals.nulls(rows.clone()), actuals.read::<f64>(rows.clone(), &mut ys));
                for (at, row) in rows.enumerate() {
                    match samples.get(row) {
                        Some(list) => list.present(&mut draws),
                        None => draws.clear(),
                    }
                    let (zeros, has_nan) = survey(&draws);
                    let mut row =
                        Row { at: row - part.start, y: (!missing.contains(at)).then_some(ys[at]), zeros: 0, has_nan };
                    if !needs_sorting || has_nan || zeros == draws.len() {
                        scorer.score(row, &draws);
                        continue;
                    }
                    // Counts of rare events are mostly zeros, which need no sorting among themselves.
                    if 2 * zeros >= draws.len() {
                        remove_zeros(lanes, &mut draws);
                        row.zeros = zeros;
                    }
                    if let Some(queue) = sorter.enqueue(row, &mut draws) {
                        sorter.drain(lanes, queue, &mut scorer);
                    }
                }
            }
            for queue in 0..sorter.queues.len() {
                sorter.drain(lanes, queue, &mut scorer);
            }
        });
        scorer.out
    }))
}

#[derive(Clone, Copy)]
struct Row {
    at: usize,
    y: Option<f64>,
    /// Zeros that were taken out of the draws before sorting.
    zeros: usize,
    has_nan: bool,
}

/// How many draws are zero, and whether any is NaN.
#[inline(always)]
fn survey(draws: &[f64]) -> (usize, bool) {
    let counts =
        draws.iter().fold(0u64, |counts, &draw| counts + u64::from(draw == 0.0) + (u64::from(draw.is_nan()) << 32));
    (counts as u32 as usize, counts >> 32 > 0)
}

#[inline(always)]
fn remove_zeros<L: Lanes>(lanes: L, draws: &mut Vec<f64>) {
    draws.resize(draws.len().next_multiple_of(LANES), 0.0);
    let mut kept = 0;
    for at in (0..draws.len()).step_by(LANES) {
        let (nonzero, count) = lanes.nonzero_first(lanes.load(draws, at));
        lanes.store(nonzero, draws, kept);
        kept += count;
    }
    draws.truncate(kept);
}

/// Rows of similar length that wait until there is one for every lane.
#[derive(Default)]
struct Queue {
    rows: Vec<Row>,
    draws: [Vec<f64>; LANES],
}

#[derive(Default)]
struct Sorter {
    queues: Vec<Queue>,
    lines: Vec<Line>,
    restored: Vec<f64>,
}

impl Sorter {
    /// Takes the draws, leaving a spare buffer in their place. Returns their queue if it is now due.
    #[inline(always)]
    fn enqueue(&mut self, row: Row, draws: &mut Vec<f64>) -> Option<usize> {
        let length = draws.len();
        let class = length.div_ceil(16).next_power_of_two().ilog2() as usize;
        if self.queues.len() <= class {
            self.queues.resize_with(class + 1, Queue::default);
        }
        let queue = &mut self.queues[class];
        std::mem::swap(&mut queue.draws[queue.rows.len()], draws);
        queue.rows.push(row);
        (queue.rows.len() == LANES || length > LONGEST_FOR_NETWORK).then_some(class)
    }

    #[inline(always)]
    fn drain<L: Lanes>(&mut self, lanes: L, queue: usize, scorer: &mut Scorer) {
        let Queue { rows, draws } = &mut self.queues[queue];
        match &mut draws[..rows.len()] {
            [] => return,
            [alone] => alone.sort_unstable_by(f64::total_cmp),
            several => sort_rows(lanes, several, &mut self.lines),
        }
        for (row, sorted) in rows.drain(..).zip(draws) {
            if row.zeros > 0 {
                let (negative, positive) = sorted.split_at(sorted.partition_point(|&draw| draw < 0.0));
                self.restored.clear();
                self.restored.extend_from_slice(negative);
                self.restored.resize(negative.len() + row.zeros, 0.0);
                self.restored.extend_from_slice(positive);
            }
            scorer.score(row, if row.zeros > 0 { &self.restored } else { sorted });
        }
    }
}

struct Scorer<'a> {
    scores: &'a [Score],
    out: Vec<Floats>,
    /// For each score, the levels that it last scored draws at, or the quantiles that it last took.
    scratch: Vec<Vec<f64>>,
}

impl<'a> Scorer<'a> {
    fn new(scores: &'a [Score], rows: usize) -> Self {
        Self {
            scores,
            out: scores.iter().map(|_| Floats::zeros(rows)).collect(),
            scratch: vec![Vec::new(); scores.len()],
        }
    }

    fn score(&mut self, row: Row, draws: &[f64]) {
        vectorized!(|_| for ((score, out), scratch) in self.scores.iter().zip(&mut self.out).zip(&mut self.scratch) {
            out.set(row.at, one_score(score, row, draws, scratch));
        })
    }
}

#[inline(always)]
fn one_score(score: &Score, row: Row, draws: &[f64], scratch: &mut Vec<f64>) -> Option<f64> {
    if draws.is_empty() {
        return None;
    }
    let y = if score.needs_actual() { row.y? } else { 0.0 };
    Some(match score {
        Score::Present => 1.0,
        Score::Crossing => 0.0,
        Score::HasNan => row.has_nan.into(),
        _ if row.has_nan => f64::NAN,
        Score::Quantile { level } => interpolate(draws, *level),
        Score::Loss { part, levels } => {
            let levels = levels.as_deref()?;
            scratch.clear();
            scratch.extend(levels.iter().map(|&level| interpolate(draws, level)));
            part.mean(y, scratch, levels)
        }
        Score::Crps { fair, floor } => {
            if scratch.len() != draws.len() {
                *scratch = crps_levels(draws.len(), *fair);
            }
            crps(y, draws, scratch, *floor)
        }
        Score::Ignorance { edges } => ignorance(y, draws, edges),
        Score::Pit => pit(y, draws),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_go_back_between_negative_and_positive_draws() {
        let draws = [0.0, 4.0, 0.0, -2.0, 0.0, 3.0, 1.0, 2.0];
        let lists = Lists::of_runs(Column::of_floats(&draws), &[0, 5, 5, 8]);
        let scores = [0.0, 0.125, 0.875].map(|level| Score::Quantile { level });
        let found = of_samples(&Column::of_floats(&[0.0]), &lists, 3, &scores);
        assert_eq!(Floats::options(&found[0]), [Some(-2.0), None, Some(1.0)]);
        assert_eq!(Floats::options(&found[1]), [Some(-1.0), None, Some(1.25)]);
        assert_eq!(Floats::options(&found[2]), [Some(2.0), None, Some(2.75)]);
    }
}
