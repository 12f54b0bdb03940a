//! The result of a test, and the tail probabilities that give its p-value.

use statrs::function::gamma::ln_gamma;

/// A test's statistic and p-value. Both are NaN where the test is undefined.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TestResult {
    pub statistic: f64,
    pub p_value: f64,
}

impl TestResult {
    pub(super) const UNDEFINED: Self = Self { statistic: f64::NAN, p_value: f64::NAN };
}

/// Which values of the statistic count against the null hypothesis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Alternative {
    TwoSided,
    Less,
    Greater,
}

/// The p-value of a statistic that follows Student's t. NaN unless `degrees_of_freedom` is positive and finite.
pub fn student_t_p_value(statistic: f64, degrees_of_freedom: f64, alternative: Alternative) -> f64 {
    // t² follows F(1, ν).
    let both_tails = f_tail(2.0 * statistic.abs().ln(), 1.0, degrees_of_freedom);
    match alternative {
        Alternative::TwoSided => both_tails,
        Alternative::Less if statistic < 0.0 => 0.5 * both_tails,
        Alternative::Greater if statistic > 0.0 => 0.5 * both_tails,
        Alternative::Less | Alternative::Greater => 1.0 - 0.5 * both_tails,
    }
}

/// The p-value of a statistic that follows Fisher's F.
pub(super) fn f_p_value(statistic: f64, numerator_freedom: f64, denominator_freedom: f64) -> f64 {
    f_tail(statistic.ln(), numerator_freedom, denominator_freedom)
}

/// P(F > f) = Iₓ(d₂/2, d₁/2) at x = d₂/(d₂ + d₁f) (Abramowitz and Stegun 26.6.2). It takes ln f, as t² can overflow.
///
/// x and y = 1 − x are each computed directly. A routine that takes x alone loses a digit of y for every digit of d₂.
fn f_tail(ln_statistic: f64, numerator_freedom: f64, denominator_freedom: f64) -> f64 {
    if ln_statistic.is_nan() || !denominator_freedom.is_finite() || denominator_freedom <= 0.0 {
        return f64::NAN;
    }
    let (a, b) = (0.5 * denominator_freedom, 0.5 * numerator_freedom);
    let ln_odds = ln_statistic + (b / a).ln();
    let (ln_x, ln_y) = (-ln_1p_exp(ln_odds), -ln_1p_exp(-ln_odds));
    let (x, y) = (ln_x.exp(), ln_y.exp());
    let power_term = (a * ln_x + b * ln_y - ln_beta(a, b)).exp();
    // The fraction converges quickly on one side of the mean; Iₓ(a, b) = 1 − Iᵧ(b, a) covers the other.
    if y > (b + 1.0) / (a + b + 2.0) {
        power_term / beta_fraction(a, b, x, y)
    } else {
        1.0 - power_term / beta_fraction(b, a, y, x)
    }
}

/// ln(1 + eˣ), without overflow.
fn ln_1p_exp(exponent: f64) -> f64 {
    exponent.max(0.0) + (-exponent.abs()).exp().ln_1p()
}

/// xᵃyᵇ/(B(a, b) Iₓ(a, b)) by the continued fraction of DiDonato and Morris (1992, ACM algorithm 708), evaluated by
/// Lentz's method. Unlike the textbook fraction it has no cancellation when a is large. NaN if it does not converge.
fn beta_fraction(a: f64, b: f64, x: f64, y: f64) -> f64 {
    const MAX_TERMS: u32 = 10_000;
    let offset = a * y - b * x + 1.0;
    let mut value = a * offset / (a + 1.0);
    let (mut numerator_ratio, mut denominator_ratio) = (value, 0.0);
    for m in (1..=MAX_TERMS).map(f64::from) {
        let divisor = a + 2.0 * m - 1.0;
        let common = m * (b - m) * x / divisor;
        let numerator = (a + m - 1.0) / divisor * (a + b + m - 1.0) * common * x;
        let denominator = m + common + (a + m) / (divisor + 2.0) * (offset + m * (1.0 + y));
        numerator_ratio = denominator + numerator / numerator_ratio;
        denominator_ratio = 1.0 / (denominator + numerator * denominator_ratio);
        let factor = numerator_ratio * denominator_ratio;
        value *= factor;
        if (factor - 1.0).abs() <= 2.0 * f64::EPSILON {
            return value;
        }
    }
    f64::NAN
}

