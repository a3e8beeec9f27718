//! The program's items, and what their names mean.
//!
//! Signatures, constants and bodies are worked out when they are first asked for. So a constant can size an
//! array in a struct that another constant builds, and the library costs only what a program uses.

mod adt;
mod bounds;
mod collect;
mod constant;
mod function;
mod impls;
mod imports;
mod lower;
mod naming;
mod scope;
mod shape;

use std::cell::RefCell;
use std::rc::Rc;

use bumpalo::Bump;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

pub use adt::{Adt, Field, Variant};
pub(crate) use bounds::{Bound, Predicate};
pub(crate) use function::{Closure, Passing, unsized_error};
pub use function::{Function, FunctionKind, Signature};
pub(crate) use impls::{Head, ImplId, Member, Rule};
pub(crate) use lower::{Env, Holes, Unknowns, type_too_large};
pub(crate) use scope::{Def, Namespace};

use crate::diagnostics::Lints;
use crate::syntax::ast::{self, ScopeId};
use crate::syntax::{Names, Parsed, Settings};
use crate::typed::tree::{Body, PatternId};
use crate::typed::{Interner, TraitId, Ty, TyKind, Value};
use crate::{AdtId, FunctionId, FxIndexSet, OperationId, VariantStyle};
use crate::{Diagnostic, Name, Rules, Source, limits};

index_vec::define_index_type! {
    pub(crate) struct AliasId = u32;
}

/// A program: the user's items and the library's.
pub struct Items<'a> {
    /// Makes its types.
    pub types: Interner<'a>,
    pub(crate) arena: &'a Bump,
    pub(crate) source: &'a Source,
    pub(crate) names: Names<'a>,
    pub(crate) rules: Rules,
    pub(crate) lints: Lints<'a>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) parsed: Parsed<'a>,
    settings: Settings,
    pub(crate) functions: IndexVec<FunctionId, Function<'a>>,
    pub(crate) traits: IndexVec<TraitId, impls::Trait<'a>>,
    pub(crate) impls: IndexVec<ImplId, impls::Impl<'a>>,
    inherent: impls::Index<'a>,
    /// The traits that have a member of each name, as far as they have been asked for, and how many were looked at.
    declarers: FxHashMap<Name<'a>, (Vec<TraitId>, usize)>,
    pub(crate) operations: IndexVec<OperationId, Operation<'a>>,
    scopes: IndexVec<ScopeId, scope::Scope<'a>>,

    adts: IndexVec<AdtId, Adt<'a>>,
    aliases: IndexVec<AliasId, Alias<'a>>,
    /// For each `dyn Trait` and each type of function pointer, the types that the program converts to it.
    erased: FxHashMap<Ty<'a>, FxIndexSet<Ty<'a>>>,
    /// What the types with projections or opaque types in them have been found to be.
    pub(crate) normal: FxHashMap<Ty<'a>, Ty<'a>>,
    /// The types all of whose parts have been worked out.
    completed: FxHashSet<Ty<'a>>,
    inhabited: RefCell<FxHashMap<Ty<'a>, bool>>,
    sizes: FxHashMap<Ty<'a>, shape::Size>,
    /// The types that are known not to contain themselves.
    finite: FxHashSet<Ty<'a>>,
    pub(crate) queries: Rc<dyn Queries<'a> + 'a>,
    /// The addresses of the written bounds that are being lowered for the sake of a `T::Name`.
    bounds_in_progress: Vec<usize>,
    /// How many items are being worked out, each for the one before.
    depth: usize,
    pub(crate) deadline: crate::Deadline,
}

