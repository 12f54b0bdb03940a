//! Per-group sums, eight measures to a cache line, so that a row updates them with one vector addition.

use std::collections::HashMap;

use crate::BLOCK;
use crate::ahead::Ahead;
use crate::compensated::Compensated;
use crate::error::Result;
use crate::group::Assignment;
use crate::pool::{Block, Measure};
use crate::simd::{LANES, Lanes, Line, vectorized};

/// One block's terms of one measure, with room to read a whole vector from the last row.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Terms([f64; BLOCK + LANES]);

/// States beyond this many no longer fit the second-level cache.
const CACHED_LINES: usize = 1 << 13;

/// The sums of up to eight measures.
#[derive(Default)]
struct Tile {
    lines: Vec<Line>,
    /// Additions to each line, modulo 256. When they wrap, the line moves to `carried`, so no plain sum grows long.
    additions: Vec<u8>,
    carried: Carried,
}

pub struct Sums {
    tiles: Vec<Tile>,
    terms: Box<[Terms; LANES]>,
}

impl Sums {
    pub fn new(measures: usize) -> Self {
        let tiles = (0..measures.div_ceil(LANES)).map(|_| Tile::default()).collect();
        Self { tiles, terms: Box::new([Terms([0.0; BLOCK + LANES]); LANES]) }
    }

    pub fn reserve(&mut self, groups: usize) {
        for tile in &mut self.tiles {
            // A guess that cannot be met is no error: the states then grow as they go.
            tile.lines.try_reserve(groups).ok();
        }
    }

    pub fn add(
        &mut self,
        block: &Block,
        measures: &[Measure],
        assignment: &Assignment,
        groups: usize,
        ahead: &mut Ahead,
    ) -> Result<()> {
        vectorized!(|lanes| {
            for (tile, measures) in self.tiles.iter_mut().zip(measures.chunks(LANES)) {
                tile.lines.resize(groups, Line::default());
                tile.additions.resize(groups, 0);
                for (measure, terms) in measures.iter().zip(&mut *self.terms) {
                    block.write(measure, 0.0, &mut terms.0)?;
                    ahead.fetch::<_, 8>(lanes);
                }
                match assignment {
                    Assignment::Runs { bounds, ids } => tile.add_runs(lanes, &self.terms, bounds, ids, ahead),
                    Assignment::Rows(ids) => tile.add_rows(lanes, &self.terms, ids, ahead),
                    Assignment::Cycle { ids, rows } => {
                        fold(lanes, &mut self.terms, ids.len(), *rows, ahead);
                        tile.add_rows(lanes, &self.terms, ids, ahead);
                    }
                }
            }
            Ok(())
        })
    }

    /// Folds what was carried back into the lines. Call it once, after the last block.
    pub fn settle(&mut self) {
        for tile in &mut self.tiles {
            for (id, mut carried) in tile.carried.drain() {
                for (sum, carried) in tile.lines[id as usize].0.iter_mut().zip(&mut carried) {
                    carried.add(*sum);
                    *sum = carried.total();
                }
            }
        }
    }

    /// Each group's sums of measures `8 * tile` to `8 * tile + 7`.
    #[inline(always)]
    pub fn lines(&self, tile: usize) -> &[Line] {
        &self.tiles[tile].lines
    }
}

impl Tile {
    #[inline(always)]
    fn add_runs<L: Lanes>(&mut self, lanes: L, terms: &[Terms; LANES], bounds: &[u32], ids: &[u32], ahead: &mut Ahead) {
        let zero = lanes.pack([0.0; LANES]);
        for (run, &id) in bounds.windows(2).zip(ids) {
            let (mut row, end) = (run[0] as usize, (run[1] as usize).min(BLOCK));
            let mut sums = [zero; LANES];
            ahead.fetch::<L, 4>(lanes);
            while row + LANES < end {
                ahead.fetch::<L, 4>(lanes);
                for (sum, terms) in sums.iter_mut().zip(terms) {
                    *sum = lanes.add(*sum, lanes.load(&terms.0, row));
                }
                row += LANES;
            }
            for (sum, terms) in sums.iter_mut().zip(terms) {
                *sum = lanes.add(*sum, lanes.keep_first(end - row, lanes.load(&terms.0, row)));
            }
            let [a, b, c, d, e, f, g, h] = lanes.transpose(sums);
            let (left, right) =
                (lanes.add(lanes.add(a, b), lanes.add(c, d)), lanes.add(lanes.add(e, f), lanes.add(g, h)));
            add_to_group(lanes, &mut self.lines, &mut self.additions, &mut self.carried, id, lanes.add(left, right));
        }
    }

