//! Bitmaps: Arrow's, and one bit for each row of a block.

use crate::BLOCK;

/// An Arrow bitmap that starts `offset` bits into `bytes`.
#[derive(Clone, Copy, Debug)]
pub struct Bits<'a> {
    pub bytes: &'a [u8],
    pub offset: usize,
}

impl Bits<'_> {
    #[inline(always)]
    pub fn get(self, index: usize) -> bool {
        let at = self.offset + index;
        self.bytes[at / 8] >> (at % 8) & 1 == 1
    }

    /// The 56 bits from `index` on: as many as one unaligned load always holds.
    #[inline(always)]
    fn word(self, index: usize) -> u64 {
        let at = self.offset + index;
        let rest = &self.bytes[at / 8..];
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|i| *rest.get(i).unwrap_or(&0)));
        u64::from_le_bytes(bytes) >> (at % 8) & (u64::MAX >> 8)
    }
}

/// A set of the rows of one block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mask(pub [u64; BLOCK / 64]);

impl Mask {
    #[inline(always)]
    pub fn insert(&mut self, row: usize) {
        self.0[row / 64] |= 1 << (row % 64);
    }

    #[inline(always)]
    pub fn contains(&self, row: usize) -> bool {
        self.0[row / 64] >> (row % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn extend(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word |= other);
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (at, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                visit(at * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }

    /// Replaces the contents of `bounds` with these rows and then `end`, so that each pair of neighbours is a run.
    #[inline(always)]
    pub fn write_bounds(&self, end: usize, bounds: &mut Vec<u32>) {
        bounds.clear();
        self.for_each(|row| bounds.push(row as u32));
        bounds.push(end as u32);
    }

    /// Inserts row `first + i` for each unset bit `from + i`, with `i` below `count`.
    #[inline(always)]
    pub fn insert_unset(&mut self, first: usize, bits: Bits, from: usize, count: usize) {
        for done in (0..count).step_by(56) {
            let unset = !bits.word(from + done) & ((1 << (count - done).min(56)) - 1);
            let row = first + done;
            let spread = u128::from(unset) << (row % 64);
            self.0[row / 64] |= spread as u64;
            if let Some(next) = self.0.get_mut(row / 64 + 1) {
                *next |= (spread >> 64) as u64;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unset_bits_land_on_their_rows_at_any_offset() {
        let bytes: Vec<u8> = (0..40u8).map(|i| i.wrapping_mul(37) ^ 0x5A).collect();
        for (offset, first, from, count) in [(0, 0, 0, BLOCK.min(320)), (3, 61, 9, 190), (7, BLOCK - 5, 308, 5)] {
            let bits = Bits { bytes: &bytes, offset };
            let mut mask = Mask::default();
            mask.insert_unset(first, bits, from, count);
            let mut rows = Vec::new();
            mask.for_each(|row| rows.push(row));
            assert_eq!(rows, (0..count).filter(|i| !bits.get(from + i)).map(|i| first + i).collect::<Vec<_>>());
        }
    }
}
