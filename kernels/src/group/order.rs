//! Matches up the groups that different threads found, and sorts them by key.

use std::cmp::Ordering;

use super::dictionary::Dictionary;
use super::grouper::{Coder, Grouper};
use super::ranks::ranks;
use super::table::Keys;
use crate::threads;

/// A group as one thread knows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub part: u32,
    pub id: u32,
}

/// The distinct groups in ascending order of key, nulls first. A group's members are in the order of their threads.
pub struct Order {
    parts: Vec<Keys>,
    members: Vec<Member>,
    bounds: Vec<u32>,
}

impl Order {
    pub fn new(groupers: Vec<Grouper>) -> Self {
        let ascending = groupers.iter().all(Grouper::is_ascending);
        let (parts, has_text) = comparable_keys(groupers);
        let mut members = Vec::with_capacity(parts.iter().map(|keys| keys.first_rows.len()).sum());
        for (part, keys) in (0..).zip(&parts) {
            members.extend((0..keys.first_rows.len() as u32).map(|id| Member { part, id }));
        }
        let mut order = Self { parts, members, bounds: Vec::new() };
        // Ascending ids of texts say nothing about the texts' own order.
        if !(ascending && (!has_text || order.parts_are_sorted()) && order.join_sorted_parts()) {
            order.sort();
        }
        order
    }

    pub fn groups(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline(always)]
    pub fn members(&self, group: usize) -> &[Member] {
        &self.members[self.bounds[group] as usize..self.bounds[group + 1] as usize]
    }

    #[inline(always)]
    pub fn first_row(&self, group: usize) -> u32 {
        let Member { part, id } = self.members[self.bounds[group] as usize];
        self.parts[part as usize].first_rows[id as usize]
    }

    /// The group's key in one column, provided that all keys are signed integers without nulls.
    #[inline(always)]
    pub fn integer_key(&self, group: usize, column: usize) -> i64 {
        let Member { part, id } = self.members[self.bounds[group] as usize];
        self.parts[part as usize].codes[column][id as usize]
    }

    /// For each thread, the group that each of its ids belongs to.
    pub fn groups_by_id(&self) -> Vec<Vec<u32>> {
        let mut groups: Vec<_> = self.parts.iter().map(|keys| vec![0; keys.first_rows.len()]).collect();
        for group in 0..self.groups() {
            self.members(group)
                .iter()
                .for_each(|member| groups[member.part as usize][member.id as usize] = group as u32);
        }
        groups
    }

    #[inline(always)]
    fn compare(&self, a: Member, b: Member) -> Ordering {
        let columns = self.parts[a.part as usize].codes.iter().zip(&self.parts[b.part as usize].codes);
        let mut orders = columns.map(|(left, right)| left[a.id as usize].cmp(&right[b.id as usize]));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    fn parts_are_sorted(&self) -> bool {
        if self.parts.iter().all(|keys| keys.codes[0].is_sorted_by(|a, b| a < b)) {
            return true;
        }
        self.members.is_sorted_by(|&a, &b| self.compare(a, b).is_le())
    }

    /// Sorted parts need only their seams looked at. Returns false if the parts overlap.
    fn join_sorted_parts(&mut self) -> bool {
        let mut bounds = Vec::with_capacity(self.members.len() + 1);
        let mut start = 0;
        for keys in self.parts.iter().filter(|keys| !keys.first_rows.is_empty()) {
            let seam =
                if start == 0 { Ordering::Less } else { self.compare(self.members[start - 1], self.members[start]) };
            if seam.is_gt() {
                return false;
            }
            let end = start + keys.first_rows.len();
            bounds.extend(start as u32 + u32::from(seam.is_eq())..end as u32);
            start = end;
        }
        bounds.push(start as u32);
        self.bounds = bounds;
        true
    }

    fn sort(&mut self) {
        let mut members = std::mem::take(&mut self.members);
        let mut bounds = vec![0];
        let mut close = |size: usize| bounds.push(bounds[bounds.len() - 1] + size as u32);
        match self.packed_keys() {
            Some((packed, range)) if range <= 4 * members.len() as u64 => {
                let mut next = vec![0u32; range as usize];
                packed.iter().for_each(|&key| next[key as usize] += 1);
                let mut start = 0;
                for size in next.iter_mut().filter(|size| **size > 0) {
                    close(*size as usize);
                    start += std::mem::replace(size, start);
                }
                for (member, key) in members.clone().into_iter().zip(packed) {
                    members[next[key as usize] as usize] = member;
                    next[key as usize] += 1;
                }
            }
            Some((packed, _)) => {
                let mut entries: Vec<_> = packed.into_iter().zip(members).collect();
                threads::sort_by(&mut entries, Ord::cmp);
                entries.chunk_by(|a, b| a.0 == b.0).for_each(|equal| close(equal.len()));
                members = entries.into_iter().map(|(_, member)| member).collect();
            }
            None => {
                threads::sort_by(&mut members, |&a, &b| self.compare(a, b).then(a.cmp(&b)));
                members.chunk_by(|&a, &b| self.compare(a, b).is_eq()).for_each(|equal| close(equal.len()));
            }
        }
        (self.members, self.bounds) = (members, bounds);
    }

    /// Each member's key as one number below the returned range, if keys fit in one.
    fn packed_keys(&self) -> Option<(Vec<u64>, u64)> {
        let mut packed = vec![0u64; self.parts.iter().map(|keys| keys.first_rows.len()).sum()];
        let mut range = 1u64;
        for column in 0..self.parts[0].codes.len() {
            let columns = || self.parts.iter().map(|keys| &keys.codes[column]);
            let low = *columns().filter_map(|codes| codes.iter().min()).min()?;
            let span = columns().filter_map(|codes| codes.iter().max()).max()?.abs_diff(low).checked_add(1)?;
            range = range.checked_mul(span)?;
            let mut keys = packed.iter_mut();
            for codes in columns() {
                codes.iter().zip(&mut keys).for_each(|(code, key)| *key = *key * span + code.abs_diff(low));
            }
        }
        Some((packed, range))
    }
}

/// Each thread's keys, with the ids of texts replaced by ranks that all threads share; and whether any were.
fn comparable_keys(mut groupers: Vec<Grouper>) -> (Vec<Keys>, bool) {
    fn dictionary<'g>(grouper: &'g Grouper, column: usize) -> Option<&'g Dictionary> {
        if let Coder::Text(dictionary, _) = &grouper.coders[column].1 { Some(dictionary) } else { None }
    }
    let mut has_text = false;
    for column in 0..groupers[0].coders.len() {
        let dictionaries: Option<Vec<_>> = groupers.iter().map(|grouper| dictionary(grouper, column)).collect();
        let Some(ranks) = dictionaries.as_deref().map(ranks) else { continue };
        has_text = true;
        for (grouper, ranks) in groupers.iter_mut().zip(ranks) {
            let texts = grouper.table.keys.codes[column].iter_mut().filter(|code| **code >= 0);
            texts.for_each(|code| *code = ranks[*code as usize].into());
        }
    }
    (groupers.into_iter().map(|grouper| grouper.table.keys).collect(), has_text)
}