/// What names and types need from the later stages. An array's length is an expression, and under `implicit-none`
/// a match's type depends on its coverage, so these cannot wait.
pub(crate) trait Queries<'a> {
    /// The value of a constant expression of this type, unless it has errors.
    fn evaluate(&self, items: &mut Items<'a>, expr: &ast::Expr<'a>, env: Env<'a>, ty: Ty<'a>) -> Option<Value<'a>>;

    /// The value of a constant with these type arguments, unless it has errors.
    fn constant(&self, items: &mut Items<'a>, id: FunctionId, args: &'a [Ty<'a>]) -> Option<Value<'a>>;

    /// Whether the rows, each a pattern and whether it has a guard, cover a type.
    fn is_exhaustive(&self, items: &Items<'a>, body: &Body<'a>, ty: Ty<'a>, rows: &[(PatternId, bool)]) -> bool;

    /// Checks a function, so that the types behind its `impl Trait`s are known.
    fn check(&self, items: &mut Items<'a>, id: FunctionId);

    /// What a type with projections or opaque types is, whatever its parameters are.
    fn normalise(&self, items: &mut Items<'a>, ty: Ty<'a>) -> Ty<'a>;
}

/// An operation of an interface.
pub struct Operation<'a> {
    /// The name of its interface.
    pub interface: Name<'a>,
    /// Its declaration, which has its name and signature.
    pub declaration: FunctionId,
}

struct Alias<'a> {
    syntax: &'a ast::Alias<'a>,
    scope: ScopeId,
    ty: Lazy<Ty<'a>>,
}

/// Something that is worked out when it is first needed.
#[derive(Clone, Copy)]
pub(crate) enum Lazy<T> {
    Waiting,
    InProgress,
    Done(T),
}

impl<'a> Items<'a> {
    /// The user's file.
    pub fn source(&self) -> &'a Source {
        self.source
    }

    /// The function with this id.
    pub fn function(&self, id: FunctionId) -> &Function<'a> {
        &self.functions[id]
    }

    /// Every function that has been read, the library's included.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> + use<> {
        self.functions.indices()
    }

    /// The struct or enum with this id.
    pub fn adt(&self, id: AdtId) -> &Adt<'a> {
        &self.adts[id]
    }

    /// The operation with this id.
    pub fn operation(&self, id: OperationId) -> &Operation<'a> {
        &self.operations[id]
    }

    /// A copy of the values that lives as long as the program.
    pub fn keep(&self, values: &[Value<'a>]) -> &'a [Value<'a>] {
        self.arena.alloc_slice_copy(values)
    }

    /// A copy of a text that lives as long as the program.
    pub fn keep_text(&self, text: &str) -> &'a str {
        self.arena.alloc_str(text)
    }

    /// The same for the parts of a value.
    pub fn keep_values(&self, values: &[crate::typed::Value<'a>]) -> &'a [crate::typed::Value<'a>] {
        self.arena.alloc_slice_copy(values)
    }

    /// The errors in library bodies that have been checked since the program was. There should be none.
    pub fn late_diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether the name is one that an item with a syntax error declared. Missing it is not a second mistake.
    pub(crate) fn is_lost(&self, name: Name<'a>) -> bool {
        self.parsed.lost.contains(&name)
    }

    pub(crate) fn error_type(&self) -> Ty<'a> {
        self.types.intern(TyKind::Error)
    }

    /// Whether the deadline has passed, which is then an error.
    pub(crate) fn is_late(&mut self) -> bool {
        let Err(error) = self.deadline.check() else { return false };
        if self.diagnostics.last() != Some(&error) {
            self.report(*error);
        }
        true
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// The value in `slot`, computed first if need be. `None`, after an error, if it depends on itself.
    pub(crate) fn force<T: Copy>(
        &mut self,
        ident: ast::Ident<'a>,
        slot: impl Fn(&mut Self) -> &mut Lazy<T>,
        compute: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        let state = *slot(self);
        let problem = match state {
            Lazy::Done(value) => return Some(value),
            Lazy::InProgress => "is defined in terms of itself, in a cycle".to_owned(),
            Lazy::Waiting if self.depth >= limits::NESTING => {
                format!("ends a chain of over {} definitions, which is the limit", limits::NESTING)
            }
            Lazy::Waiting => {
                *slot(self) = Lazy::InProgress;
                self.depth += 1;
                let value = compute(self);
                self.depth -= 1;
                *slot(self) = Lazy::Done(value);
                return Some(value);
            }
        };
        self.report(Diagnostic::error(ident.span, format!("`{}` {problem}", ident.name)));
        None
    }
}
