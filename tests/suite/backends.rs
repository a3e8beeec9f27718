//! Other targets, Cranelift's settings, and the native test of matches.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlagsData, Value};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, isa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use matchc::{Graph, Leaf, PlaceId, Strategy};
use matchc_cranelift::{BuilderExt, Key, Lowering, Match, Runtime, Text};
use matchwood_frontend::{Bump, Source};
use matchwood_jit::Survey;

use crate::support::{matchwood, programs_in};

const LEXER: &str = r#"
const DELETE: u8 = 0x7f;
fn class(byte: u8, mask: u32) -> f64 {
    match (byte, mask) {
        (b'"', _) => 1.0,
        (b'0'..=b'9', 0xff00) => 2.0,
        (DELETE | 0x80..0x90, _) => 3.0,
        _ => (mask as f64).mul_add(2.0, 0.5).floor(),
    }
}
fn main() { println!("{}", (0..=255).map(|byte| class(byte, 0xff00)).sum::<f64>()); }"#;

#[test]
fn graphs_spell_keys_as_the_source_does() {
    let tree = matchwood(&["explain", "-", "--strategy=tree"], LEXER).success();
    for words in
        ["b'\"' => arm 1", "b'0'..=b'9' =>", "0xff00 => arm 2", "DELETE..=0x8f => arm 3", "[line 5]", "[line 8]"]
    {
        assert!(tree.contains(words), "no {words} in {tree}");
    }
}

#[test]
fn code_is_listed_for_either_target() {
    let listing = |target: &str, kind: &str| {
        matchwood(&["explain", "-", "--fn=class", "--target", target, "--emit", kind], LEXER)
    };
    assert!(listing("aarch64-unknown-linux-gnu", "asm").success().contains("fmadd"));
    assert!(listing("aarch64-apple-darwin", "clif").success().contains("block0"));
    assert!(listing("x86_64-unknown-linux-gnu", "asm").success().contains("push rbp"));
    listing("riscv64gc-unknown-linux-gnu", "asm").fails(2, "pinned register");
    listing("z80", "asm").fails(2, "`z80` is not a target");
}

#[test]
fn settings_are_checked_and_change_no_result() {
    let run = |setting: &str| matchwood(&["run", "-", "--cranelift", setting], LEXER);
    assert_eq!(run("opt_level=none").success(), matchwood(&["run", "-"], LEXER).success());
    run("opt_level=fast").fails(2, "cannot be `fast`");
    run("opt_levle=none").fails(2, "opt_level");
    run("enable_pinned_reg=false").fails(2, "the runtime depends on it");
    run("opt_level").fails(2, "NAME=VALUE");
    let asm = |setting: &str| {
        matchwood(&["explain", "-", "--emit=asm", "--target=x86_64-unknown-linux-gnu", "--cranelift", setting], LEXER)
            .success()
    };
    assert!(asm("has_sse41=true").contains("roundsd") && !asm("has_sse41=false").contains("roundsd"));
}

#[test]
fn every_workload_passes_the_native_test() {
    for file in ["real", "idiomatic", "dispatch", "programs"]
        .iter()
        .flat_map(|kind| programs_in(&format!("bench/workloads/{kind}")))
    {
        for strategy in Strategy::ALL {
            let said =
                matchwood(&["verify", "--native", file.to_str().unwrap(), "--strategy", strategy.name()], "").success();
            assert!(said.ends_with("values, which is a test, not a proof\n") && !said.contains("budget"), "{said}");
        }
    }
}

/// Every key is loaded from one address, and every arm is one block.
struct Anywhere(Value, Block);

impl Match for Anywhere {
    fn key(&mut self, builder: &mut FunctionBuilder<'_>, place: PlaceId, _: bool) -> Key {
        Key::unsigned(builder.ins().load(I64, MemFlagsData::trusted(), self.0, 8 * place.index() as i32))
    }

    fn text(&mut self, _: &mut FunctionBuilder<'_>, _: PlaceId) -> Text {
        Text::exact(self.0, self.0)
    }

    fn guard(&mut self, builder: &mut FunctionBuilder<'_>, _: &Leaf) -> Value {
        builder.ins().load(I8, MemFlagsData::trusted(), self.0, 0)
    }

    fn arm(&mut self, builder: &mut FunctionBuilder<'_>, leaf: &Leaf) -> Block {
        let number = builder.word(leaf.arm.raw().into());
        builder.ins().store(MemFlagsData::trusted(), number, self.0, 0);
        self.1
    }

    fn fail(&mut self, _: &mut FunctionBuilder<'_>) -> Block {
        self.1
    }
}

impl Runtime for Anywhere {
    fn table(&mut self, builder: &mut FunctionBuilder<'_>, bytes: Vec<u8>) -> Value {
        builder.word(bytes.len() as u64)
    }
}

fn compile_for(isa: &dyn isa::TargetIsa, graph: &Graph<()>) {
    let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
    context.func.signature.params.push(AbiParam::new(I64));
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let [entry, end] = [(); 2].map(|()| builder.create_block());
    let address = builder.append_block_param(entry, I64);
    builder.enter(entry);
    Lowering::new(&mut builder, isa, &mut Anywhere(address, end)).graph(graph, &mut Anywhere(address, end));
    builder.enter(end);
    builder.ins().return_(&[]);
    builder.finalize(isa.frontend_config());
    context.compile(isa, &mut Default::default()).unwrap();
}

#[test]
fn every_match_of_every_case_compiles_for_risc_v() {
    let mut flags = settings::builder();
    flags.enable("enable_verifier").unwrap();
    let isa = isa::lookup_by_name("riscv64gc-unknown-linux-gnu").unwrap().finish(settings::Flags::new(flags)).unwrap();
    let cases = std::fs::read_dir("tests/cases").unwrap().map(|folder| folder.unwrap().path().display().to_string());
    let mut count = 0;
    for file in cases.chain(["bench/workloads/dispatch".to_owned()]).flat_map(|folder| programs_in(&folder)) {
        let source = Source::new("case.mw", std::fs::read_to_string(file).unwrap()).unwrap();
        matchwood_jit::with_compiler_stack(&source, 0, || {
            let arena = Bump::new();
            let Some(mut program) = matchwood_frontend::check(&arena, &source, &Default::default()).program else {
                return;
            };
            let functions: Vec<_> = program.user_functions().collect();
            for report in
                matchwood_jit::survey(&mut program, &functions, &Default::default(), Survey::Describe).unwrap()
            {
                compile_for(&*isa, report.graph());
                count += 1;
            }
        });
    }
    assert!(count > 100, "{count}");
}
