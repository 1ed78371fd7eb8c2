//! Several products.

use bifurcation::{ErrorKind, Goal, MOST_PRODUCTS, Passage, PassageOptions, Reversal, Shots, Status};

use super::assert_right;
use super::engines::{Host, Noise, State, options, solved, with_passage};
use super::landscapes::{Landscape, Site};
use super::walk::Walk;
use super::wells::{assert_near, both_methods};
use crate::support::assert_refused;

fn all_methods() -> [PassageOptions; 3] {
    let [forward, reactive] = both_methods();
    [forward, reactive, options(|o| (o.reversal, o.shots) = (Reversal::DetailedBalance, Shots::TwoWay))]
}

/// Each product has its exact rate and share, and a path that ends in it.
fn assert_products(start: Site, options: &PassageOptions, rows: [usize; 2]) {
    with_passage(options, |passage| {
        let (mut host, exact) = (Host::new(start, options), start.landscape);
        host.solve(passage, Goal::rel_error(0.08));
        assert_eq!(assert_right(passage, exact.rate()).products, 2);
        let products = [0, 1].map(|index| passage.product(index).unwrap());
        assert!((products[0].share + products[1].share - 1.0).abs() < 1e-9);
        for (index, (product, row)) in products.into_iter().zip(rows).enumerate() {
            assert_eq!(product.label, Site::label(row));
            assert_near((product.share, product.share_error / product.share), exact.share(row));
            assert_near((product.rate, product.rel_error), exact.share(row) * exact.rate());
            passage.trace_product(index).unwrap();
            assert_eq!(host.try_to_solve(passage), Ok(Status::Done));
            let (mut slots, mut times) = (vec![0; options.slots], vec![0.0; options.slots]);
            let frames = passage.path(&mut slots, &mut times).unwrap();
            let [first, last] = [0, frames - 1].map(|frame| host.slots[slots[frame]].unwrap());
            assert!(first.look().1 && last.look().2 && last.row == row);
        }
        assert_refused(passage.trace_product(2), ErrorKind::Argument, "index");
    });
}

#[test]
fn each_product_has_its_rate_and_a_path_by_every_method() {
    let start = Landscape::of_two([&[0.0, 8.0, 0.0], &[0.0, 9.5, 1.5]], 0.02).start();
    all_methods().iter().for_each(|options| assert_products(start, options, [0, 1]));
}

#[test]
fn products_that_are_reached_from_different_wells_are_weighed_by_the_scheme() {
    let start = Landscape::through(&[0.0, 9.0, 2.0, 9.0, 0.0]).with_door(9, 0.01).start();
    assert_products(start, &both_methods()[0], [0, 1]);
}

#[test]
fn labels_change_nothing_else() {
    let start = Landscape::of_two([&[0.0, 8.0, 0.0], &[0.0, 9.5, 1.5]], 0.02).start();
    for options in all_methods() {
        let read = |passage: &mut Passage| (passage.result().ln_rate, passage.result().legs);
        assert_eq!(
            solved(start, &options, Goal::repeats(3), read),
            solved(Relabelled(start, 1, 0), &options, Goal::repeats(3), read)
        );
    }
}

/// With one of so many labels, at random.
#[derive(Clone, Copy)]
struct Relabelled<S>(S, u32, u32);

impl<S: State> State for Relabelled<S> {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let time = self.0.advance(noise);
        self.2 = if self.1 > 1 { (noise.uniform() * f64::from(self.1)) as u32 } else { 0 };
        time
    }

    fn look(&self) -> (f64, bool, bool) {
        self.0.look()
    }

    fn product(&self) -> u32 {
        self.2
    }
}

#[test]
fn of_too_many_products_the_lowest_labels_are_kept_whole() {
    solved(
        Relabelled(Walk::EASY, 2 * MOST_PRODUCTS as u32, 0),
        &options(|_| ()),
        Goal::rel_error(0.02),
        |passage| {
            let products: Vec<_> =
                (0..passage.result().products).map(|index| passage.product(index).unwrap()).collect();
            assert!(products.iter().map(|product| product.label).eq(0..MOST_PRODUCTS as u32));
            let (share, variance) = products
                .iter()
                .fold((0.0, 0.0), |sums, own| (sums.0 + own.share, sums.1 + own.share_error.powi(2)));
            assert_near((share, variance.sqrt() / share), 0.5);
        },
    );
}

#[test]
fn labels_need_slots_and_an_engine_without_them_has_one_product() {
    let options = options(|o| o.slots = 60);
    let one = solved(Walk::EASY, &options, Goal::repeats(3), |passage| {
        (passage.result(), passage.product(0).unwrap())
    });
    assert_eq!((one.0.products, one.1.label, one.1.share, one.1.rate), (1, 0, 1.0, one.0.rate));
    with_passage(&options, |passage| {
        let refusal = Host::new(Relabelled(Walk::EASY, 9, 0), &options).try_to_solve(passage);
        assert_refused(
            refusal,
            ErrorKind::Mismatch,
            "slots = 60: must be at least 108 to tell products apart",
        );
    });
}