    #[inline(always)]
    fn add_rows<L: Lanes>(&mut self, lanes: L, terms: &[Terms; LANES], ids: &[u32], ahead: &mut Ahead) {
        const AHEAD: usize = 3 * LANES;
        let lines = self.lines.as_mut_slice();
        let additions = &mut self.additions[..lines.len()];
        let far = lines.len() > CACHED_LINES;
        let (whole, rest) = ids.as_chunks::<LANES>();
        for (first, eight) in (0..BLOCK).step_by(LANES).zip(whole) {
            if far && let Some(coming) = ids.get(first + AHEAD..first + AHEAD + LANES) {
                for &id in coming {
                    lanes.prefetch(lines.as_ptr().wrapping_add(id as usize));
                    lanes.prefetch(additions.as_ptr().wrapping_add(id as usize));
                }
            }
            ahead.fetch::<L, 4>(lanes);
            let rows = by_row(lanes, terms, first);
            macro_rules! add {
                ($($lane:literal)*) => { $(add_to_group(lanes, lines, additions, &mut self.carried, eight[$lane], rows[$lane]);)* };
            }
            // Spelled out, since a loop would send the rows through the stack.
            add!(0 1 2 3 4 5 6 7);
        }
        for (&id, row) in rest.iter().zip(by_row(lanes, terms, whole.len() * LANES)) {
            add_to_group(lanes, lines, additions, &mut self.carried, id, row);
        }
    }
}

/// Adds every later cycle of `rows` rows onto the first. What lies past the first is spoiled.
#[inline(always)]
fn fold<L: Lanes>(lanes: L, terms: &mut [Terms; LANES], period: usize, rows: usize, ahead: &mut Ahead) {
    let rows = rows.min(BLOCK);
    for first in (0..period).step_by(LANES) {
        let (mut sums, mut row) = ([lanes.pack([0.0; LANES]); LANES], first);
        while row < rows {
            ahead.fetch::<L, 2>(lanes);
            for (sum, terms) in sums.iter_mut().zip(&*terms) {
                *sum = lanes.add(*sum, lanes.keep_first(LANES.min(rows - row), lanes.load(&terms.0, row)));
            }
            row += period;
        }
        for (sum, terms) in sums.into_iter().zip(&mut *terms) {
            lanes.store(sum, &mut terms.0, first);
        }
    }
}

/// The terms of eight rows from `first` on, one vector a row.
#[inline(always)]
fn by_row<L: Lanes>(lanes: L, terms: &[Terms; LANES], first: usize) -> [L::Vector; LANES] {
    let mut columns = [lanes.pack([0.0; LANES]); LANES];
    for (column, terms) in columns.iter_mut().zip(terms) {
        *column = lanes.load(&terms.0, first);
    }
    lanes.transpose(columns)
}

type Carried = HashMap<u32, [Compensated; LANES], foldhash::fast::RandomState>;

#[inline(always)]
fn add_to_group<L: Lanes>(
    lanes: L,
    lines: &mut [Line],
    additions: &mut [u8],
    carried: &mut Carried,
    id: u32,
    terms: L::Vector,
) {
    let line = &mut lines[id as usize];
    lanes.store(lanes.add(lanes.load(&line.0, 0), terms), &mut line.0, 0);
    let count = &mut additions[id as usize];
    *count = count.wrapping_add(1);
    if *count == 0 {
        carry(carried, id, line);
    }
}

#[cold]
#[inline(never)]
fn carry(carried: &mut Carried, id: u32, line: &mut Line) {
    carried.entry(id).or_default().iter_mut().zip(std::mem::take(line).0).for_each(|(total, sum)| total.add(sum));
}
