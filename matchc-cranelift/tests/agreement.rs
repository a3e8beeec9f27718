//! Random matches as machine code, against first-match semantics.
#![allow(unsafe_code, reason = "it calls the code that it compiles")]

#[path = "../../matchc/tests/language/mod.rs"]
mod language;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, Block, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use language::{Language, Type, random_match};
use matchc::samples::{self, Sample};
use matchc::{ArmId, Budget, Bump, Graph, Leaf, PlaceId, Shape, Strategy};
use matchc_cranelift::{BuilderExt, Key, Lowering, Match, Runtime, Text};

/// The code reads a pair of words for each place, in the order in which it first asked for them.
struct Caller<'g> {
    graph: &'g Graph<Type>,
    places: Vec<PlaceId>,
    words: Value,
    passing: Value,
    exits: Vec<Block>,
}

impl Caller<'_> {
    fn load(&mut self, builder: &mut FunctionBuilder<'_>, place: PlaceId, ty: ir::Type, offset: i32) -> Value {
        if !self.places.contains(&place) {
            self.places.push(place);
        }
        let position = self.places.iter().position(|&known| known == place).unwrap() as i32;
        builder.ins().load(ty, MemFlagsData::trusted(), self.words, 16 * position + offset)
    }
}

impl Match for Caller<'_> {
    fn key(&mut self, builder: &mut FunctionBuilder<'_>, place: PlaceId, _: bool) -> Key {
        let bounds = self.graph.places().shape(place).bounds();
        let bits = (bounds.count() - 1).max(255).ilog2() + 1;
        let value = self.load(builder, place, ir::Type::int(bits.next_power_of_two() as u16).unwrap(), 0);
        if bounds.lo < 0 { Key::signed(value) } else { Key::unsigned(value) }
    }

    fn text(&mut self, builder: &mut FunctionBuilder<'_>, place: PlaceId) -> Text {
        Text::exact(self.load(builder, place, I64, 0), self.load(builder, place, I64, 8))
    }

    fn guard(&mut self, builder: &mut FunctionBuilder<'_>, leaf: &Leaf) -> Value {
        builder.compare_with(IntCC::UnsignedLessThanOrEqual, self.passing, leaf.arm.raw().into())
    }

    fn arm(&mut self, _: &mut FunctionBuilder<'_>, leaf: &Leaf) -> Block {
        self.exits[leaf.arm.index()]
    }

    fn fail(&mut self, _: &mut FunctionBuilder<'_>) -> Block {
        self.exits[self.exits.len() - 1]
    }
}

struct Tables(Vec<Vec<u64>>);

impl Runtime for Tables {
    fn table(&mut self, builder: &mut FunctionBuilder<'_>, bytes: Vec<u8>) -> Value {
        let word = |chunk: &[u8]| chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        self.0.push(bytes.chunks(8).map(word).collect());
        builder.word(self.0[self.0.len() - 1].as_ptr().expose_provenance() as u64)
    }
}

fn check(seed: u64, strategy: Strategy, has_vectors: bool) {
    let (arena, mut tables) = (Bump::new(), Tables(Vec::new()));
    let (ty, arms) = random_match(seed, &arena);
    let graph = matchc::compile(&Language, ty, &arms, &strategy.into()).unwrap();
    let mut module =
        JITModule::new(JITBuilder::with_flags(&[("opt_level", "speed")], default_libcall_names()).unwrap());
    let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
    context.func.signature.params = vec![AbiParam::new(I64); 2];
    context.func.signature.returns.push(AbiParam::new(I64));
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let (entry, exits) = (builder.create_block(), (0..=arms.len()).map(|_| builder.create_block()).collect());
    let [words, passing] = [(); 2].map(|()| builder.append_block_param(entry, I64));
    let mut caller = Caller { graph: &graph, places: Vec::new(), words, passing, exits };
    builder.enter(entry);
    let lowering = Lowering::new(&mut builder, module.isa(), &mut tables);
    if has_vectors { lowering } else { lowering.without_vectors() }.graph(&graph, &mut caller);
    for (number, &block) in (0..).zip(&caller.exits) {
        builder.enter(block);
        let result = builder.word(number);
        builder.ins().return_(&[result]);
    }
    builder.finalize(module.target_config());
    let id = module.declare_anonymous_function(&context.func.signature).unwrap();
    module.define_function(id, &mut context).unwrap();
    module.finalize_definitions().unwrap();
    // SAFETY: that is its signature.
    let code: extern "C" fn(*const [u64; 2], usize) -> usize =
        unsafe { std::mem::transmute(module.get_finalized_function(id)) };

    let mut rng = fastrand::Rng::with_seed(seed);
    for value in samples::of(&Language, &arms, &graph, Budget::new(100_000)).values {
        let pair = |&place: &PlaceId| match value.at(&graph.places().path(place)) {
            Some(Sample::Text(text)) => [text.as_ptr().expose_provenance() as u64, text.len() as u64],
            Some(part) => [part.key() as u64, 0],
            None if graph.places().shape(place) == Shape::Text => [0, 0],
            None => [rng.u64(..), 0],
        };
        let words: Vec<[u64; 2]> = caller.places.iter().map(pair).collect();
        for passing in [0, arms.len() / 2, arms.len()] {
            let expected = value.first_match(&arms, ArmId::new(passing)).map_or(arms.len(), ArmId::index);
            assert_eq!(code(words.as_ptr(), passing), expected, "seed {seed}, {strategy}: {value:?}");
        }
    }
    // SAFETY: its code is not called again.
    unsafe { module.free_memory() };
}

#[test]
fn tables_agree_with_and_without_vectors() {
    (0..400).for_each(|seed| check(seed, Strategy::Auto, seed % 4 < 2));
}

#[test]
fn branches_agree() {
    (400..550).for_each(|seed| check(seed, Strategy::Backtrack, true));
}
