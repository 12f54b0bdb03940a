//! A sorting network that sorts eight rows at once, one a lane.
//!
//! It is Batcher's (1968) bitonic sort in the form where every comparison puts the smaller value first. Positions past
//! the end then act as +∞ that never moves, so a length need not be a power of two. Several levels of comparisons are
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
    lines.resize(padded, Line::default());
    for (at, lines) in lines.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut vectors = [lanes.pack([0.0; LANES]); LANES];
        for (lane, vector) in vectors.iter_mut().enumerate() {
            *vector = lanes.load(&rows[lane.min(rows.len() - 1)], at * LANES);
        }
        store(lanes, lanes.transpose(vectors), lines);
    }
    sort_lanes(lanes, lines);
    for (at, lines) in lines.as_chunks::<LANES>().0.iter().enumerate() {
        for (lane, vector) in lanes.transpose(load(lanes, lines)).into_iter().enumerate() {
            if let Some(row) = rows.get_mut(lane) {
                row.as_chunks_mut().0[at] = lanes.unpack(vector);
            }
        }
    }
    rows.iter_mut().zip(lengths).for_each(|(row, length)| row.truncate(length));
}

#[inline(always)]
fn load<L: Lanes, const N: usize>(lanes: L, lines: &[Line; N]) -> [L::Vector; N] {
    let mut vectors = [lanes.pack([0.0; LANES]); N];
    for at in 0..N {
        vectors[at] = lanes.pack(lines[at].0);
    }
    vectors
}

#[inline(always)]
fn store<L: Lanes, const N: usize>(lanes: L, vectors: [L::Vector; N], lines: &mut [Line; N]) {
    for at in 0..N {
        lines[at].0 = lanes.unpack(vectors[at]);
    }
}

#[inline(always)]
fn sort_lanes<L: Lanes>(lanes: L, lines: &mut [Line]) {
    for tile in lines.as_chunks_mut().0 {
        sort_tile(lanes, tile);
    }
    let mut size = 2 * TILE;
    while size / 2 < lines.len() {
        for halves in lines.chunks_mut(size).filter(|halves| halves.len() > size / 2) {
            merge(lanes, halves, size);
        }
        size *= 2;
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

/// Merges the two sorted halves of `size` lines, of which `lines` is the part that exists.
#[inline(always)]
fn merge<L: Lanes>(lanes: L, lines: &mut [Line], size: usize) {
    let mut span = size;
    while span > TILE {
        let ways = (span / TILE).min(8);
        for part in lines.chunks_mut(span) {
            match ways {
                2 => split::<L, 2>(lanes, part, span, span == size),
                4 => split::<L, 4>(lanes, part, span, span == size),
                _ => split::<L, 8>(lanes, part, span, span == size),
            }
        }
        span /= ways;
    }
    for tile in lines.as_chunks_mut::<TILE>().0 {
        let mut v = load(lanes, tile);
        compare!(lanes, v: (0 8) (1 9) (2 10) (3 11) (4 12) (5 13) (6 14) (7 15));
        halve_eights(lanes, &mut v);
        store(lanes, v, tile);
    }
}

/// The last three levels of a bitonic merge, on each eight of `v`.
#[inline(always)]
fn halve_eights<L: Lanes>(lanes: L, v: &mut [L::Vector; TILE]) {
    for v in v.as_chunks_mut::<8>().0 {
        compare!(lanes, v: (0 4) (1 5) (2 6) (3 7) (0 2) (1 3) (4 6) (5 7) (0 1) (2 3) (4 5) (6 7));
    }
}

/// Splits `span` lines into `WAYS` bitonic parts, each below the next. The first level of a merge is `mirrored`.
#[inline(always)]
fn split<L: Lanes, const WAYS: usize>(lanes: L, lines: &mut [Line], span: usize, mirrored: bool) {
    let stride = span / WAYS;
    for offset in 0..stride {
        let upper_offset = if mirrored { stride - 1 - offset } else { offset };
        let place = |way: usize| way * stride + if way < WAYS / 2 { offset } else { upper_offset };
        let mut v = [lanes.pack([f64::INFINITY; LANES]); 8];
        for (way, vector) in v.iter_mut().enumerate().take(WAYS) {
            if let Some(line) = lines.get(place(way)) {
                *vector = lanes.pack(line.0);
            }
        }
        match (WAYS, mirrored) {
            (2, _) => {
                compare!(lanes, v: (0 1));
            }
            (4, true) => {
                compare!(lanes, v: (0 3) (1 2) (0 1) (2 3));
            }
            (4, false) => {
                compare!(lanes, v: (0 2) (1 3) (0 1) (2 3));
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
        for (way, &vector) in v.iter().enumerate().take(WAYS) {
            if let Some(line) = lines.get_mut(place(way)) {
                line.0 = lanes.unpack(vector);
            }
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
