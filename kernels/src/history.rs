//! Observations, sorted by series and time: the scale at every origin, and where a forecast's time falls among them.

use serde::Deserialize;

use crate::column::Column;
use crate::compensated::Compensated;
use crate::floats::Floats;
use crate::group::Labels;
use crate::term::{absolute_error, squared_error};
use crate::{blocks, threads};

/// For each observation, the mean error of the seasonal naive forecast over its series up to and including it
/// (Hyndman and Koehler 2006). Pairs with a null or NaN are left out; with no pair yet, the scale is null.
///
/// `seasons` has one row a series, or one for all.
pub fn running_scales(actuals: &Column, offsets: &[i64], seasons: &Column, squared: bool) -> Vec<Floats> {
    threads::map(threads::split(offsets.len() - 1, actuals.len()), |part| {
        let mut out = Floats::with_capacity((offsets[part.end] - offsets[part.start]) as usize);
        let (mut scratch, mut season_scratch) = (Vec::new(), Vec::new());
        let seasons: &[f64] = seasons.read(part.clone(), &mut season_scratch);
        for (series, &season) in part.zip(seasons) {
            let rows = offsets[series] as usize..offsets[series + 1] as usize;
            let values = if actuals.is_nullable() {
                scratch.resize(rows.len(), 0.0);
                actuals.copy_to(rows.start, &mut scratch);
                for block in blocks(rows.clone()) {
                    actuals.nulls(block.clone()).for_each(|row| scratch[block.start - rows.start + row] = f64::NAN);
                }
                &scratch
            } else {
                actuals.read(rows, &mut scratch)
            };
            let lag = (season as usize).min(values.len());
            (0..lag).for_each(|_| out.push(None));
            let (mut sum, mut pairs) = (Compensated::default(), 0.0);
            for (&before, &now) in values.iter().zip(&values[lag..]) {
                let error = if squared { squared_error(now, before) } else { absolute_error(now, before) };
                if !error.is_nan() {
                    sum.add(error);
                    pairs += 1.0;
                }
                out.push((pairs > 0.0).then(|| sum.total() / pairs));
            }
        }
        out
    })
}

/// Marks a series or a time that the observations do not have.
pub const ABSENT: u32 = u32::MAX;

/// `keys` holds one row for each of `known` series, then other rows. Returns which series each of those is.
pub fn match_series(keys: &[Column], rows: usize, known: usize) -> Vec<u32> {
    let labels = Labels::new(keys, rows);
    let mut series_of_group = vec![ABSENT; labels.groups];
    let mut series = Vec::with_capacity(rows - known);
    for (run, group) in labels.runs() {
        if run.start < known {
            series_of_group[group] = run.start as u32;
        }
        series.extend(std::iter::repeat_n(series_of_group[group], run.end.saturating_sub(run.start.max(known))));
    }
    series
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Search {
    At,
    AtOrBefore,
    Before,
}

/// For each target, the position of the last observation of its series that `search` allows.
pub fn locate(times: &Column, offsets: &[i64], series: &Column, targets: &Column, search: Search) -> Vec<Vec<u32>> {
    threads::map(threads::split(targets.len(), 4 * targets.len()), |part| {
        let mut out = Vec::with_capacity(part.len());
        let (mut series_scratch, mut target_scratch) = (Vec::new(), Vec::new());
        for rows in blocks(part) {
            let mut missing = series.nulls(rows.clone());
            missing.extend(&targets.nulls(rows.clone()));
            let wanted = series.read::<i64>(rows.clone(), &mut series_scratch);
            let targets = targets.read::<i64>(rows, &mut target_scratch);
            let mut last = None;
            for (row, (&series, &target)) in wanted.iter().zip(targets).enumerate() {
                let found = match last {
                    _ if missing.contains(row) => {
                        out.push(ABSENT);
                        continue;
                    }
                    Some((key, found)) if key == (series, target) => found,
                    _ => find(
                        times,
                        offsets[series as usize] as usize..offsets[series as usize + 1] as usize,
                        target,
                        search,
                    ),
                };
                last = Some(((series, target), found));
                out.push(found);
            }
        }
        out
    })
}

#[inline(always)]
fn find(times: &Column, rows: std::ops::Range<usize>, target: i64, search: Search) -> u32 {
    let allowed = |time: i64| time < target || time == target && search != Search::Before;
    let time_at = |row: usize| times.code(row);
    let (mut low, mut high) = (rows.start, rows.end);
    while low < high {
        let middle = low + (high - low) / 2;
        (low, high) = if allowed(time_at(middle)) { (middle + 1, high) } else { (low, middle) };
    }
    if low == rows.start || search == Search::At && time_at(low - 1) != target { ABSENT } else { low as u32 - 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_sees_only_its_own_series_so_far() {
        let actuals = [1.0, 2.0, 3.0, 13.0, 5.0, f64::NAN, 6.0, 9.0];
        let scales = running_scales(&Column::of_floats(&actuals), &[0, 4, 8], &Column::of_floats(&[1.0]), false);
        assert_eq!(Floats::options(&scales), [None, Some(1.0), Some(1.0), Some(4.0), None, None, None, Some(3.0)]);
    }

    #[test]
    fn searches_stay_inside_the_series() {
        let times = Column::of_integers(&[1, 3, 5, 2, 4]);
        let (series, targets) = (Column::of_integers(&[0, 0, 1, 1]), Column::of_integers(&[3, 4, 1, 9]));
        let found = |search| locate(&times, &[0, 3, 5], &series, &targets, search).concat();
        assert_eq!(found(Search::At), [1, ABSENT, ABSENT, ABSENT]);
        assert_eq!(found(Search::AtOrBefore), [1, 1, ABSENT, 4]);
        assert_eq!(found(Search::Before), [0, 1, ABSENT, 4]);
    }

    #[test]
    fn series_are_matched_to_the_known_ones() {
        assert_eq!(match_series(&[Column::of_integers(&[8, 4, 4, 5, 8])], 5, 2), [1, ABSENT, 0]);
    }
}
