//! How often first passage's 95% intervals hold the exact rate, with default options, and what it costs.

use bifurcation::{Goal, PassageOptions, PassageResult, Reversal, Shots};

use crate::engines::{Inertial, Queues, State, ThreeHoles, Well, options, solved};
use crate::featured::{CLUTTER, Cluttered, Dozen, Ratchet, Sideways, Swinging};
use crate::landscapes::{Landscape, Triple};
use crate::molecules::{Dimer, Particle};
use crate::walk::Walk;
use crate::{for_seeds, percent};

/// A result, and the exact rate.
type Trial = (PassageResult, f64);

fn print_head() {
    println!(
        "| Case, goal | Runs | Covered | Bias | Reported error | Actual error | Flagged | Routes | Cost |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
}

fn print_row(name: &str, trials: &[Trial], is_one_case: bool) {
    let mean = |value: &dyn Fn(&Trial) -> f64| trials.iter().map(value).sum::<f64>() / trials.len() as f64;
    let (bias, legs) =
        (mean(&|(result, exact)| result.rate / exact - 1.0), mean(&|trial| trial.0.legs as f64));
    let squared_error = mean(&|(result, exact)| (result.ln_rate - exact.ln()).powi(2));
    let last = format!("{:.2} | {:.1e}", mean(&|trial| trial.0.routes as f64), squared_error * legs);
    println!(
        "| {name} | {} | {:.1}% | {:+.1} +- {:.1}% | {:.1}% | {:.1}% | {:.1}% | {} |",
        trials.len(),
        percent(trials, |(result, exact)| (result.ln_ci95[0]..=result.ln_ci95[1]).contains(&exact.ln())),
        100.0 * bias,
        100.0 * (squared_error / trials.len() as f64).sqrt(),
        100.0 * mean(&|trial| trial.0.rel_error.powi(2)).sqrt(),
        100.0 * squared_error.sqrt(),
        percent(trials, |trial| !trial.0.reliable),
        if is_one_case { &last } else { "|" },
    );
}

/// Each goal has seeds of its own, so that all runs are independent.
fn case<S: State + Sync>(
    name: &str,
    (start, exact): (S, f64),
    change: fn(&mut PassageOptions),
    goals: &[f64],
    seeds: u64,
) -> Vec<Trial> {
    let rows = goals.iter().zip(0..).flat_map(|(&rel_error, row)| {
        let trials = for_seeds(seeds, |seed| {
            let options = options(|o| (o.seed, ()) = (row * seeds + seed, change(o)));
            let mut goal = Goal::rel_error(rel_error);
            goal.max_steps = 1_000_000_000;
            (solved(start, &options, goal, |passage| passage.result()), exact)
        });
        print_row(&format!("{name}, {rel_error}"), &trials, true);
        trials
    });
    rows.collect()
}

pub fn study(seeds: u64) {
    let (goals, walk) = (&[0.2, 0.1], (Walk::RARE, Walk::RARE.exact().rate));
    let two_way = |o: &mut PassageOptions| (o.reversal, o.shots) = (Reversal::DetailedBalance, Shots::TwoWay);
    print_head();
    let all = [
        case("cold well", (Well::COLD, Well::COLD_RATE), |_| (), goals, seeds),
        case("tandem queue", (Queues::default(), Queues::RATE), |_| (), goals, seeds),
        case("three holes", (ThreeHoles::START, ThreeHoles::RATE), |_| (), goals, seeds),
        case(
            "inertial well",
            (Inertial::START, Inertial::RATE),
            |o| (o.reversal, o.shots) = (Reversal::Velocities, Shots::Splitting),
            goals,
            seeds,
        ),
        case("lattice walk", walk, |_| (), goals, seeds),
        case("lattice walk by two-way shots", walk, two_way, goals, seeds),
    ];
    print_row("**all**", &all.concat(), false);
}

/// With the umbrella's force, unless the row says otherwise. The dimer is slow, and gets a fifth of the seeds.
pub fn by_reactive_flux(seeds: u64) {
    fn unpushed(o: &mut PassageOptions) {
        (o.shots, o.reversal) = (Shots::ReactiveFlux, Reversal::Velocities);
    }
    let pushed = |o: &mut PassageOptions| (o.has_umbrella, ()) = (true, unpushed(o));
    let balanced =
        |o: &mut PassageOptions| (o.shots, o.reversal) = (Shots::ReactiveFlux, Reversal::DetailedBalance);
    let (goals, well, dimer) =
        (&[0.3, 0.1], (Particle::COLD, Particle::COLD_RATE), (Dimer::start(), Dimer::RATE));
    let skewed = (Particle { skew: 0.5, ..Particle::COLD }, Particle::COLD_RATE);
    print_head();
    let all = [
        case("inertial well", well, pushed, goals, seeds),
        case("inertial well, no force", well, unpushed, goals, seeds),
        case("skewed well", skewed, pushed, goals, seeds),
        case("low friction", (Particle::SWINGING, Particle::SWINGING_RATE), pushed, goals, seeds),
        case("lattice walk, no force", (Walk::RARE, Walk::RARE.exact().rate), balanced, goals, seeds),
        case("dimer", dimer, pushed, &[0.1], seeds.div_ceil(5)),
    ];
    print_row("**all**", &all.concat(), false);
}

/// The names give the energies of the tops and the wells in turn. The dearest cases get a fifth of the seeds.
pub fn through_wells(seeds: u64) {
    let balanced = |o: &mut PassageOptions| o.reversal = Reversal::DetailedBalance;
    let pushed = |o: &mut PassageOptions| (o.reversal, o.has_umbrella) = (Reversal::Velocities, true);
    let (goals, few, walk) =
        (&[0.2], seeds.div_ceil(5), |extremes: &[f64]| Landscape::through(extremes).start().with_rate());
    let staircase = [0.0, 8.0, 4.0, 12.0, 8.0, 16.0, 12.0, 20.0, 16.0, 22.0, 0.0];
    print_head();
    let all = [
        case("walk 16, forward", walk(&[0.0, 16.0, 0.0]), |_| (), goals, seeds),
        case("walk 16 10 16, forward", walk(&[0.0, 16.0, 10.0, 16.0, 0.0]), |_| (), goals, seeds),
        case("walk 14 2 14, forward", walk(&[0.0, 14.0, 2.0, 14.0, 0.0]), |_| (), goals, seeds),
        case("walk 14 2 14, no force", walk(&[0.0, 14.0, 2.0, 14.0, 0.0]), balanced, goals, seeds),
        case("walk 10 -12 8, forward", walk(&[0.0, 10.0, -12.0, 8.0, 0.0]), |_| (), goals, seeds),
        case("staircase of four wells, forward", walk(&staircase), |_| (), goals, few),
        case("rugged walk, forward", Landscape::rugged(1).start().with_rate(), |_| (), goals, few),
        case("triple well, high friction, forward", Triple::HIGH_FRICTION, |_| (), goals, seeds),
        case("triple well, high friction", Triple::HIGH_FRICTION, pushed, goals, seeds),
        case("triple well, middling friction", Triple::MIDDLING_FRICTION, pushed, goals, seeds),
        case("triple well, low friction", Triple::LOW_FRICTION, pushed, goals, seeds),
    ];
    print_row("**all**", &all.concat(), false);
}

/// Poor scores with features. Where there is clutter, six of those are useless.
pub fn with_features(seeds: u64) {
    let (goals, ratchet) = (&[0.15], (Cluttered::new(Ratchet::default()), Ratchet::RATE));
    let (warm, inertial) = (Cluttered::new(Well::WARM), Cluttered::new(Swinging(Inertial::START)));
    print_head();
    let all = [
        case("ratchet, clutter", ratchet, |o| o.features = Some(1 + CLUTTER), goals, seeds),
        case(
            "three holes on x",
            (Sideways(ThreeHoles::START), ThreeHoles::RATE),
            |o| o.features = Some(2),
            goals,
            seeds,
        ),
        case("twelve walks", (Dozen::default(), Dozen::RATE), |o| o.features = Some(12), goals, seeds),
        case("warm well, clutter", (warm, Well::WARM_RATE), |o| o.features = Some(CLUTTER), goals, seeds),
        case(
            "inertial well, clutter",
            (inertial, Inertial::RATE),
            |o| o.features = Some(2 + CLUTTER),
            &[0.05],
            seeds,
        ),
    ];
    print_row("**all**", &all.concat(), false);
}
