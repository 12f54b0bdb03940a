//! Entropic optimal transport on a line, in linear time.
//!
//! OTε(a, b) = min Σ Pᵢⱼ |tᵢ − tⱼ| + ε KL(P ‖ a ⊗ b) over the plans P with marginals a and b. The best plan is
//! Pᵢⱼ = uᵢ vⱼ exp(−|tᵢ − tⱼ|/ε). Sinkhorn's iteration looks for u and v, which span exp(length/ε), and stalls when ε
//! is small. This solver reaches the same plan through quantities that all lie in [0, 1], so it needs no log domain.
//!
//! Put the sources (a) and sinks (b) in one row of nodes. At a point x between two nodes, let U(x) be
//! Σ uᵢ exp(−|x − tᵢ|/ε), split into U⁻ from the nodes to the left and U⁺ from those to the right; V likewise. Then
//!
//! - the plan carries U⁻V⁺ rightwards past x, and U⁺V⁻ leftwards;
//! - the difference of these flows is known: it is the *surplus* D of sources over sinks to the left of x;
//! - their product is that of the two *pulls*, U⁻V⁻ and U⁺V⁺.
//!
//! So the pulls give the flows, by a quadratic. The flows give the share of the next node's mass that it trades with
//! the nodes to its left: V⁻/V for a source, U⁻/U for a sink. Passing the node adds that much mass to the left pull,
//! and passing a gap multiplies the pull by exp(−2 gap/ε). One sweep thus finds every left pull from the right pulls,
//! and its mirror image does the reverse. The net flow is right from the start, so no error has to diffuse along the
//! line, and the number of sweeps hardly depends on ε or the length.

use std::fmt;

/// Lighter nodes cannot change a digit of the result, and their products could underflow.
const NEGLIGIBLE_MASS: f64 = 1e-30;
/// The sweeps stop once a pair of them redirects no more mass than this.
const SETTLED_MASS: f64 = 1e-13;
/// The result is refused if the plan misses its marginals by more than this.
const MAX_MARGINAL_ERROR: f64 = 1e-10;
const MAX_ITERATIONS: usize = 500;

/// The transport plan was not found, so there is no value to trust.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NotConverged {
    /// The mass, of 1 a side, that the last plan left unplaced or placed twice.
    pub marginal_error: f64,
}

impl fmt::Display for NotConverged {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the transport plan did not converge: its marginals are off by {:.1e}", self.marginal_error)
    }
}

impl std::error::Error for NotConverged {}

/// OTε between `sources` and `sinks`, which each sum to 1.
pub(super) fn entropic_cost(steps: &[f64], sources: &[f64], sinks: &[f64], epsilon: f64) -> Result<f64, NotConverged> {
    let mut line = Line::new(steps, sources, sinks, epsilon);
    line.solve(MAX_ITERATIONS)?;
    Ok(line.cost(epsilon))
}

/// What a node knows of the line to one side of it.
#[derive(Clone, Copy, Default)]
struct Side {
    /// Sources minus sinks on this side.
    surplus: f64,
    /// exp(−2 gap/ε) for the gap to the neighbour.
    decay: f64,
    /// The share of the node's mass that it trades with this side.
    share: f64,
    /// This side's pull once it has passed the node.
    pull: f64,
}

const LEFT: usize = 0;
const RIGHT: usize = 1;

struct Node {
    position: f64,
    mass: f64,
    is_source: bool,
    sides: [Side; 2],
}

impl Node {
    /// Updates the side that a sweep comes from, given the neighbour's pull. Returns the mass that this redirects.
    #[inline]
    fn update(&mut self, from: usize, neighbour_pull: f64) -> f64 {
        let ahead = self.sides[1 - from].pull;
        let side = &mut self.sides[from];
        let behind = side.decay * neighbour_pull;
        let flow = larger_flow(side.surplus, behind * ahead);
        // For a source V⁻/V = U⁻V⁻/(U⁻V⁻ + U⁻V⁺) = U⁺V⁻/(U⁺V⁻ + U⁺V⁺); for a sink, swap U and V. Of the two forms,
        // the one with the larger flow stays defined when the smaller underflows.
        let share = if flow == 0.0 {
            f64::from(behind > ahead)
        } else if self.is_source == (side.surplus > 0.0) {
            behind / (behind + flow)
        } else {
            flow / (flow + ahead)
        };
        let redirected = self.mass * (share - side.share).abs();
        side.share = share;
        side.pull = behind + self.mass * share;
        redirected
    }
}

