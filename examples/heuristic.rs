//! A column heuristic of your own, beside the built-in ones and the optimum, on random matches over six booleans.
//!
//! Run it with `cargo run --example heuristic`.

use std::error::Error;

use fastrand::Rng;
use matchc::{Arm, Bump, Column, Heuristic, Matrix, Metrics, Options, Pattern, Shape, Strategy, Types};

const COLUMNS: usize = 6;
const MATCHES: u64 = 200;

/// Prefers the column that the early rows test. A row counts for the share of all values that it would take.
fn weighted(matrix: &Matrix<'_>, column: &Column) -> i64 {
    let (mut left, mut score) = (1 << 30, 0);
    for row in &matrix.rows {
        let taken = left >> matrix.columns.iter().filter(|column| row.pattern(column).is_some()).count();
        score += row.pattern(column).map_or(0, |_| taken);
        left -= taken;
    }
    score
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Type {
    Tuple,
    Bool,
}

struct Booleans;

impl Types for Booleans {
    type Type = Type;

    fn shape(&self, ty: Type) -> Shape {
        if ty == Type::Tuple { Shape::Product } else { Shape::Sum(2) }
    }

    fn fields(&self, ty: Type, _: usize) -> Vec<Type> {
        vec![Type::Bool; if ty == Type::Tuple { COLUMNS } else { 0 }]
    }
}

/// The tests on the mean path, averaged over the matches.
fn mean_path(heuristic: &Heuristic) -> Result<f64, matchc::TooLarge> {
    let mut options = Options::from(Strategy::Tree);
    options.heuristic = heuristic.clone();
    let paths = (0..MATCHES).map(|seed| {
        let (arena, mut rng) = (Bump::new(), Rng::with_seed(seed));
        let mut row = || {
            let columns: Vec<usize> = (0..COLUMNS).filter(|_| rng.bool()).collect();
            let tested = columns.into_iter().map(|at| (at, Pattern::Variant(rng.usize(..2), &[])));
            Pattern::Variant(0, arena.alloc_slice_fill_iter(tested))
        };
        let patterns: Vec<Pattern<'_>> = (0..8).map(|_| row()).chain([Pattern::Any]).collect();
        let arms: Vec<Arm<'_>> = patterns.iter().map(Arm::new).collect();
        Ok(Metrics::of(&Booleans, &arms, &matchc::compile(&Booleans, Type::Tuple, &arms, &options)?).mean_path)
    });
    Ok(paths.sum::<Result<f64, _>>()? / MATCHES as f64)
}

fn main() -> Result<(), Box<dyn Error>> {
    let built_in =
        ["N", "d", "qba", "qd", "pba", "optimal"].map(str::parse).into_iter().collect::<Result<Vec<Heuristic>, _>>()?;
    for heuristic in built_in.into_iter().chain([Heuristic::custom("weighted", weighted)]) {
        println!("{:<10}{:.3}", heuristic.to_string(), mean_path(&heuristic)?);
    }
    Ok(())
}

#[test]
fn it_lies_between_source_order_and_the_optimum() {
    let [optimal, source_order] = ["optimal", "N"].map(|name| mean_path(&name.parse().unwrap()).unwrap());
    let own = mean_path(&Heuristic::custom("weighted", weighted)).unwrap();
    assert!(optimal <= own && own < source_order, "{optimal} {own} {source_order}");
}
