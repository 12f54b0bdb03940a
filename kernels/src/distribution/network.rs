//! A sorting network that sorts eight rows at once, one a lane.
//!
//! It is Batcher's (1968) bitonic sort in the form where every comparison puts the smaller value first. Padding of
//! +∞ then never moves, so work that touches only padding is skipped. Several levels of comparisons are
//! done on each trip from memory, since loads and stores would otherwise cost more than comparing.

use crate::simd::{LANES, Lanes, Line};

/// Vectors that are sorted, or finished, in registers. Lengths are padded to a multiple of this.
const TILE: usize = 16;

macro_rules! compare {
    ($lanes:ident, $v:ident: $(($a:literal $b:literal))*) => { $(($v[$a], $v[$b]) = $lanes.order($v[$a], $v[$b]);)* };
}

/// Sorts up to eight rows without NaN. The time is that of the longest.
#[inline(always)]
pub fn sort_rows<L: Lanes>(lanes: L, rows: &mut [Vec<f64>], lines: &mut Vec<Line>) {
    let lengths: [usize; LANES] = std::array::from_fn(|lane| rows.get(lane).map_or(0, Vec::len));
    let padded = lengths.into_iter().max().unwrap_or(0).next_multiple_of(TILE);
    rows.iter_mut().for_each(|row| row.resize(padded, f64::INFINITY));
    lines.resize(padded.next_power_of_two(), Line::default());
    lines[padded..].fill(Line([f64::INFINITY; LANES]));
    for (at, lines) in lines[..padded].as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut vectors = [lanes.pack([0.0; LANES]); LANES];
        for (lane, vector) in vectors.iter_mut().enumerate() {
            *vector = lanes.load(&rows[lane.min(rows.len() - 1)], at * LANES);
        }
        store(lanes, lanes.transpose(vectors), lines);
    }
    sort_lanes(lanes, lines, padded);
    for (at, lines) in lines[..padded].as_chunks::<LANES>().0.iter().enumerate() {
        for (lane, vector) in lanes.transpose(load(lanes, lines)).into_iter().enumerate() {
            if let Some(row) = rows.get_mut(lane) {
                lanes.store(vector, row, at * LANES);
            }
        }
    }
    rows.iter_mut().zip(lengths).for_each(|(row, length)| row.truncate(length));
}

#[inline(always)]
fn load<L: Lanes, const N: usize>(lanes: L, lines: &[Line; N]) -> [L::Vector; N] {
    let mut vectors = [lanes.pack([0.0; LANES]); N];
    for at in 0..N {
        vectors[at] = lanes.load(&lines[at].0, 0);
    }
    vectors
}

#[inline(always)]
fn store<L: Lanes, const N: usize>(lanes: L, vectors: [L::Vector; N], lines: &mut [Line; N]) {
    for at in 0..N {
        lanes.store(vectors[at], &mut lines[at].0, 0);
    }
}

/// Sorts a power of two of lines, of which all but the first `used` are padding. Each merge follows at once on those
/// that it joins, while their lines are still in the cache.
#[inline(always)]
fn sort_lanes<L: Lanes>(lanes: L, lines: &mut [Line], used: usize) {
    for end in (TILE..=lines.len()).step_by(TILE) {
        if end <= used {
            sort_tile(lanes, &mut lines.as_chunks_mut().0[end / TILE - 1]);
        }
        let mut size = 2 * TILE;
        while end & (size - 1) == 0 {
            if end - size / 2 < used {
                merge(lanes, &mut lines[end - size..end], size.min(used - (end - size)));
            }
            size *= 2;
        }
    }
}

/// Batcher's odd-even merge sort.
#[inline(always)]
fn sort_tile<L: Lanes>(lanes: L, tile: &mut [Line; TILE]) {
    let mut v = load(lanes, tile);
    compare!(lanes, v:
        (0 1) (2 3) (4 5) (6 7) (8 9) (10 11) (12 13) (14 15) (0 2) (1 3) (4 6) (5 7)
        (8 10) (9 11) (12 14) (13 15) (1 2) (5 6) (9 10) (13 14) (0 4) (1 5) (2 6) (3 7)
        (8 12) (9 13) (10 14) (11 15) (2 4) (3 5) (10 12) (11 13) (1 2) (3 4) (5 6) (9 10)
        (11 12) (13 14) (0 8) (1 9) (2 10) (3 11) (4 12) (5 13) (6 14) (7 15) (4 8) (5 9)
        (6 10) (7 11) (2 4) (3 5) (6 8) (7 9) (10 12) (11 13) (1 2) (3 4) (5 6) (7 8)
        (9 10) (11 12) (13 14)
    );
    store(lanes, v, tile);
}

