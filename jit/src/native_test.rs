//! Runs each match's machine code on [samples](matchc::samples), and compares it with first-match semantics.
//!
//! The match is compiled as a function of its own, which takes the same way through the optimiser and Cranelift as the
//! function that it is in. Its arms give their numbers, and its guards pass or fail as they are told.
#![allow(unsafe_code, reason = "it calls compiled code")]

use std::sync::Arc;

use matchc::{ArmId, Bump, PlaceId, print};
use matchwood_frontend::{Diagnostic, Program, Span};

use crate::mir::lower::{Probe, lower};
use crate::mir::{FuncId, Module, passes};
use crate::runtime::Terms;
use crate::{Call, Fallible, Inspection, Options, Sandbox, cannot_generate, generate, plain_functions};

/// What running one match showed. A match in a generic function is run once for each instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NativeTest {
    /// Its source.
    pub span: Span,
    /// How many values it ran on.
    pub values: usize,
    /// Whether those were all that its graph calls for. A huge graph gets only some.
    pub is_complete: bool,
    /// The first value on which it went wrong, and how.
    pub difference: Option<String>,
}

/// Tests each of the user's matches that has code.
///
/// # Errors
///
/// As [`compile`](crate::compile).
pub fn test_natively(program: &mut Program<'_>, options: &Options) -> Result<Vec<NativeTest>, Box<Diagnostic>> {
    test_changed(program, options, |_| {})
}

/// `change` gets the optimised MIR.
fn test_changed<'a>(
    program: &mut Program<'a>,
    options: &Options,
    change: impl FnOnce(&mut Module),
) -> Fallible<Vec<NativeTest>> {
    let (roots, options) = (plain_functions(program), Options { inspection: Inspection::Probes, ..options.clone() });
    let mut built = lower(program, &roots, &options)?;
    let entries: Vec<FuncId> = built.probes.iter().map(|probe| probe.function).collect();
    let kept = passes::optimise(&mut built.module, &entries, &[], &options)?;
    change(&mut built.module);
    let code = generate(&built, &kept, &roots, &options)?.load(&built.module, &options).map_err(cannot_generate)?;
    let sandbox = Arc::new(Sandbox::default());
    let test = |probe: &Probe<'a>| {
        let terms = Terms::new(code.entry(probe.function, options.allocator), sandbox.clone());
        let run = |index: usize, passing: ArmId| {
            let write = |writer: &mut crate::Writer<'_>| {
                [index, passing.index()].into_iter().for_each(|word| writer.word(word as u64))
            };
            // SAFETY: the entry has no state, `code` outlives the call, and `index` is that of one of the probe's samples.
            let answer = unsafe { terms.call(Call::new(), write, |finished| finished.results().word()) };
            answer.ok().flatten().map(|arm| arm as u32).filter(|&arm| arm != Probe::NO_ARM).map(ArmId::from_raw)
        };
        let (values, is_complete) = (probe.samples.values.len(), probe.samples.is_complete);
        NativeTest { span: probe.span, values, is_complete, difference: first_difference(program, probe, run) }
    };
    Ok(built.probes.iter().map(test).collect())
}

fn first_difference<'a>(
    program: &Program<'a>,
    probe: &Probe<'a>,
    run: impl Fn(usize, ArmId) -> Option<ArmId>,
) -> Option<String> {
    let arena = Bump::new();
    let (types, arms) = probe.site.arms(program, &probe.source.body, &arena);
    for (index, sample) in probe.samples.values.iter().enumerate() {
        let mut next = Some(ArmId::new(0));
        while let Some(passing) = next {
            let (expected, found) = (sample.first_match(&arms, passing), run(index, passing));
            if expected != found {
                let value =
                    print::pattern(&types, probe.decision.graph.places().ty(PlaceId::ROOT), &sample.to_pattern(&arena));
                let [expected, found] = [expected, found]
                    .map(|arm| arm.map_or("no arm".to_owned(), |arm| format!("arm {}", arm.index() + 1)));
                let guards = if passing > 0 {
                    format!(", if the guards up to arm {} fail,", passing.index())
                } else {
                    String::new()
                };
                return Some(format!(
                    "on `{value}`{guards} the arms give {expected}, but the machine code gives {found}"
                ));
            }
            let may_fail = |arm: &ArmId| arms[arm.index()].has_guard || arms[arm.index()].pattern.has_condition();
            next = expected.filter(|&arm| arm >= passing).filter(may_fail).map(|arm| arm + 1);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use matchc::Strategy;
    use matchwood_frontend::Source;

    use super::*;
    use crate::mir::{Exit, Op};

    const SOURCE: &str = r#"
        fn class(byte: u8, word: &str, on: bool) -> u32 {
            let a = match byte { b'0'..=b'9' => 1, b'a' | b'e' | b'i' => 2, b'"' => 3, b'x'..=b'z' => 4, 0x7f => 5, _ => 0 };
            a + match word { "if" if on => 1, "if" => 2, _ => 3 }
        }"#;

    fn differences(strategy: Strategy, change: impl Fn(&mut crate::mir::Block)) -> Vec<String> {
        let (arena, source) = (Bump::new(), Source::new("test.mw", SOURCE).unwrap());
        let mut program = matchwood_frontend::check(&arena, &source, &Default::default()).program.unwrap();
        let change = |module: &mut Module| {
            module.functions.iter_mut().filter(|it| it.name == "probe").flat_map(|it| &mut it.blocks).for_each(&change)
        };
        let tests = test_changed(&mut program, &Options { strategy, ..Options::default() }, change).unwrap();
        assert_eq!(tests.len(), 2);
        tests.into_iter().filter_map(|test| test.difference).collect()
    }

    #[test]
    fn sound_code_passes() {
        Strategy::ALL.iter().for_each(|&strategy| assert_eq!(differences(strategy, |_| {}), [""; 0]));
    }

    #[test]
    fn one_wrong_cell_is_caught() {
        let found = differences(Strategy::Auto, |block| {
            for instr in &mut block.instrs {
                if let Op::Lookup(lookup) = &mut instr.op {
                    let cells = &mut Arc::make_mut(lookup).table.columns[0].lookup.cells;
                    cells[200] = cells[usize::from(b'0')];
                }
            }
        });
        assert_eq!(found, ["on `200` the arms give arm 6, but the machine code gives arm 1"]);
    }

    #[test]
    fn a_wrong_string_is_caught() {
        let found = differences(Strategy::Cascade, |block| {
            for instr in &mut block.instrs {
                if let Op::IsText(text, _) = &mut instr.op {
                    *text = b"ig"[..].into();
                }
            }
        });
        assert_eq!(found, [r#"on `"if"` the arms give arm 1, but the machine code gives arm 3"#]);
    }

    #[test]
    fn crossed_branches_are_caught() {
        let found = differences(Strategy::Tree, |block| {
            if let Exit::Switch(_, cases, targets) = &mut block.exit
                && cases.origin.is_some()
            {
                targets.swap(0, 1);
            }
        });
        assert!(!found.is_empty());
    }
}
