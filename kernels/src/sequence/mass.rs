//! A series read as a distribution of mass over its steps.

/// Scales `values` to sum to 1. `None` if there is no mass, or a value is negative, NaN or infinite.
pub(super) fn normalise(values: &[f64]) -> Option<Vec<f64>> {
    let largest = values.iter().copied().fold(0.0, f64::max);
    if largest == 0.0 || !values.iter().all(|&value| value.is_finite() && value >= 0.0) {
        return None;
    }
    // Dividing by the largest value first keeps the total from overflowing.
    let mut masses: Vec<f64> = values.iter().map(|value| value / largest).collect();
    let total = compensated_sum(&masses);
    masses.iter_mut().for_each(|mass| *mass /= total);
    Some(masses)
}

/// Kahan's sum. Any error in the total is mass that seems to travel the whole length of the series.
fn compensated_sum(values: &[f64]) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for value in values {
        let term = value + lost;
        let next = sum + term;
        lost = term - (next - sum);
        sum = next;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_to_one_at_any_scale() {
        for scale in [5e-324, 1.0, 2f64.powi(1022)] {
            assert_eq!(normalise(&[2.0 * scale, 0.0, scale, scale]), Some(vec![0.5, 0.0, 0.25, 0.25]));
        }
    }

    #[test]
    fn refuses_what_is_not_mass() {
        for values in [[0.0, 0.0], [2.0, -1.0], [1.0, f64::NAN], [1.0, f64::INFINITY]] {
            assert_eq!(normalise(&values), None);
        }
    }
}
