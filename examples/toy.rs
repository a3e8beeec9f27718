//! A JIT for another language, a small ML with digits and lists, built on `matchc` and `matchc-cranelift`.
//!
//! Run it with `cargo run --example toy`.
#![allow(unsafe_code, reason = "it calls the code that it compiles")]

use std::error::Error;

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, AbiParam, Block, InstBuilder, MemFlagsData};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use matchc::{Arm, Bump, Graph, Leaf, Options, Pattern, PlaceId, Scalar, Shape, Step, Types, print};
use matchc_cranelift::{Key, Lowering, Match, Runtime};
use matchwood_frontend::coverage;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Type {
    Digit,
    /// `type list = Nil | Cons of digit * list`
    List,
    /// The pointer to the rest of a list.
    Tail,
}

/// A list in memory. `Nil` has a head too, so reading one speculatively is harmless.
#[repr(C)]
struct List {
    is_cons: u8,
    head: u8,
    tail: Option<Box<List>>,
}

struct Toy;

impl Types for Toy {
    type Type = Type;

    fn shape(&self, ty: Type) -> Shape {
        match ty {
            Type::Digit => Shape::Scalar(Scalar::closed(0, 9)),
            Type::List => Shape::Sum(2),
            Type::Tail => Shape::Pointer,
        }
    }

    fn fields(&self, ty: Type, variant: usize) -> Vec<Type> {
        match (ty, variant) {
            (Type::List, 1) => vec![Type::Digit, Type::Tail],
            (Type::Tail, _) => vec![Type::List],
            _ => Vec::new(),
        }
    }

    fn key_name(&self, ty: Type, key: matchc::Key) -> String {
        if ty == Type::Digit { key.to_string() } else { ["Nil", "Cons"][key as usize].to_owned() }
    }
}

/// How one match reads its scrutinee, and where it goes.
struct Function<'g> {
    graph: &'g Graph<Type>,
    list: ir::Value,
    /// One for each arm, and one for failure.
    exits: &'g [Block],
}

impl Match for Function<'_> {
    fn key(&mut self, builder: &mut FunctionBuilder<'_>, place: PlaceId, _is_speculative: bool) -> Key {
        let (places, flags) = (self.graph.places(), MemFlagsData::trusted());
        let tails = places.ancestors(place).filter(|&(_, step)| step == Step::Field { variant: 1, index: 1 });
        let cell = tails.fold(self.list, |cell, _| builder.ins().load(I64, flags, cell, 8));
        Key::unsigned(builder.ins().load(I8, flags, cell, i32::from(places.ty(place) == Type::Digit)))
    }

    fn arm(&mut self, _: &mut FunctionBuilder<'_>, leaf: &Leaf) -> Block {
        self.exits[leaf.arm.index()]
    }

    fn fail(&mut self, _: &mut FunctionBuilder<'_>) -> Block {
        self.exits[self.exits.len() - 1]
    }
}

/// Tables live as long as the arena.
struct Tables<'t>(&'t Bump);

impl Runtime for Tables<'_> {
    fn table(&mut self, builder: &mut FunctionBuilder<'_>, bytes: Vec<u8>) -> ir::Value {
        let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|i| bytes.get(8 * at + i).copied().unwrap_or(0)));
        let words = self.0.alloc_slice_fill_with(bytes.len().div_ceil(8), word);
        builder.ins().iconst(I64, words.as_ptr().expose_provenance() as i64)
    }
}

/// Compiles a function that gives the number of the arm that a list takes, or `arms` if it takes none.
fn jit<'t>(
    graph: &Graph<Type>,
    arms: usize,
    arena: &'t Bump,
) -> Result<impl Fn(&List) -> u8 + use<'t>, Box<dyn Error>> {
    let mut module = JITModule::new(JITBuilder::new(default_libcall_names())?);
    let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
    context.func.signature.params.push(AbiParam::new(I64));
    context.func.signature.returns.push(AbiParam::new(I8).uext());
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let (entry, exits): (Block, Vec<Block>) =
        (builder.create_block(), (0..=arms).map(|_| builder.create_block()).collect());
    let list = builder.append_block_param(entry, I64);
    builder.switch_to_block(entry);
    Lowering::new(&mut builder, module.isa(), &mut Tables(arena))
        .graph(graph, &mut Function { graph, list, exits: &exits });
    for (number, &block) in (0..).zip(&exits) {
        builder.switch_to_block(block);
        let result = builder.ins().iconst(I8, number);
        builder.ins().return_(&[result]);
    }
    builder.seal_all_blocks();
    builder.finalize(module.target_config());
    let id = module.declare_anonymous_function(&context.func.signature)?;
    module.define_function(id, &mut context)?;
    module.finalize_definitions()?;
    // SAFETY: that is the function's signature, and a module never frees its code unless it is asked to.
    let code =
        unsafe { std::mem::transmute::<*const u8, extern "C" fn(&List) -> u8>(module.get_finalized_function(id)) };
    Ok(move |list: &List| code(list))
}

fn report() -> Result<Vec<String>, Box<dyn Error>> {
    let (arena, mut lines) = (Bump::new(), Vec::new());
    let (nil, any) = (Pattern::Variant(0, &[]), Pattern::Any);
    let cons =
        |head, tail| Pattern::Variant(1, arena.alloc([(0, head), (1, Pattern::Variant(0, arena.alloc([(0, tail)])))]));
    let patterns = [nil, cons(Pattern::range(0, 4), any), cons(any, cons(any, any)), cons(Pattern::range(3, 3), nil)];
    let arms: Vec<Arm<'_>> = patterns.iter().map(Arm::new).collect();
    for pattern in coverage::missing(&Toy, Type::List, &arms, &arena)?.patterns {
        lines.push(format!("missing: {}", print::pattern(&Toy, Type::List, &pattern)));
    }
    for dead in coverage::unreachable(&Toy, Type::List, &arms, &arena)? {
        lines.push(format!("unreachable: {}", print::pattern(&Toy, Type::List, dead.pattern)));
    }
    let graph = matchc::compile(&Toy, Type::List, &arms, &Options::default())?;
    lines.push(format!("the graph is {:?}", matchc::verify(&Toy, &arms, &graph)));
    let select = jit(&graph, arms.len(), &arena)?;
    for digits in [&[2][..], &[7, 1], &[7]] {
        let push = |tail: List, &head: &u8| List { is_cons: 1, head, tail: Some(Box::new(tail)) };
        let list = digits.iter().rev().fold(List { is_cons: 0, head: 0, tail: None }, push);
        lines.push(format!("{digits:?} takes exit {}", select(&list)));
    }
    Ok(lines)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", report()?.join("\n"));
    Ok(())
}

#[test]
fn checks_and_selects() {
    let verdicts = ["missing: Cons(5..=9, (Nil))", "unreachable: Cons(3, (Nil))", "the graph is Proved"];
    assert_eq!(report().unwrap(), [verdicts, ["[2] takes exit 1", "[7, 1] takes exit 2", "[7] takes exit 4"]].concat());
}
