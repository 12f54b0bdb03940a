//! A column whose rows are lists, read in place.

use std::ops::Range;

use crate::column::Column;
use crate::mask::Bits;

/// Where each list lies among its chunk's values.
#[derive(Clone, Copy, Debug)]
pub enum Bounds<'a> {
    Offsets(&'a [i64]),
    Width(usize),
}

#[derive(Clone, Debug)]
pub struct ListChunk<'a> {
    pub values: Column<'a>,
    pub bounds: Bounds<'a>,
    pub validity: Option<Bits<'a>>,
    pub len: usize,
}

/// A column of one row stands for that list on every row.
#[derive(Clone, Debug)]
pub struct Lists<'a> {
    chunks: Vec<ListChunk<'a>>,
    ends: Vec<usize>,
}

/// One row's list.
#[derive(Clone, Debug)]
pub struct List<'a> {
    values: &'a Column<'a>,
    span: Range<usize>,
}

impl<'a> Lists<'a> {
    pub fn new(chunks: Vec<ListChunk<'a>>) -> Self {
        let mut end = 0;
        let ends = chunks.iter().map(|chunk| {
            end += chunk.len;
            end
        });
        Self { ends: ends.collect(), chunks }
    }

    /// Consecutive rows of a flat column as lists.
    pub fn of_runs(values: Column<'a>, offsets: &'a [i64]) -> Self {
        let len = offsets.len().saturating_sub(1);
        Self::new(vec![ListChunk { values, bounds: Bounds::Offsets(offsets), validity: None, len }])
    }

    /// About how many values all lists hold.
    pub fn work(&self) -> usize {
        self.chunks.iter().filter(|chunk| chunk.len > 0).map(|chunk| chunk.span(0..chunk.len).len()).sum()
    }

    /// None for a null row.
    #[inline(always)]
    pub fn get(&self, row: usize) -> Option<List<'_>> {
        let row = if self.ends.last() == Some(&1) { 0 } else { row };
        let index = self.ends.partition_point(|&end| end <= row);
        let chunk = &self.chunks[index];
        let row = row + chunk.len - self.ends[index];
        let valid = chunk.validity.is_none_or(|validity| validity.get(row));
        valid.then(|| List { values: &chunk.values, span: chunk.span(row..row + 1) })
    }
}

impl ListChunk<'_> {
    #[inline(always)]
    fn span(&self, rows: Range<usize>) -> Range<usize> {
        match self.bounds {
            Bounds::Offsets(offsets) => offsets[rows.start] as usize..offsets[rows.end] as usize,
            Bounds::Width(width) => rows.start * width..rows.end * width,
        }
    }
}

impl<'a> List<'a> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.span.len()
    }

    pub fn is_empty(&self) -> bool {
        self.span.is_empty()
    }

    /// All values. What lies under a null is arbitrary.
    #[inline(always)]
    pub fn read<'s>(&self, scratch: &'s mut Vec<f64>) -> &'s [f64]
    where
        'a: 's,
    {
        self.values.read(self.span.clone(), scratch)
    }

    #[inline(always)]
    pub fn is_null(&self, index: usize) -> bool {
        self.values.is_null(self.span.start + index)
    }

    #[inline(always)]
    pub fn has_nulls(&self) -> bool {
        self.values.is_nullable() && crate::blocks(self.span.clone()).any(|rows| !self.values.nulls(rows).is_empty())
    }

    /// Replaces the contents of `out` with the values that are not null.
    #[inline(always)]
    pub fn present(&self, out: &mut Vec<f64>) {
        if let Some(values) = self.values.borrow(self.span.clone()) {
            out.clear();
            out.extend_from_slice(values);
        } else {
            out.resize(self.len(), 0.0);
            self.values.copy_to(self.span.start, out);
        }
        if self.has_nulls() {
            let mut indices = 0..;
            out.retain(|_| indices.next().is_some_and(|index| !self.is_null(index)));
        }
    }
}
