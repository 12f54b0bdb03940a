//! Numbers distinct keys in order of first appearance, by the cheapest index that the keys so far allow.

use std::cmp::Ordering;

use super::index::{Dense, Hashed};
use crate::blocks;
use crate::simd::Lanes;

/// The most cells of a dense index: whatever the range of the keys, it stays within 32 MB.
const MOST_CELLS: u64 = 1 << 23;

enum Index {
    /// Every key so far was at least the one before, so a new key is a new group.
    Ascending,
    /// One column whose keys first came in order and without a gap, as steps and numbered texts do. A key's group is
    /// its distance from the first.
    Counting,
    Dense(Dense),
    Hashed(Hashed),
}

/// Each group's key, by column, and the first row that has it.
pub struct Keys {
    pub codes: Vec<Vec<i64>>,
    pub first_rows: Vec<u32>,
}

impl Keys {
    #[inline(always)]
    fn add(&mut self, keys: &[&[i64]], position: usize, row: usize) -> u32 {
        self.codes.iter_mut().zip(keys).for_each(|(codes, source)| codes.push(source[position]));
        self.first_rows.push(row as u32);
        self.first_rows.len() as u32 - 1
    }
}

pub struct Table {
    pub keys: Keys,
    index: Index,
    cell_limit: u64,
}

impl Table {
    pub fn new(width: usize, rows: usize) -> Self {
        let keys = Keys { codes: vec![Vec::new(); width], first_rows: Vec::new() };
        Self { keys, index: Index::Ascending, cell_limit: (4 * rows as u64).clamp(1 << 10, MOST_CELLS) }
    }

    #[inline(always)]
    pub fn groups(&self) -> usize {
        self.keys.first_rows.len()
    }

    pub fn is_ascending(&self) -> bool {
        matches!(self.index, Index::Ascending)
    }

    /// Writes the group of each key. `row_of` gives the row of the key at a position.
    #[inline(always)]
    pub fn assign<L: Lanes>(&mut self, lanes: L, keys: &[&[i64]], row_of: impl Fn(usize) -> usize, ids: &mut [u32]) {
        loop {
            let groups = self.groups();
            match &mut self.index {
                Index::Ascending => {
                    if self.append(keys, &row_of, ids) {
                        return;
                    }
                }
                Index::Counting => {
                    if self.count(keys, &row_of, ids) {
                        return;
                    }
                }
                Index::Dense(dense) => {
                    if dense.locate(keys, ids) {
                        if dense.cells.len() > 1 << 14 {
                            ids.iter()
                                .for_each(|&cell| lanes.prefetch(dense.cells.as_ptr().wrapping_add(cell as usize)));
                        }
                        let mut position = 0;
                        while let Some(known) = dense.look_up(&mut ids[position..]) {
                            position += known;
                            dense.cells[ids[position] as usize] = self.keys.add(keys, position, row_of(position));
                        }
                        return;
                    }
                }
                Index::Hashed(hashed) => {
                    if hashed.has_room(groups + ids.len()) {
                        return hashed.find_or_add(lanes, keys, ids, |at| self.keys.add(keys, at, row_of(at)));
                    }
                }
            }
            self.rebuild(keys, ids.len());
        }
    }

    /// Returns false at the first key that is out of order. The groups added until then stay valid.
    #[inline(always)]
    fn append(&mut self, keys: &[&[i64]], row_of: impl Fn(usize) -> usize, ids: &mut [u32]) -> bool {
        if let ([new], [old]) = (keys, &mut self.keys.codes[..])
            && new.is_sorted_by(|a, b| a < b)
            && let (Some(first), Some(last)) = (new.first(), old.last())
            && first >= last
        {
            // The usual case, one rising key, has nothing to decide row by row.
            let known = usize::from(first == last);
            ids.iter_mut().zip((old.len() - known) as u32..).for_each(|(id, next)| *id = next);
            old.extend_from_slice(&new[known..]);
            self.keys.first_rows.extend((known..new.len()).map(|position| row_of(position) as u32));
            return true;
        }
        for (position, id) in ids.iter_mut().enumerate() {
            let order = match self.groups().checked_sub(1) {
                None => Ordering::Greater,
                Some(last) => {
                    let mut orders = keys.iter().zip(&self.keys.codes).map(|(new, old)| new[position].cmp(&old[last]));
                    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
                }
            };
            *id = match order {
                Ordering::Less => return false,
                Ordering::Equal => self.groups() as u32 - 1,
                Ordering::Greater => self.keys.add(keys, position, row_of(position)),
            };
        }
        true
    }

    /// Returns false at the first key that would leave a gap. The groups added until then stay valid.
    #[inline(always)]
    fn count(&mut self, keys: &[&[i64]], row_of: impl Fn(usize) -> usize, ids: &mut [u32]) -> bool {
        let (first, mut farthest) = (self.keys.codes[0][0], 0);
        for (id, code) in ids.iter_mut().zip(keys[0]) {
            let distance = code.wrapping_sub(first) as u64;
            (*id, farthest) = (distance as u32, farthest.max(distance));
        }
        if farthest >= self.groups() as u64 {
            for (position, code) in keys[0].iter().enumerate() {
                match (code.wrapping_sub(first) as u64).cmp(&(self.groups() as u64)) {
                    Ordering::Less => {}
                    Ordering::Equal => _ = self.keys.add(keys, position, row_of(position)),
                    Ordering::Greater => return false,
                }
            }
        }
        true
    }

    /// Makes an index of the known keys that also has room for the `count` incoming ones.
    #[cold]
    fn rebuild(&mut self, incoming: &[&[i64]], count: usize) {
        let known: Vec<&[i64]> = self.keys.codes.iter().map(Vec::as_slice).collect();
        let groups = self.groups();
        if let (Index::Ascending, [codes]) = (&self.index, &known[..])
            && codes.is_sorted_by(|a, b| a.wrapping_add(1) == *b)
        {
            self.index = Index::Counting;
            return;
        }
        self.index = Index::Ascending;
        let mut places = vec![0; groups];
        if let Some(mut dense) = Dense::around([&known, incoming], self.cell_limit) {
            dense.locate(&known, &mut places);
            (0..).zip(places).for_each(|(id, place)| dense.cells[place as usize] = id);
            self.index = Index::Dense(dense);
            return;
        }
        let mut hashed = Hashed::with_room(2 * (groups + count), known.len());
        for ids in blocks(0..groups) {
            let keys: Vec<_> = known.iter().map(|codes| &codes[ids.clone()]).collect();
            let places = &mut places[ids.clone()];
            crate::simd::vectorized!(|lanes| hashed.find_or_add(lanes, &keys, places, |at| (ids.start + at) as u32));
        }
        self.index = Index::Hashed(hashed);
    }
}