/// The larger of two opposite flows, from their difference and their product.
#[inline]
fn larger_flow(difference: f64, product: f64) -> f64 {
    let half = 0.5 * difference.abs();
    half + (half * half + product).sqrt()
}

struct Line {
    nodes: Vec<Node>,
}

impl Line {
    fn new(steps: &[f64], sources: &[f64], sinks: &[f64], epsilon: f64) -> Self {
        let mut nodes: Vec<Node> = Vec::with_capacity(2 * steps.len());
        let mut surplus = 0.0;
        for ((&position, &source), &sink) in steps.iter().zip(sources).zip(sinks) {
            let [source, sink] = [source, sink].map(|mass| if mass > NEGLIGIBLE_MASS { mass } else { 0.0 });
            for (mass, is_source, surplus) in [(source, true, surplus), (sink, false, surplus + source)] {
                if mass == 0.0 {
                    continue;
                }
                let mut sides = [Side::default(); 2];
                if let Some(previous) = nodes.last_mut() {
                    let gap = position - previous.position;
                    let decay = if gap == 0.0 { 1.0 } else { (-2.0 * gap / epsilon).exp() };
                    sides[LEFT] = Side { surplus, decay, ..Side::default() };
                    previous.sides[RIGHT] = Side { surplus: -surplus, decay, share: 0.5, pull: 0.5 * previous.mass };
                }
                nodes.push(Node { position, mass, is_source, sides });
            }
            // The difference comes first so that equal masses cancel exactly.
            surplus += source - sink;
        }
        Self { nodes }
    }

    fn solve(&mut self, max_iterations: usize) -> Result<(), NotConverged> {
        let settled = (0..max_iterations).any(|_| self.sweep_both_ways() <= SETTLED_MASS);
        let marginal_error = self.marginal_error();
        if settled && marginal_error <= MAX_MARGINAL_ERROR { Ok(()) } else { Err(NotConverged { marginal_error }) }
    }

    /// Returns the mass redirected. The two sweeps run in step because each one alone keeps the processor waiting on
    /// its chain of square roots and divisions.
    fn sweep_both_ways(&mut self) -> f64 {
        let (mut left_pull, mut right_pull, mut redirected) = (0.0, 0.0, 0.0);
        let count = self.nodes.len();
        for (rightwards, leftwards) in (0..count).zip((0..count).rev()) {
            redirected += self.nodes[rightwards].update(LEFT, left_pull);
            left_pull = self.nodes[rightwards].sides[LEFT].pull;
            redirected += self.nodes[leftwards].update(RIGHT, right_pull);
            right_pull = self.nodes[leftwards].sides[RIGHT].pull;
        }
        redirected
    }

    /// A node's marginal holds when its two shares sum to 1.
    fn marginal_error(&self) -> f64 {
        let error = |node: &Node| node.mass * (node.sides[LEFT].share + node.sides[RIGHT].share - 1.0).abs();
        self.nodes.iter().map(error).sum()
    }

