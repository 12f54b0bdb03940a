//! What the unit tests share.

pub(super) fn consecutive_steps(count: usize) -> Vec<f64> {
    (0..count).map(|step| step as f64).collect()
}

#[track_caller]
pub(super) fn assert_close(found: f64, expected: f64, relative_tolerance: f64) {
    assert!((found - expected).abs() <= relative_tolerance * expected.abs(), "found {found:e}, expected {expected:e}");
}

/// A seeded linear congruential generator, with Knuth's MMIX constants.
pub(super) struct Random(pub(super) u64);

impl Random {
    /// A draw from [0, 1).
    pub(super) fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }
}
