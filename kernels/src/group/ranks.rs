//! Puts the texts that different threads numbered into one order.

use super::dictionary::Dictionary;
use crate::threads;

/// For each dictionary and id, the rank of the text among the distinct texts of them all.
pub fn ranks(dictionaries: &[&Dictionary]) -> Vec<Vec<u32>> {
    ranks_in_order(dictionaries).unwrap_or_else(|| ranks_by_sorting(dictionaries))
}

fn ranks_in_order(dictionaries: &[&Dictionary]) -> Option<Vec<Vec<u32>>> {
    let (mut last, mut next) = (None, 0);
    let ranks = dictionaries.iter().map(|dictionary| {
        let first = dictionary.texts().iter().next();
        if !dictionary.is_ascending() || first.is_some() && first < last {
            return None;
        }
        let start = next - u32::from(first.is_some() && first == last);
        next = start + dictionary.texts().count() as u32;
        last = dictionary.texts().last().or(last);
        Some((start..next).collect())
    });
    ranks.collect()
}

fn ranks_by_sorting(dictionaries: &[&Dictionary]) -> Vec<Vec<u32>> {
    let sample = dictionaries.iter().find_map(|dictionary| dictionary.texts().last()).unwrap_or_default();
    let numbered: Vec<_> = (0u32..).zip(dictionaries.iter().map(|dictionary| dictionary.texts())).collect();
    let shared = threads::map(numbered.clone(), |(_, texts)| {
        let common = |shared: usize, text: &[u8]| sample[..shared].iter().zip(text).take_while(|(a, b)| a == b).count();
        texts.iter().fold(sample.len(), common)
    });
    let shared = shared.into_iter().min().unwrap_or(0);
    // Sixteen bytes past the shared prefix, and the length, settle most comparisons without following a pointer.
    let mut entries = vec![(0, 0, 0, 0); numbered.iter().map(|(_, texts)| texts.count()).sum()];
    let mut rest = entries.as_mut_slice();
    let shares =
        numbered.into_iter().filter_map(|(part, texts)| Some((part, texts, rest.split_off_mut(..texts.count())?)));
    threads::map(shares.collect(), |(part, texts, entries)| {
        for ((entry, text), id) in entries.iter_mut().zip(texts.iter()).zip(0..) {
            let rest = &text[shared..];
            let mut head = [0; 16];
            head[..rest.len().min(16)].copy_from_slice(&rest[..rest.len().min(16)]);
            *entry = (u128::from_be_bytes(head), rest.len(), part, id);
        }
    });
    type Entry = (u128, usize, u32, u32);
    let text = |entry: &Entry| dictionaries[entry.2 as usize].texts().get(entry.3 as usize);
    let compare = |a: &Entry, b: &Entry| {
        a.0.cmp(&b.0).then_with(|| if a.1.min(b.1) <= 16 { a.1.cmp(&b.1) } else { text(a).cmp(text(b)) })
    };
    threads::sort_by(&mut entries, compare);
    let mut ranks: Vec<_> = dictionaries.iter().map(|dictionary| vec![0; dictionary.texts().count()]).collect();
    for (rank, equal) in (0..).zip(entries.chunk_by(|a, b| compare(a, b).is_eq())) {
        equal.iter().for_each(|&(_, _, part, id)| ranks[part as usize][id as usize] = rank);
    }
    ranks
}
