//! Random matches and clauses do what a naive first-match evaluator does, under every strategy.

use std::fmt::Write;

use fastrand::Rng;
use matchwood::{Engine, Strategy};

use crate::random::{Dialect, ITEMS, Pattern, Type, Value, seeded};
use crate::support::{assert_same_lines, culprit, matchwood};

/// A guard prints, so that the order and number of its runs are compared too.
const GUARD: &str = "fn guard(arm: u32, x: u8) -> bool { print!(\"{arm}?{x} \"); (arm + x as u32) % 3 == 0 }\n";

struct Arm {
    pattern: Pattern,
    binds: bool,
    has_guard: bool,
}

#[test]
fn every_strategy_takes_the_first_match() {
    let mut rng = seeded();
    for _ in 0..6 {
        let (mut functions, mut calls, mut expected) = (Vec::new(), String::new(), String::new());
        for number in 0..60 {
            let ty = Type::random(&mut rng, 3, Dialect::Matchwood);
            let is_plain = rng.u32(..3) == 0;
            let arms: Vec<Arm> = (0..rng.u32(1..14)).map(|_| arm(&mut rng, &ty, is_plain)).collect();
            let values: Vec<Value> = (0..24).map(|_| ty.value(&mut rng)).collect();
            let written: Vec<String> = values.iter().map(|value| ty.expression(value)).collect();
            let (all, name) = (written.join(", "), ty.source());
            let call = format!("for v in all {{ print!(\"{number}: \"); println!(\"{{}}\", f{number}(v)); }}");
            let caller = format!("fn try{number}() {{ let all: Vec<{name}> = vec![{all}]; {call} }}\n");
            functions.push(function(number, &ty, &arms, rng.u32(..4) == 0) + &caller);
            write!(calls, "try{number}(); ").unwrap();
            expected.extend(values.iter().map(|value| format!("{number}: {}\n", evaluate(&ty, &arms, value))));
        }
        let allow = "#![allow(unreachable_patterns, overlapping_ranges)]";
        let source = format!("{allow}\n{ITEMS}{GUARD}{}fn main() {{ {calls} }}", functions.concat());
        for strategy in Strategy::ALL {
            let printed = matchwood(&["run", "-", "--check-leaks", "--strategy", strategy.name()], &source).success();
            assert_same_lines(&printed, &expected, |line| {
                format!("under {strategy:?}:\n{}", culprit(&functions, line))
            });
        }
    }
}

/// Sets of keys that are all long take another path than short ones do.
#[test]
fn strings_that_differ_in_one_byte_are_told_apart() {
    let (mut rng, mut source, mut calls, mut expected) = (seeded(), String::new(), String::new(), String::new());
    for (number, lengths) in
        [0..4, 0..30, 8..9, 8..40, 15..18, 16..17, 17..100, 3..200, 130..300].into_iter().enumerate()
    {
        let mut word = |lengths: std::ops::Range<usize>| {
            let mut bytes = vec![b'a'; rng.usize(lengths)];
            rng.choice(bytes.iter_mut()).into_iter().for_each(|byte| *byte = rng.u8(b'a'..=b'c'));
            String::from_utf8(bytes).unwrap()
        };
        let keys: Vec<String> = (0..40 + 20 * number).map(|_| word(lengths.clone())).collect();
        let others = (0..200).map(|_| word(lengths.start.saturating_sub(9)..lengths.end + 9));
        let words: Vec<String> = others.chain(keys.clone()).collect();
        let arms: String = keys.iter().enumerate().map(|(arm, key)| format!("{key:?} => {arm}, ")).collect();
        writeln!(source, "fn f{number}(word: &str) -> usize {{ match word {{ {arms} _ => 999 }} }}").unwrap();
        writeln!(calls, "for word in {words:?} {{ println!(\"{{word}} {{}}\", f{number}(word)); }}").unwrap();
        let arm_of = |word: &String| keys.iter().position(|key| key == word).unwrap_or(999);
        expected.extend(words.iter().map(|word| format!("{word} {}\n", arm_of(word))));
    }
    let source = format!("#![allow(unreachable_patterns)] {source} fn main() {{ {calls} }}");
    for strategy in Strategy::ALL {
        let printed = matchwood(&["run", "-", "--strategy", strategy.name()], &source).success();
        assert_same_lines(&printed, &expected, |_| format!("under {strategy:?}"));
    }
}

