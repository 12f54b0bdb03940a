//! How late a forecast is.

use super::mass::normalise;

/// The forecast's centre of mass minus the actual's, in steps: positive is late.
///
/// NaN if either side has no mass, or holds a negative, NaN or infinite value.
pub fn time_shift(steps: &[f64], actual: &[f64], forecast: &[f64]) -> f64 {
    let (Some(actual), Some(forecast)) = (normalise(actual), normalise(forecast)) else {
        return f64::NAN;
    };
    // Σ t (fₜ − yₜ), with t counted from the first step so that large positions cost no digits.
    let differences = forecast.iter().zip(&actual).map(|(forecast, actual)| forecast - actual);
    steps.iter().zip(differences).map(|(step, difference)| (step - steps[0]) * difference).sum()
}

#[cfg(test)]
mod tests {
    use super::super::testing::{assert_close, consecutive_steps};
    use super::*;

    #[test]
    fn a_late_spike_is_positive_whatever_its_height() {
        let (early, late) = ([0.0, 7.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 2.0]);
        assert_eq!(time_shift(&consecutive_steps(5), &early, &late), 3.0);
        assert_eq!(time_shift(&consecutive_steps(5), &late, &early), -3.0);
    }

    #[test]
    fn missing_steps_count_and_the_first_position_does_not() {
        // The centres are (0 + 1 + 5) / 3 = 2 and (1 + 3 × 5) / 4 = 4.
        let steps = [1e15, 1e15 + 1.0, 1e15 + 5.0];
        assert_close(time_shift(&steps, &[1.0, 1.0, 1.0], &[0.0, 1.0, 3.0]), 2.0, 1e-15);
    }

    #[test]
    fn is_nan_without_mass() {
        assert!(time_shift(&[0.0, 1.0], &[0.0, 0.0], &[1.0, 2.0]).is_nan());
        assert!(time_shift(&[0.0, 1.0], &[1.0, 2.0], &[3.0, -1.0]).is_nan());
    }
}
