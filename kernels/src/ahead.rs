//! Fetches the next block from memory while this one is worked on.
//!
//! A block is read in one burst and then computed on for a while, so left to itself the CPU would do one or the other.

use std::ops::Range;

use crate::BLOCK;
use crate::column::Column;
use crate::simd::Lanes;

const LINE: usize = 64;

/// The memory that will be read next.
#[derive(Default)]
pub struct Ahead<'a> {
    waiting: Vec<&'a [u8]>,
    current: &'a [u8],
}

impl<'a> Ahead<'a> {
    /// Aims at the block after `rows`.
    #[inline(always)]
    pub fn after(&mut self, rows: &Range<usize>, columns: impl Iterator<Item = &'a Column<'a>>) {
        self.waiting.clear();
        self.waiting.extend(columns.map(|column| column.bytes(rows.end..rows.end + BLOCK)));
        self.current = &[];
    }

    /// Asks for `LINES` more cache lines. More than about ten at a time would block.
    #[inline(always)]
    pub fn fetch<L: Lanes, const LINES: usize>(&mut self, lanes: L) {
        if self.current.is_empty() {
            let Some(next) = self.waiting.pop() else { return };
            self.current = next;
        }
        for line in 0..LINES {
            lanes.prefetch_far(self.current.as_ptr().wrapping_add(line * LINE));
        }
        self.current = self.current.get(LINES * LINE..).unwrap_or_default();
    }
}
