//! The natural logarithm without branches or calls, so that loops over it vectorise. The C library's takes ten times
//! as long, and no crate offers one for instructions that are chosen at run time.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

const MANTISSA_BITS: u32 = 52;

/// ln x, within a few units in the last place.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let tiny = x < f64::MIN_POSITIVE;
    let normal = if tiny { x * (1u64 << MANTISSA_BITS) as f64 } else { x };
    // normal = m · 2ᵏ with m in [1/√2, √2).
    let shifted = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let m = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    let k = f64::from((shifted >> MANTISSA_BITS) as i32 - 1023) - if tiny { f64::from(MANTISSA_BITS) } else { 0.0 };
    // ln m = 2 atanh s = 2(s + s³/3 + s⁵/5 + …), and s² < 0.03.
    let s = (m - 1.0) / (m + 1.0);
    let (z, w) = (s * s, (s * s) * (s * s));
    let odd = 1.0 / 3.0 + w * (1.0 / 7.0 + w * (1.0 / 11.0 + w * (1.0 / 15.0 + w * (1.0 / 19.0))));
    let even = 1.0 / 5.0 + w * (1.0 / 9.0 + w * (1.0 / 13.0 + w * (1.0 / 17.0 + w * (1.0 / 21.0))));
    let value = k * LN_2 + 2.0 * (s + s * (z * odd + w * even));
    let outside = if x == 0.0 {
        f64::NEG_INFINITY
    } else if x < 0.0 {
        f64::NAN
    } else {
        x
    };
    if (x > 0.0) & (x < f64::INFINITY) { value } else { outside }
}

/// What must be added to `ln(1.0 + x)` to make up for the rounding of that sum. It only matters for small x.
#[inline(always)]
pub fn lost_to_one(x: f64) -> f64 {
    // The exact correction divides this by 1 + x, which changes the logarithm by less than its own rounding.
    if x.abs() < 0.5 { x - ((1.0 + x) - 1.0) } else { 0.0 }
}

/// ln(1 + x)
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    ln(1.0 + x) + lost_to_one(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_c_library_over_all_magnitudes() {
        let close = |a: f64, b: f64| (a - b).abs() <= 4.0 * f64::EPSILON * b.abs();
        for x in (1..f64::INFINITY.to_bits()).step_by(0x1357_9BDF_1235).map(f64::from_bits) {
            assert!(close(ln(x), x.ln()), "ln {x}");
            assert!(close(ln_1p(x), x.ln_1p()), "ln_1p {x}");
            assert!(x >= 1.0 || close(ln_1p(-x), (-x).ln_1p()), "ln_1p -{x}");
        }
    }

    #[test]
    fn the_edges_of_the_domain() {
        assert_eq!([0.0, -0.0, 1.0, f64::INFINITY].map(ln), [f64::NEG_INFINITY, f64::NEG_INFINITY, 0.0, f64::INFINITY]);
        assert!([-1e-310, -1.0, f64::NEG_INFINITY, f64::NAN].map(ln).iter().all(|value| value.is_nan()));
    }
}
