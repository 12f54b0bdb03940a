//! The Diebold-Mariano test of equal forecast accuracy.

use super::significance::{Alternative, TestResult, student_t_p_value};
use super::vector::{dot, rescale_and_centre};

/// Tests whether two forecasts have the same expected loss, as R's `forecast::dm.test` does. A negative statistic, and
/// `Alternative::Less`, mean that `loss_a` is the smaller.
///
/// The variance sums the autocovariances below lag `horizon`. They get Bartlett's weights if `bartlett` is set, and
/// also where the plain sum is not positive.
///
/// Undefined if a loss is NaN or infinite, the difference of the losses is constant, or `horizon` is 0 or not below
/// the number of rows.
pub fn diebold_mariano(
    loss_a: &[f64],
    loss_b: &[f64],
    horizon: usize,
    bartlett: bool,
    alternative: Alternative,
) -> TestResult {
    let mut differences: Vec<f64> = loss_a.iter().zip(loss_b).map(|(a, b)| a - b).collect();
    if !(1..differences.len()).contains(&horizon)
        || differences.iter().any(|difference| !difference.is_finite())
        || differences.iter().all(|&difference| difference == differences[0])
    {
        return TestResult::UNDEFINED;
    }
    let (n, h) = (differences.len() as f64, horizon as f64);
    let mean = rescale_and_centre(&mut differences);

    // n Var(d̄) = γ₀ + 2 Σ wₖ γₖ over 0 < k < h, with wₖ = 1 or Bartlett's 1 − k/h.
    let autocovariance = |lag: usize| dot(&differences, &differences[lag..]) / n;
    let mut plain = autocovariance(0);
    let mut weighted = plain;
    for lag in 1..horizon {
        let term = 2.0 * autocovariance(lag);
        plain += term;
        weighted += (1.0 - lag as f64 / h) * term;
    }
    let variance = if bartlett || plain <= 0.0 { weighted } else { plain } / n;

    // Harvey, Leybourne and Newbold (1997): S* = √((n + 1 − 2h + h(h − 1)/n)/n) d̄/√Var(d̄), against t(n − 1).
    let correction = (n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / n;
    let statistic = mean * (correction / variance).sqrt();
    TestResult { statistic, p_value: student_t_p_value(statistic, n - 1.0, alternative) }
}

#[cfg(test)]
mod tests {
    use super::super::testing::assert_close;
    use super::*;

    /// As differences these have mean 3 and deviations −2, −1, 0, 3, so γ₀ = 14/4 and γ₁ = 2/4.
    const RISING: [f64; 4] = [1.0, 2.0, 3.0, 6.0];

    fn test(differences: &[f64], horizon: usize, bartlett: bool) -> TestResult {
        diebold_mariano(differences, &vec![0.0; differences.len()], horizon, bartlett, Alternative::TwoSided)
    }

    #[test]
    fn horizon_one_is_the_paired_t_test_at_any_scale() {
        for scale in [1.0, 1e200, 1e-200] {
            let result = test(&RISING.map(|difference| difference * scale), 1, false);
            assert_close(result.statistic, 3.0 / (14.0_f64 / 3.0 / 4.0).sqrt(), 1e-14);
        }
    }

    #[test]
    fn longer_horizons_add_autocovariances() {
        // The correction is (4 + 1 − 4 + 2/4)/4 = 3/8. n Var(d̄) is γ₀ + 2γ₁ = 4.5, or γ₀ + γ₁ = 4 by Bartlett.
        assert_close(test(&RISING, 2, false).statistic, 3.0 * (0.375_f64 / (4.5 / 4.0)).sqrt(), 1e-14);
        assert_close(test(&RISING, 2, true).statistic, 3.0 * 0.375_f64.sqrt(), 1e-14);
    }

    #[test]
    fn a_negative_variance_falls_back_to_bartlett() {
        // The mean is 2, γ₀ = 1 and γ₁ = −3/4, so the plain sum is −1/2 and Bartlett's is 1/4.
        assert_close(test(&[1.0, 3.0, 1.0, 3.0], 2, false).statistic, 2.0 * (0.375_f64 / (0.25 / 4.0)).sqrt(), 1e-14);
    }

    #[test]
    fn less_means_that_the_first_loss_is_smaller() {
        // t = −2√3 on two degrees of freedom, where P(T < t) = 1/2 + t/(2√(2 + t²)).
        let p_value = |alternative| diebold_mariano(&[1.0; 3], &[2.0, 3.0, 4.0], 1, false, alternative).p_value;
        let tail = 0.5 - (3.0_f64 / 14.0).sqrt();
        assert_close(p_value(Alternative::Less), tail, 1e-12);
        assert_close(p_value(Alternative::Greater), 1.0 - tail, 1e-12);
        assert_close(p_value(Alternative::TwoSided), 2.0 * tail, 1e-12);
    }

    #[test]
    fn is_nan_where_undefined() {
        for result in [
            test(&[1.0], 1, false),
            test(&RISING, 0, false),
            test(&RISING, 4, false),
            test(&[0.0; 3], 1, false),
            test(&[0.1; 3], 1, false),
            test(&[1.0, 2.0, f64::NAN], 1, false),
            test(&[1.0, 2.0, f64::INFINITY], 1, false),
        ] {
            assert!(result.statistic.is_nan() && result.p_value.is_nan());
        }
    }
}