/// A plain arm yields a constant, which a table can hold.
fn arm(rng: &mut Rng, ty: &Type, is_plain: bool) -> Arm {
    let pattern = Pattern::random(rng, ty);
    let bound = pattern.with_binding(rng, ty).filter(|_| !is_plain && rng.bool());
    Arm { binds: bound.is_some(), pattern: bound.unwrap_or(pattern), has_guard: !is_plain && rng.u32(..3) == 0 }
}

fn function(number: usize, ty: &Type, arms: &[Arm], as_clauses: bool) -> String {
    let mut rows: Vec<[String; 3]> = Vec::new();
    for (index, arm) in arms.iter().enumerate() {
        let x = if arm.binds { "x" } else { "0" };
        let guard = if arm.has_guard { format!("if guard({index}, {x})") } else { String::new() };
        let result = if arm.binds { format!("{} + x as u32", 1000 * index) } else { (1000 * index).to_string() };
        rows.push([arm.pattern.source(ty), guard, result]);
    }
    rows.push(["_".to_owned(), String::new(), "999".to_owned()]);
    let ty = ty.source();
    let clause = |[pattern, guard, result]: &[String; 3]| {
        format!("fn f{number}(({pattern}): {ty}) -> u32 {guard} {{ {result} }}\n")
    };
    let arm = |[pattern, guard, result]: &[String; 3]| format!("    {pattern} {guard} => {result},\n");
    if as_clauses {
        rows.iter().map(clause).collect()
    } else {
        format!("fn f{number}(v: {ty}) -> u32 {{ match v {{\n{}}} }}\n", rows.iter().map(arm).collect::<String>())
    }
}

fn evaluate(ty: &Type, arms: &[Arm], value: &Value) -> String {
    let mut printed = String::new();
    for (index, arm) in (0..).zip(arms) {
        for x in arm.pattern.ways(ty, value).into_iter().map(Option::unwrap_or_default) {
            if arm.has_guard {
                write!(printed, "{index}?{x} ").unwrap();
            }
            if !arm.has_guard || (index + x) % 3 == 0 {
                return format!("{printed}{}", 1000 * index + x);
            }
        }
    }
    printed + "999"
}

/// These become bit sets: of one word, of several vectors, and in a chain.
#[test]
fn the_first_of_many_overlapping_rules_is_found() {
    let mut rng = seeded();
    for count in [40, 100, 170, 330, 700, 1100] {
        let mut range = |_| {
            let start = rng.u32(..) >> 1;
            start..=start + rng.u32(..1 << 29)
        };
        let rules: Vec<[std::ops::RangeInclusive<u32>; 4]> = (0..count).map(|_| [(); 4].map(&mut range)).collect();
        let arms: String = rules.iter().zip(1..).map(|(rule, arm)| format!("{rule:?} => {arm}, ")).collect();
        let source = format!("fn first(key: [u32; 4]) -> usize {{ match key {{ {arms} _ => 0 }} }}");
        let first = Engine::new().compile("rules.mw", source).unwrap().function::<[u32; 4], usize>("first").unwrap();
        for key in rules.iter().flat_map(|rule| [0, 1].map(|past| rule.each_ref().map(|keys| keys.end() + past))) {
            let fits = rules.iter().position(|rule| rule.iter().zip(key).all(|(keys, key)| keys.contains(&key)));
            assert_eq!(first.call(key).unwrap(), fits.map_or(0, |index| index + 1), "{key:?} among {count} rules");
        }
    }
}
