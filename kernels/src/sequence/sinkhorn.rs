//! The Sinkhorn divergence: how far, in steps, the forecast's mass must move to match the actual's.

use super::mass::normalise;
use super::transport::{NotConverged, entropic_cost};

/// Rounding in OTε grows with ε while its distance from the limit ε → ∞ shrinks. They meet, at about 1e-8 of the
/// series' length, when ε is this many lengths.
const LIMIT_EPSILON_IN_LENGTHS: f64 = 1e7;

/// OTε(y, f) − ½ OTε(y, y) − ½ OTε(f, f), with each side scaled to mass 1 and the cost |t − s| (Feydy et al. 2019,
/// "Interpolating between optimal transport and MMD using Sinkhorn divergences").
///
/// NaN if either side has no mass or holds a negative, NaN or infinite value, or if `epsilon` is not positive.
pub fn sinkhorn(steps: &[f64], actual: &[f64], forecast: &[f64], epsilon: f64) -> Result<f64, NotConverged> {
    let (Some(actual), Some(forecast), [first, .., last] | [first @ last], true) =
        (normalise(actual), normalise(forecast), steps, epsilon > 0.0)
    else {
        return Ok(f64::NAN);
    };
    if epsilon > LIMIT_EPSILON_IN_LENGTHS * (last - first) {
        return Ok(cramer_distance(steps, &actual, &forecast));
    }
    let cost = |sources, sinks| entropic_cost(steps, sources, sinks, epsilon);
    let divergence = cost(&actual, &forecast)? - 0.5 * (cost(&actual, &actual)? + cost(&forecast, &forecast)?);
    // Only rounding can make it negative.
    Ok(if divergence < 0.0 { 0.0 } else { divergence })
}

/// ∫ (Y − F)² for the cumulative masses Y and F: the divergence's limit as ε → ∞.
fn cramer_distance(steps: &[f64], actual: &[f64], forecast: &[f64]) -> f64 {
    let (mut surplus, mut distance) = (0.0, 0.0);
    for ((pair, actual), forecast) in steps.windows(2).zip(actual).zip(forecast) {
        surplus += actual - forecast;
        distance += (pair[1] - pair[0]) * surplus * surplus;
    }
    distance
}

#[cfg(test)]
mod tests {
    use super::super::testing::{assert_close, consecutive_steps};
    use super::*;

    const STEPS: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 5.0, 6.0, 7.0, 10.0];
    const ACTUAL: [f64; 8] = [0.0, 12.0, 1.0, 0.0, 0.0, 3.0, 0.0, 1.0];
    const FORECAST: [f64; 8] = [1.0, 0.0, 2.0, 9.0, 0.0, 0.0, 4.0, 0.5];

    #[test]
    fn matches_pot() {
        // From the three plans of `ot.sinkhorn(..., stopThr=1e-15)`, each valued as ⟨P, C⟩ + ε KL(P ‖ a ⊗ b).
        for (epsilon, expected) in [
            (0.5, 1.4550079261176334),
            (1.0, 1.3071841383446101),
            (10.0, 0.8715388788500182),
            (1e3, 0.8127231085498337),
        ] {
            assert_close(sinkhorn(&STEPS, &ACTUAL, &FORECAST, epsilon).unwrap(), expected, 1e-10);
        }
    }

    #[test]
    fn a_moved_spike_costs_its_distance_at_any_epsilon() {
        for epsilon in [1e-300, 1e-6, 1.0, 1e3, 1e12, f64::INFINITY] {
            let divergence = sinkhorn(&[0.0, 1.0, 3.0], &[5.0, 0.0, 0.0], &[0.0, 0.0, 2.0], epsilon);
            assert_close(divergence.unwrap(), 3.0, 1e-12);
        }
    }

    #[test]
    fn runs_from_the_wasserstein_to_the_cramer_distance() {
        // The cumulative masses differ by 1/2 over one step, then by 1/4 over two.
        let divergence = |epsilon| sinkhorn(&[0.0, 1.0, 3.0], &[3.0, 0.0, 1.0], &[1.0, 1.0, 2.0], epsilon).unwrap();
        assert_close(divergence(1e-12), 1.0 / 2.0 + 2.0 / 4.0, 1e-11);
        assert_close(divergence(1e7), 1.0 / 4.0 + 2.0 / 16.0, 1e-6);
        assert_close(divergence(1e15), 1.0 / 4.0 + 2.0 / 16.0, 1e-15);
    }

    #[test]
    fn the_same_shape_scores_zero() {
        assert_eq!(sinkhorn(&STEPS, &ACTUAL, &ACTUAL.map(|value| 4.0 * value), 1.0), Ok(0.0));
        assert_eq!(sinkhorn(&[7.0], &[1.0], &[3.0], 1.0), Ok(0.0));
    }

    #[test]
    fn is_nan_outside_its_domain() {
        let steps = consecutive_steps(2);
        assert!(sinkhorn(&steps, &[0.0, 0.0], &[1.0, 2.0], 1.0).unwrap().is_nan());
        assert!(sinkhorn(&steps, &[1.0, 2.0], &[1.0, f64::NAN], 1.0).unwrap().is_nan());
        for epsilon in [0.0, -1.0, f64::NAN] {
            assert!(sinkhorn(&steps, &[1.0, 2.0], &[2.0, 1.0], epsilon).unwrap().is_nan());
        }
    }
}
