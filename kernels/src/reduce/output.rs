//! Merges the threads' states and writes them as columns.

use std::ops::Range;

use serde::Deserialize;

use super::maxima::larger;
use super::moments::{Moments, Reading};
use super::{Request, States};
use crate::floats::{Floats, by_column};
use crate::group::{Member, Order};
use crate::simd::{LANES, Lanes, vectorized};
use crate::threads;

/// Groups written at a time.
const BATCH: usize = 128;

/// One number of one model. `count` and `sum` are positions in the request's sums; a count of zero gives null.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Cell {
    Count { count: usize },
    Sum { count: usize, sum: usize },
    Mean { count: usize, sum: usize, weight: usize },
    Maximum { count: usize, maximum: usize },
    Moment { count: usize, moments: usize, reading: Reading },
}

pub struct Summary {
    /// For each output row, a row of the input that has its key.
    pub first_rows: Vec<Vec<u32>>,
    /// The keys themselves, if asked for, which spares fetching them from rows far apart.
    pub integer_keys: Vec<Vec<Vec<i64>>>,
    pub columns: Vec<Vec<Floats>>,
}

pub(super) fn write(order: &Order, states: &[States], request: &Request) -> Summary {
    let work = order.groups() * request.models * (1 + request.cells.len());
    let parts = threads::map(threads::split(order.groups(), work), |groups| {
        let rows = groups.len() * request.models;
        let mut first_rows = Vec::with_capacity(rows);
        let mut keys: Vec<_> = (0..request.integer_keys).map(|_| Vec::with_capacity(rows)).collect();
        let mut columns: Vec<_> = request.cells.iter().map(|_| Floats::with_capacity(rows)).collect();
        let mut batch = Batch::new(order, states, request);
        for start in groups.clone().step_by(BATCH) {
            let groups = start..groups.end.min(start + BATCH);
            for_each_model(&mut first_rows, groups.clone().map(|group| order.first_row(group)), request.models);
            for (column, keys) in keys.iter_mut().enumerate() {
                for_each_model(keys, groups.clone().map(|group| order.integer_key(group, column)), request.models);
            }
            vectorized!(|lanes| {
                batch.merge(lanes, groups);
                for (column, cells) in columns.iter_mut().zip(&request.cells) {
                    batch.append(cells, column);
                }
            });
        }
        (first_rows, (keys, columns))
    });
    let (first_rows, (keys, columns)) = parts.into_iter().unzip();
    Summary { first_rows, integer_keys: by_column(keys), columns: by_column(columns) }
}

fn for_each_model<T: Copy>(out: &mut Vec<T>, values: impl Iterator<Item = T>, models: usize) {
    match models {
        1 => out.extend(values),
        _ => values.for_each(|value| out.extend(std::iter::repeat_n(value, models))),
    }
}

/// The merged states of a few groups.
struct Batch<'a> {
    order: &'a Order,
    states: &'a [States],
    groups: Range<usize>,
    sums: Vec<[f64; BATCH]>,
    moments: Vec<Vec<Moments>>,
}

impl<'a> Batch<'a> {
    fn new(order: &'a Order, states: &'a [States], request: &Request) -> Self {
        let sums = vec![[0.0; BATCH]; request.sums.len().next_multiple_of(LANES)];
        Self { order, states, groups: 0..0, sums, moments: vec![Vec::new(); request.moments.len()] }
    }

    #[inline(always)]
    fn merge<L: Lanes>(&mut self, lanes: L, groups: Range<usize>) {
        let states = self.states;
        for (tile, sums) in self.sums.chunks_mut(LANES).enumerate() {
            let mut lines = [lanes.pack([0.0; LANES]); BATCH];
            for (line, group) in lines.iter_mut().zip(groups.clone()) {
                for &Member { part, id } in self.order.members(group) {
                    *line = lanes.add(*line, lanes.load(&states[part as usize].sums.lines(tile)[id as usize].0, 0));
                }
            }
            for (at, &lines) in lines.as_chunks::<LANES>().0.iter().enumerate().take(groups.len().div_ceil(LANES)) {
                for (sums, vector) in sums.iter_mut().zip(lanes.transpose(lines)) {
                    lanes.store(vector, sums, at * LANES);
                }
            }
        }
        for (index, merged) in self.moments.iter_mut().enumerate() {
            merged.clear();
            merged.resize(groups.len(), Moments::default());
            for (merged, group) in merged.iter_mut().zip(groups.clone()) {
                for &Member { part, id } in self.order.members(group) {
                    merged.merge(&states[part as usize].moments[index][id as usize]);
                }
            }
        }
        self.groups = groups;
    }

    /// Adds these groups' rows to an output column, models side by side.
    #[inline(always)]
    fn append(&self, cells: &[Option<Cell>], column: &mut Floats) {
        let (first, len) = (column.values.len(), self.groups.len());
        let mut values = [0.0; BATCH];
        for (model, cell) in cells.iter().enumerate() {
            let counts = match *cell {
                Some(cell) => self.evaluate(cell, &mut values),
                None => &[0.0; BATCH],
            };
            if cells.len() == 1 {
                column.values.extend_from_slice(&values[..len]);
            } else {
                column.values.resize(first + len * cells.len(), 0.0);
                let rows = column.values[first..].chunks_exact_mut(cells.len());
                rows.zip(&values).for_each(|(row, &value)| row[model] = value);
            }
            if counts[..len].iter().fold(false, |any, &count| any | (count == 0.0)) {
                let empty = (0..len).filter(|&group| counts[group] == 0.0);
                empty.for_each(|group| column.set_null(first + group * cells.len() + model));
            }
        }
    }

    /// Writes the cell of each group, and returns what is zero where it is null.
    #[inline(always)]
    fn evaluate(&self, cell: Cell, values: &mut [f64; BATCH]) -> &[f64; BATCH] {
        match cell {
            Cell::Count { count } => {
                *values = self.sums[count];
                &[1.0; BATCH]
            }
            Cell::Sum { count, sum } => {
                *values = self.sums[sum];
                &self.sums[count]
            }
            Cell::Mean { count, sum, weight } => {
                let pairs = self.sums[sum].iter().zip(&self.sums[weight]);
                values.iter_mut().zip(pairs).for_each(|(value, (sum, weight))| *value = sum / weight);
                &self.sums[count]
            }
            Cell::Maximum { count, maximum } => {
                let of = |member: &Member| self.states[member.part as usize].maxima.0[maximum][member.id as usize];
                for (value, group) in values.iter_mut().zip(self.groups.clone()) {
                    *value = self.order.members(group).iter().map(of).fold(f64::NEG_INFINITY, larger);
                }
                &self.sums[count]
            }
            Cell::Moment { count, moments, reading } => {
                values.iter_mut().zip(&self.moments[moments]).for_each(|(value, merged)| *value = merged.read(reading));
                &self.sums[count]
            }
        }
    }
}