/// ln B(a, b). For a large argument, ln Γ(large) − ln Γ(large + small) cancels, so it comes from Stirling's series
/// (Abramowitz and Stegun 6.1.41) with the subtraction done on paper.
fn ln_beta(a: f64, b: f64) -> f64 {
    const STIRLING_FROM: f64 = 50.0;
    let (small, large, sum) = (a.min(b), a.max(b), a + b);
    if large < STIRLING_FROM {
        return ln_gamma(small) + ln_gamma(large) - ln_gamma(sum);
    }
    let remainder = |z: f64| 1.0 / (12.0 * z) - 1.0 / (360.0 * z.powi(3)) + 1.0 / (1260.0 * z.powi(5));
    ln_gamma(small) + small * (1.0 - sum.ln()) - (large - 0.5) * (small / large).ln_1p() + remainder(large)
        - remainder(sum)
}

#[cfg(test)]
mod tests {
    use super::super::testing::assert_close;
    use super::Alternative::{Greater, Less, TwoSided};
    use super::*;

    #[test]
    fn student_t_matches_scipy() {
        // 2 * scipy.stats.t.sf(statistic, freedom)
        for (statistic, freedom, expected) in [
            (2.0, 5.0, 0.10193947882985835),
            (0.3, 35.0, 0.7659517527630527),
            (2.5, 99.0, 0.014062596921149069),
            (2.5, 100.0, 0.014045789124077172),
            (30.0, 1e3, 1.5374687444043095e-141),
            (1.5, 1e8, 0.13361440569470745),
            (2.0, 1e8, 0.04550026659590669),
            (30.0, 1e8, 9.833364285882685e-198),
        ] {
            assert_close(student_t_p_value(statistic, freedom, TwoSided), expected, 1e-11);
        }
    }

    #[test]
    fn one_sided_tails_match_the_cauchy_distribution() {
        // With one degree of freedom, P(T > t) = arctan(1/t)/π for t > 0.
        for statistic in [1e-9_f64, 1.0, 40.0, 1e200] {
            let tail = statistic.recip().atan() / std::f64::consts::PI;
            assert_close(student_t_p_value(statistic, 1.0, Greater), tail, 1e-12);
            assert_close(student_t_p_value(-statistic, 1.0, Less), tail, 1e-12);
            assert_close(student_t_p_value(statistic, 1.0, Less), 1.0 - tail, 1e-12);
            assert_close(student_t_p_value(-statistic, 1.0, Greater), 1.0 - tail, 1e-12);
        }
    }

    #[test]
    fn student_t_at_the_edges() {
        assert_eq!(student_t_p_value(0.0, 9.0, TwoSided), 1.0);
        assert_eq!(student_t_p_value(0.0, 9.0, Less), 0.5);
        assert_eq!(student_t_p_value(f64::INFINITY, 9.0, TwoSided), 0.0);
        assert_eq!(student_t_p_value(f64::NEG_INFINITY, 9.0, Greater), 1.0);
        for (statistic, freedom) in [(f64::NAN, 9.0), (1.0, 0.0), (1.0, f64::NAN), (1.0, f64::INFINITY)] {
            assert!(student_t_p_value(statistic, freedom, Less).is_nan());
        }
    }

    #[test]
    fn fisher_f_matches_scipy() {
        // scipy.stats.f.sf
        assert_close(f_p_value(0.5, 3.0, 20.0), 0.686518612836403, 1e-11);
        assert_close(f_p_value(3.0, 4.0, 7.0), 0.09744998369140205, 1e-11);
        assert_close(f_p_value(1.1, 200.0, 300.0), 0.22712632887708054, 1e-11);
        // For an even d₁ the tail is a finite sum. With d₁ = 2 it is (1 + 2f/d₂)^(−d₂/2).
        assert_close(f_p_value(12.0, 2.0, 1e6), (-5e5 * 24e-6_f64.ln_1p()).exp(), 1e-11);
    }
}
