//! Average precision: the area under the precision-recall steps.

/// Σ (Rₙ − Rₙ₋₁) Pₙ over the distinct probabilities from the highest down, with R the recall and P the precision at
/// that threshold, as scikit-learn's `average_precision_score` defines it. Like it, this gives 0 without any event.
///
/// NaN if an actual is not 0 or 1, or a probability is NaN or outside [0, 1].
pub fn average_precision(actual: &[f64], probability: &[f64]) -> f64 {
    let mut keys = Vec::with_capacity(actual.len());
    for (&actual, &probability) in actual.iter().zip(probability) {
        if (actual != 0.0 && actual != 1.0) || !(0.0..=1.0).contains(&probability) {
            return f64::NAN;
        }
        // Non-negative floats sort as their bits do. The shift drops the sign of −0 and makes room for the outcome.
        keys.push((probability.to_bits() << 1) | u64::from(actual == 1.0));
    }
    keys.sort_unstable();

    let (mut flagged, mut events, mut precision_sum) = (0, 0, 0.0);
    for tied in keys.chunk_by(|a, b| a >> 1 == b >> 1).rev() {
        let new_events: u64 = tied.iter().map(|key| key & 1).sum();
        flagged += tied.len();
        events += new_events;
        precision_sum += new_events as f64 * events as f64 / flagged as f64;
    }
    if events == 0 { 0.0 } else { precision_sum / events as f64 }
}

#[cfg(test)]
mod tests {
    use super::super::testing::assert_close;
    use super::*;

    #[test]
    fn averages_the_precision_at_each_event() {
        // The events rank first and third: (1/1 + 2/3) / 2.
        assert_close(average_precision(&[0.0, 0.0, 1.0, 1.0], &[0.1, 0.4, 0.35, 0.8]), 5.0 / 6.0, 1e-15);
    }

    #[test]
    fn tied_probabilities_share_one_threshold() {
        // Two events among the top three, then one more among all five: (2 × 2/3 + 3/5) / 3.
        let score = average_precision(&[1.0, 0.0, 1.0, 0.0, 1.0], &[1.0, 1.0, 1.0, -0.0, 0.0]);
        assert_close(score, 29.0 / 45.0, 1e-15);
    }

    #[test]
    fn one_class_scores_zero_or_one() {
        assert_eq!(average_precision(&[0.0, 0.0], &[0.2, 0.7]), 0.0);
        assert_eq!(average_precision(&[1.0, 1.0], &[0.2, 0.7]), 1.0);
    }

    #[test]
    fn is_nan_outside_its_domain() {
        for bad in [-0.1, 1.1, f64::NAN, f64::INFINITY] {
            assert!(average_precision(&[1.0, 0.0], &[0.5, bad]).is_nan());
            assert!(average_precision(&[1.0, bad], &[0.5, 0.5]).is_nan());
        }
        assert!(average_precision(&[1.0, 0.5], &[0.5, 0.5]).is_nan());
    }
}
