//! The two ways from a key, which is one code a column, to its group.

use std::hash::BuildHasher;

use crate::simd::Lanes;

const VACANT: u32 = u32::MAX;

/// A cell for every key in a box, where the box is small.
pub struct Dense {
    lows: Vec<i64>,
    spans: Vec<u64>,
    pub cells: Vec<u32>,
}

impl Dense {
    /// A box around all of `sets`, with room to grow, if it needs at most `limit` cells.
    pub fn around(sets: [&[&[i64]]; 2], limit: u64) -> Option<Self> {
        let (mut lows, mut spans, mut size) = (Vec::new(), Vec::new(), 1u64);
        for column in 0..sets[0].len() {
            let codes = sets.iter().flat_map(|set| set[column]);
            let (low, high) = codes.fold((i64::MAX, i64::MIN), |(low, high), &code| (low.min(code), high.max(code)));
            // Slack in proportion keeps the number of rebuilds logarithmic.
            let slack = (high.checked_sub(low)? / 4).checked_add(1)?;
            let low = low.saturating_sub(slack);
            let span = high.saturating_add(slack).abs_diff(low).checked_add(1)?;
            size = size.checked_mul(span).filter(|&size| size <= limit)?;
            lows.push(low);
            spans.push(span);
        }
        Some(Self { lows, spans, cells: vec![VACANT; size as usize] })
    }

    /// Writes the cell of each key, or returns false if one is outside the box.
    #[inline(always)]
    pub fn locate(&self, keys: &[&[i64]], places: &mut [u32]) -> bool {
        places.fill(0);
        let mut farthest_outside = false;
        for ((codes, &low), &span) in keys.iter().zip(&self.lows).zip(&self.spans) {
            let mut farthest = 0;
            for (place, &code) in places.iter_mut().zip(*codes) {
                let offset = code.wrapping_sub(low) as u64;
                farthest = farthest.max(offset);
                *place = place.wrapping_mul(span as u32).wrapping_add(offset as u32);
            }
            farthest_outside |= farthest >= span;
        }
        !farthest_outside
    }

    /// Turns cells into their groups, and stops at the first vacant one, whose position it returns.
    #[inline(never)]
    pub fn look_up(&self, places: &mut [u32]) -> Option<usize> {
        // Four at a time, by plain loads: vector gathers are slower on many CPUs.
        let (cells, mut done) = (self.cells.as_slice(), 0);
        for four in places.as_chunks_mut::<4>().0 {
            let ids = four.map(|place| cells[place as usize]);
            if ids.contains(&VACANT) {
                break;
            }
            (*four, done) = (ids, done + 4);
        }
        for (position, place) in places.iter_mut().enumerate().skip(done) {
            match cells[*place as usize] {
                VACANT => return Some(position),
                id => *place = id,
            }
        }
        None
    }
}

/// Open addressing, with each key stored beside its group so that a look-up touches one cache line.
pub struct Hashed {
    width: usize,
    mask: usize,
    seed: u64,
    slots: Vec<i64>,
}

impl Hashed {
    /// A table that is at most half full with `groups` keys of `width` codes.
    pub fn with_room(groups: usize, width: usize) -> Self {
        // Small tables are kept emptier, since there a collision costs more than a cache miss.
        let capacity = (2 * groups).max((8 * groups).min(1 << 14)).next_power_of_two();
        let seed = foldhash::fast::RandomState::default().hash_one(capacity);
        Self { width, mask: capacity - 1, seed, slots: vec![VACANT.into(); capacity * (width + 1)] }
    }

    pub fn has_room(&self, groups: usize) -> bool {
        2 * groups <= self.mask + 1
    }

    /// Turns `ids` into the group of each key. `add` is given the position of a new key and names its group.
    #[inline(always)]
    pub fn find_or_add<L: Lanes>(&mut self, lanes: L, keys: &[&[i64]], ids: &mut [u32], add: impl FnMut(usize) -> u32) {
        // Known widths let the compiler unroll the comparison.
        match keys {
            [a] => self.probe(lanes, &[a], ids, add),
            [a, b] => self.probe(lanes, &[a, b], ids, add),
            _ => self.probe(lanes, keys, ids, add),
        }
    }

    #[inline(always)]
    fn probe<L: Lanes>(&mut self, lanes: L, keys: &[&[i64]], ids: &mut [u32], mut add: impl FnMut(usize) -> u32) {
        debug_assert_eq!(keys.len(), self.width);
        let stride = keys.len() + 1;
        for (row, id) in ids.iter_mut().enumerate() {
            let hash = keys.iter().fold(self.seed, |hash, codes| mix(hash ^ codes[row] as u64));
            let at = mix(hash) as usize & self.mask;
            lanes.prefetch(self.slots.as_ptr().wrapping_add(at * stride));
            *id = at as u32;
        }
        for (row, id) in ids.iter_mut().enumerate() {
            let mut at = *id as usize;
            *id = loop {
                let slot = &mut self.slots[at * stride..(at + 1) * stride];
                if slot[0] == i64::from(VACANT) {
                    slot[0] = add(row).into();
                    slot[1..].iter_mut().zip(keys).for_each(|(code, codes)| *code = codes[row]);
                    break slot[0] as u32;
                }
                if slot[1..].iter().zip(keys).all(|(code, codes)| *code == codes[row]) {
                    break slot[0] as u32;
                }
                at = (at + 1) & self.mask;
            };
        }
    }
}

/// A folded multiplication by the golden ratio.
#[inline(always)]
pub fn mix(value: u64) -> u64 {
    let product = u128::from(value) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}
