//! Numbers texts in the order in which they lie in memory.
//!
//! Sorting or shuffling a frame moves its views and leaves the texts behind. Read row by row, nearly every text is then
//! on a page whose address the CPU has forgotten, and looking those up takes a third of a summary's time.

use std::ops::Range;

use super::dictionary::Dictionary;
use crate::BLOCK;
use crate::column::{Column, Texts, Values};
use crate::simd::Lanes;

const PAGE: usize = 4096;
/// The CPU remembers the pages of about this many bytes.
const WITHIN_REACH: usize = 8 << 20;
/// The texts' memory is cut into at most this many regions, which are visited in turn.
const REGIONS: usize = 128;
/// Fewer rows seldom share a page, and more cost memory without being faster.
const FEWEST_ROWS: usize = 1 << 15;
const MOST_ROWS: usize = 1 << 19;
/// How many rows tell whether texts are scattered.
const SAMPLE: usize = 32;

/// The codes of the rows from `first` on.
#[derive(Default)]
pub struct Sweep<'a> {
    first: usize,
    codes: Vec<i32>,
    regions: Vec<u8>,
    sorted_texts: Vec<Option<&'a [u8]>>,
    sorted_codes: Vec<i32>,
}

impl<'a> Sweep<'a> {
    /// The codes of a block, if a sweep has been over it.
    #[inline(always)]
    pub fn codes(&self, rows: &Range<usize>) -> Option<&[i32]> {
        self.codes.get(rows.start - self.first..rows.end - self.first)
    }

    /// Numbers as many of `rows` as one sweep takes, if their texts are scattered.
    #[inline(always)]
    pub fn run<L: Lanes>(&mut self, lanes: L, column: &Column<'a>, rows: Range<usize>, dictionary: &mut Dictionary) {
        let Some((chunk, from, places)) = column.pieces(rows.clone()).next() else { return };
        let Values::Text(texts) = &chunk.values else { return };
        let count = places.len().min(MOST_ROWS);
        if count < FEWEST_ROWS || !is_scattered(texts, from..from + SAMPLE) {
            return;
        }
        let mut next = self.sort(texts, from..from + count, |row| chunk.validity.is_none_or(|bits| bits.get(row)));
        let mut codes = Vec::new();
        self.sorted_codes.clear();
        for block in self.sorted_texts.chunks(BLOCK) {
            dictionary.encode(lanes, block, &mut codes);
            self.sorted_codes.extend(codes.iter().map(|&code| code as i32));
        }
        self.first = rows.start;
        self.codes.clear();
        self.codes.extend(self.regions.iter().map(|&region| self.sorted_codes[take(&mut next, region)]));
    }

    /// A counting sort of the rows' texts by region. It returns where each region starts.
    fn sort(&mut self, texts: &Texts<'a>, rows: Range<usize>, is_valid: impl Fn(usize) -> bool) -> Positions {
        let mut starts = vec![0];
        texts.buffers.iter().for_each(|buffer| starts.push(starts[starts.len() - 1] + buffer.len()));
        let shift = (starts[starts.len() - 1] / REGIONS + 1).next_power_of_two().ilog2();
        self.regions.clear();
        self.regions.extend(rows.clone().map(|row| match texts.place(row) {
            Some((buffer, offset)) if is_valid(row) => ((starts[buffer] + offset) >> shift) as u8,
            _ => 0,
        }));
        let mut firsts = [0; REGIONS + 1];
        self.regions.iter().for_each(|&region| firsts[region as usize + 1] += 1);
        (0..REGIONS).for_each(|region| firsts[region + 1] += firsts[region]);
        let mut next = firsts;
        self.sorted_texts.resize(rows.len(), None);
        for (row, &region) in rows.zip(&self.regions) {
            self.sorted_texts[take(&mut next, region)] = is_valid(row).then(|| texts.get(row));
        }
        firsts
    }
}

type Positions = [usize; REGIONS + 1];

#[inline(always)]
fn take(next: &mut Positions, region: u8) -> usize {
    next[region as usize] += 1;
    next[region as usize] - 1
}

/// Whether most of these rows have their text on another page than the row before, among too many pages to remember.
fn is_scattered(texts: &Texts, rows: Range<usize>) -> bool {
    let page = |row: usize| texts.place(row).map(|(buffer, offset)| (buffer, offset / PAGE));
    let jumps = rows.clone().skip(1).filter(|&row| page(row) != page(row - 1)).count();
    2 * jumps > rows.len() && texts.buffers.iter().map(|buffer| buffer.len()).sum::<usize>() > WITHIN_REACH
}
