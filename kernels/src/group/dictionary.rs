//! Numbers the texts of a key column, so that the rest of grouping deals in integers.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;

use super::changes::same_text;
use crate::simd::Lanes;
use crate::threads;

/// The code of a null, which sorts before every text.
const NULL: i64 = -1;

#[derive(Clone, Copy)]
struct Slot<'a> {
    text: &'a [u8],
    hash: u32,
    id: u32,
}

const VACANT: Slot = Slot { text: &[], hash: 0, id: u32::MAX };

/// Ids count up in order of first appearance. While texts arrive in ascending order nothing is hashed.
#[derive(Default)]
pub struct Dictionary<'a> {
    texts: Vec<&'a [u8]>,
    slots: Vec<Slot<'a>>,
    hashes: Vec<u32>,
    hasher: RandomState,
}

impl<'a> Dictionary<'a> {
    #[inline(always)]
    pub fn encode<L: Lanes>(&mut self, lanes: L, texts: &[Option<&'a [u8]>], codes: &mut Vec<i64>) {
        codes.clear();
        if self.slots.is_empty() {
            self.encode_ascending(texts, codes);
        }
        let rest = &texts[codes.len()..];
        if rest.is_empty() {
            return;
        }
        self.reserve(rest.len());
        // Each pass asks for the memory that the next one reads, so that the cache misses overlap.
        let mask = self.slots.len() - 1;
        rest.iter().flatten().for_each(|text| lanes.prefetch(text.as_ptr()));
        self.hashes.clear();
        for text in rest {
            let hash = self.hash(text.unwrap_or_default());
            lanes.prefetch(&self.slots[hash as usize & mask]);
            self.hashes.push(hash);
        }
        self.hashes.iter().for_each(|&hash| lanes.prefetch(self.slots[hash as usize & mask].text.as_ptr()));
        for (index, text) in rest.iter().enumerate() {
            codes.push(text.map_or(NULL, |text| self.find_or_add(text, self.hashes[index]).into()));
        }
    }

    /// Stops before the first text that is out of order.
    fn encode_ascending(&mut self, texts: &[Option<&'a [u8]>], codes: &mut Vec<i64>) {
        for &text in texts {
            let Some(text) = text else {
                codes.push(NULL);
                continue;
            };
            match self.texts.last().map(|&last| text.cmp(last)) {
                Some(std::cmp::Ordering::Less) => return,
                Some(std::cmp::Ordering::Equal) => {}
                _ => self.texts.push(text),
            }
            codes.push(self.texts.len() as i64 - 1);
        }
    }

    #[inline(always)]
    fn hash(&self, text: &[u8]) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text);
        hasher.finish() as u32
    }

    #[inline(always)]
    fn find_or_add(&mut self, text: &'a [u8], hash: u32) -> u32 {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        loop {
            let slot = &mut self.slots[at];
            if slot.id == VACANT.id {
                *slot = Slot { text, hash, id: self.texts.len() as u32 };
                self.texts.push(text);
                return slot.id;
            }
            if slot.hash == hash && same_text(slot.text, text) {
                return slot.id;
            }
            at = (at + 1) & mask;
        }
    }

    /// Keeps the table at most half full with `more` texts added.
    fn reserve(&mut self, more: usize) {
        let needed = 2 * (self.texts.len() + more);
        if needed <= self.slots.len() {
            return;
        }
        let mut taken = std::mem::replace(&mut self.slots, vec![VACANT; needed.next_power_of_two()]);
        if taken.is_empty() {
            taken.extend((0..).zip(&self.texts).map(|(id, &text)| Slot { text, hash: self.hash(text), id }));
        }
        let mask = self.slots.len() - 1;
        for slot in taken.into_iter().filter(|slot| slot.id != VACANT.id) {
            let mut at = slot.hash as usize & mask;
            while self.slots[at].id != VACANT.id {
                at = (at + 1) & mask;
            }
            self.slots[at] = slot;
        }
    }
}

/// For each dictionary and id, the rank of the text among the distinct texts of them all.
pub fn ranks(dictionaries: &[&Dictionary]) -> Vec<Vec<u32>> {
    ranks_in_order(dictionaries).unwrap_or_else(|| ranks_by_sorting(dictionaries))
}

fn ranks_in_order(dictionaries: &[&Dictionary]) -> Option<Vec<Vec<u32>>> {
    let (mut last, mut next) = (None, 0);
    let ranks = dictionaries.iter().map(|dictionary| {
        let first = dictionary.texts.first();
        if !dictionary.slots.is_empty() || first.is_some() && first < last {
            return None;
        }
        let start = next - u32::from(first.is_some() && first == last);
        next = start + dictionary.texts.len() as u32;
        last = dictionary.texts.last().or(last);
        Some((start..next).collect())
    });
    ranks.collect()
}

fn ranks_by_sorting(dictionaries: &[&Dictionary]) -> Vec<Vec<u32>> {
    let all = || dictionaries.iter().flat_map(|dictionary| dictionary.texts.iter().copied());
    let sample = all().next().unwrap_or_default();
    let shared =
        all().fold(sample.len(), |shared, text| sample[..shared].iter().zip(text).take_while(|(a, b)| a == b).count());
    // Sixteen bytes past the shared prefix, and the length, settle most comparisons without following a pointer.
    let mut entries = Vec::with_capacity(all().count());
    for (part, dictionary) in (0u32..).zip(dictionaries) {
        entries.extend((0u32..).zip(&dictionary.texts).map(|(id, text)| {
            let rest = &text[shared..];
            let mut head = [0; 16];
            head[..rest.len().min(16)].copy_from_slice(&rest[..rest.len().min(16)]);
            (u128::from_be_bytes(head), rest.len(), part, id)
        }));
    }
    type Entry = (u128, usize, u32, u32);
    let text = |entry: &Entry| dictionaries[entry.2 as usize].texts[entry.3 as usize];
    let compare = |a: &Entry, b: &Entry| {
        a.0.cmp(&b.0).then_with(|| if a.1.min(b.1) <= 16 { a.1.cmp(&b.1) } else { text(a).cmp(text(b)) })
    };
    threads::sort_by(&mut entries, compare);
    let mut ranks: Vec<_> = dictionaries.iter().map(|dictionary| vec![0; dictionary.texts.len()]).collect();
    for (rank, equal) in (0..).zip(entries.chunk_by(|a, b| compare(a, b).is_eq())) {
        equal.iter().for_each(|&(_, _, part, id)| ranks[part as usize][id as usize] = rank);
    }
    ranks
}
