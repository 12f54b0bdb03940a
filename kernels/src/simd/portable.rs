//! Lanes as plain arrays, for any CPU.

use std::array::from_fn;

use super::{LANES, Lanes};

#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Lanes for Portable {
    type Vector = [f64; LANES];

    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane] + b[lane])
    }

    #[inline(always)]
    fn order(self, a: Self::Vector, b: Self::Vector) -> (Self::Vector, Self::Vector) {
        (from_fn(|i| if a[i] < b[i] { a[i] } else { b[i] }), from_fn(|i| if a[i] > b[i] { a[i] } else { b[i] }))
    }

    #[inline(always)]
    fn keep_first(self, count: usize, a: Self::Vector) -> Self::Vector {
        from_fn(|lane| if lane < count { a[lane] } else { 0.0 })
    }

    #[inline(always)]
    fn transpose(self, rows: [Self::Vector; LANES]) -> [Self::Vector; LANES] {
        from_fn(|lane| from_fn(|row| rows[row][lane]))
    }

    #[inline(always)]
    fn differ(self, a: &[i64], b: &[i64]) -> u8 {
        (0..LANES).fold(0, |bits, lane| bits | u8::from(a[lane] != b[lane]) << lane)
    }

    #[inline(always)]
    fn prefetch<T>(self, _: *const T) {}

    #[inline(always)]
    fn prefetch_far<T>(self, _: *const T) {}
}