    /// The dual value, −ε (Σ a ln V + Σ b ln U). Summing by parts leaves only pulls and flows:
    ///
    /// OTε = Σ over gaps of |D| (gap + ε ln((F + decay × w)/(F + w))) − ε Σ over sinks of b ln UV,
    ///
    /// where F is the larger flow across the gap and w is the pull from the side where that flow starts.
    fn cost(&self, epsilon: f64) -> f64 {
        let mut cost = 0.0;
        for (index, node) in self.nodes.iter().enumerate() {
            let next = self.nodes.get(index + 1);
            let Side { surplus, decay, .. } = node.sides[RIGHT];
            let left_pull = node.sides[LEFT].pull;
            let right_pull = next.map_or(0.0, |next| next.sides[RIGHT].pull);
            let flow = larger_flow(surplus, decay * left_pull * right_pull);
            let gap = next.map_or(0.0, |next| next.position - node.position);
            if surplus != 0.0 && gap != 0.0 {
                let upstream = if surplus < 0.0 { left_pull } else { right_pull };
                cost += surplus.abs() * (gap + epsilon * ((flow + decay * upstream) / (flow + upstream)).ln());
            }
            if !node.is_source {
                // UV is both pulls and both flows. It is at least Uv = b, which rounding in D must not undo.
                let product = left_pull + decay * right_pull + 2.0 * flow - surplus.abs();
                cost -= epsilon * node.mass * product.max(node.mass).ln();
            }
        }
        cost
    }
}

#[cfg(test)]
mod tests {
    use super::super::mass::normalise;
    use super::super::testing::{Random, assert_close, consecutive_steps};
    use super::*;

    #[test]
    fn two_equal_points_match_the_closed_form() {
        // By symmetry the plan is proportional to the kernel [[1, k], [k, 1]], so OTε = −ε ln((1 + k)/2).
        for epsilon in [1e-6, 0.1, 1.0, 100.0] {
            let cost = entropic_cost(&[0.0, 1.0], &[0.5, 0.5], &[0.5, 0.5], epsilon).unwrap();
            assert_close(cost, -epsilon * (0.5 + 0.5 * (-1.0 / epsilon).exp()).ln(), 1e-10);
        }
    }

    /// Spiky counts, masses over 40 orders of magnitude, or noise.
    fn awkward_masses(random: &mut Random, length: usize) -> Vec<f64> {
        let kind = (3.0 * random.uniform()) as u8;
        let mut draw = || match (kind, random.uniform()) {
            (0, uniform) => (200.0 * (uniform - 0.9)).floor().max(0.0),
            (1, uniform) => 10f64.powf(-40.0 * uniform),
            (_, uniform) => uniform,
        };
        loop {
            if let Some(masses) = normalise(&(0..length).map(|_| draw()).collect::<Vec<_>>()) {
                return masses;
            }
        }
    }

    #[test]
    fn awkward_inputs_converge_to_a_symmetric_cost_within_its_bounds() {
        let mut random = Random(1);
        for case in 0..600 {
            let length = if case < 3 { 10_000 } else { 1 + case % 50 };
            let epsilon = 10f64.powf(9.0 * random.uniform() - 6.0);
            let steps = consecutive_steps(length);
            let a = awkward_masses(&mut random, length);
            let b = if case % 3 == 0 {
                let noise = 10f64.powf(-16.0 * random.uniform());
                normalise(&a.iter().map(|mass| mass * (1.0 + noise * random.uniform())).collect::<Vec<_>>()).unwrap()
            } else {
                awkward_masses(&mut random, length)
            };
            let cost = entropic_cost(&steps, &a, &b, epsilon).unwrap();
            assert!((cost - entropic_cost(&steps, &b, &a, epsilon).unwrap()).abs() < 1e-9, "case {case}");

            // The KL term is a mutual information, between 0 and ln n. Without it the cost is Σ |A − B|.
            let (mut surplus, mut wasserstein) = (0.0, 0.0);
            for (source, sink) in a.iter().zip(&b) {
                surplus += source - sink;
                wasserstein += surplus.abs();
            }
            assert!((-1e-9..=epsilon * (length as f64).ln() + 1e-9).contains(&(cost - wasserstein)), "case {case}");
        }
    }

    #[test]
    fn running_out_of_iterations_is_an_error() {
        let error = Line::new(&[0.0, 1.0, 2.0], &[0.5, 0.3, 0.2], &[0.1, 0.3, 0.6], 1.0).solve(1).unwrap_err();
        assert!(error.marginal_error > MAX_MARGINAL_ERROR);
        assert!(error.to_string().contains("did not converge"));
    }
}