/// Merges two sorted halves. Before each tile is finished, every span that starts at it is split, widest first.
#[inline(always)]
fn merge<L: Lanes>(lanes: L, lines: &mut [Line], used: usize) {
    let size = lines.len();
    // The first split takes the odd levels, so that all later ones are eight ways.
    let first_ways = [8usize, 2, 4][(size / TILE).ilog2() as usize % 3];
    match first_ways {
        2 => split::<L, 2, true>(lanes, lines),
        4 => split::<L, 4, true>(lanes, lines),
        _ => split::<L, 8, true>(lanes, lines),
    }
    let widest = size >> first_ways.ilog2();
    for start in (0..used).step_by(TILE) {
        let mut span = widest;
        while span > TILE {
            if start & (span - 1) == 0 {
                split::<L, 8, false>(lanes, &mut lines[start..start + span]);
            }
            span /= 8;
        }
        let tile = &mut lines.as_chunks_mut::<TILE>().0[start / TILE];
        let mut v = load(lanes, tile);
        compare!(lanes, v:
            (0 8) (1 9) (2 10) (3 11) (4 12) (5 13) (6 14) (7 15) (0 4) (1 5) (2 6) (3 7) (8 12) (9 13) (10 14) (11 15)
            (0 2) (1 3) (4 6) (5 7) (8 10) (9 11) (12 14) (13 15) (0 1) (2 3) (4 5) (6 7) (8 9) (10 11) (12 13) (14 15)
        );
        store(lanes, v, tile);
    }
}

/// Splits the lines into `WAYS` bitonic parts, each below the next. The first level of a merge is `MIRRORED`.
#[inline(always)]
fn split<L: Lanes, const WAYS: usize, const MIRRORED: bool>(lanes: L, mut lines: &mut [Line]) {
    let stride = lines.len() / WAYS;
    let mut ways: [&mut [Line]; WAYS] = std::array::from_fn(|_| &mut [][..]);
    for way in &mut ways {
        (*way, lines) = lines.split_at_mut(stride);
    }
    for (lower, upper) in (0..stride).zip((0..stride).rev()) {
        let place = |way: usize| if MIRRORED && way >= WAYS / 2 { upper } else { lower };
        let mut v = [lanes.pack([0.0; LANES]); 8];
        for way in 0..WAYS {
            v[way] = lanes.load(&ways[way][place(way)].0, 0);
        }
        match (WAYS, MIRRORED) {
            (2, _) => {
                compare!(lanes, v: (0 1));
            }
            (4, _) => {
                compare!(lanes, v: (0 3) (1 2) (0 1) (2 3));
            }
            (_, true) => {
                compare!(lanes, v: (0 7) (1 6) (2 5) (3 4));
            }
            (_, false) => {
                compare!(lanes, v: (0 4) (1 5) (2 6) (3 7));
            }
        }
        if WAYS == 8 {
            compare!(lanes, v: (0 2) (1 3) (4 6) (5 7) (0 1) (2 3) (4 5) (6 7));
        }
        for way in 0..WAYS {
            lanes.store(v[way], &mut ways[way][place(way)].0, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Path, vectorized};

    #[test]
    fn every_path_sorts_ragged_rows_as_the_standard_library_does() {
        let mut state = 1u64;
        let mut draw = move || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 52) as f64 - 2000.0
        };
        for longest in (0..150).chain([255, 256, 257, 520, 1000, 2100]) {
            let rows: Vec<Vec<f64>> =
                (0..1 + longest % 8).map(|lane| (0..longest - longest * lane / 16).map(|_| draw()).collect()).collect();
            let mut expected = rows.clone();
            expected.iter_mut().for_each(|row| row.sort_by(f64::total_cmp));
            for path in Path::available() {
                let mut found = rows.clone();
                vectorized!(path, |lanes| sort_rows(lanes, &mut found, &mut Vec::new()));
                assert_eq!(found, expected, "{path:?} at {longest}");
            }
        }
    }
}
