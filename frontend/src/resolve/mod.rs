//! The program's items, and what their names mean.
//!
//! Signatures, constants and bodies are worked out when they are first asked for. So a constant can size an
//! array in a struct that another constant builds, and the library costs only what a program uses.

mod adt;
mod collect;
mod constant;
mod lower;
mod members;
mod naming;
mod scope;
mod signature;

use std::cell::RefCell;

use bumpalo::Bump;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{AdtId, FunctionId, OperationId, VariantStyle};
pub use adt::{Adt, Field, Variant};
pub(crate) use lower::{Env, Unknowns, type_too_large};
pub(crate) use members::{Head, Member, MemberItem};
pub(crate) use scope::{Def, Namespace};
pub use signature::Signature;
pub(crate) use signature::{Bound, Class, Use};

use crate::diagnostics::Lints;
use crate::source::is_built_in;
use crate::syntax::Names;
use crate::syntax::ast::{self, ScopeId};
use crate::typed::tree::{Body, PatternId};
use crate::typed::{Interner, Ty, TyKind, Value};
use crate::{Diagnostic, Name, Rules, Source, Span, limits};

index_vec::define_index_type! {
    pub(crate) struct ConstId = u32;
}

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
    /// See [`crate::syntax::Parsed::lost`].
    pub(crate) lost: FxHashSet<Name<'a>>,
    pub(crate) functions: IndexVec<FunctionId, Function<'a>>,
    pub(crate) consts: IndexVec<ConstId, Const<'a>>,
    pub(crate) operations: IndexVec<OperationId, Operation<'a>>,
    scopes: IndexVec<ScopeId, scope::Scope<'a>>,
    /// The blocks that declare items.
    extents: Vec<(Span, ScopeId)>,
    adts: IndexVec<AdtId, Adt<'a>>,
    aliases: IndexVec<AliasId, Alias<'a>>,
    members: FxHashMap<(Head, Name<'a>), SmallVec<[Member; 1]>>,
    inhabited: RefCell<FxHashMap<Ty<'a>, bool>>,
    sizes: FxHashMap<Ty<'a>, adt::Size>,
    /// The types that are known not to contain themselves.
    finite: FxHashSet<Ty<'a>>,
    pub(crate) queries: Queries<'a>,
    /// How many items are being worked out, each for the one before.
    depth: usize,
}

/// What names and types need from the later stages. An array's length is an expression, and under `implicit-none`
/// a match's type depends on its coverage, so these cannot wait.
#[derive(Clone, Copy)]
pub(crate) struct Queries<'a> {
    /// The value of a constant expression of this type, unless it has errors.
    pub(crate) evaluate: fn(&mut Items<'a>, &ast::Expr<'a>, Env<'a>, Ty<'a>) -> Option<Value<'a>>,
    /// Whether the rows cover a type.
    pub(crate) is_exhaustive: fn(&Items<'a>, &Body<'a>, Ty<'a>, &[GuardedRow]) -> bool,
}

/// A pattern, and whether it has a guard.
type GuardedRow = (PatternId, bool);

/// A function.
pub struct Function<'a> {
    /// Its name, without that of its type.
    pub name: Name<'a>,
    /// Where its name is.
    pub span: Span,
    /// Where its code comes from.
    pub kind: FunctionKind,
    pub(crate) clauses: Vec<&'a ast::Function<'a>>,
    pub(crate) env: Env<'a>,
    pub(crate) signature: Lazy<Signature<'a>>,
}

/// Where a function's code comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// It has a body.
    Code,
    /// The compiler or the runtime knows it by name.
    Intrinsic,
    /// It stands for the function of the same name on its first type argument: see [`Items::dispatch`].
    Dispatch,
    /// The host registered it.
    Host,
}

/// An operation of an interface.
pub struct Operation<'a> {
    /// The name of its interface.
    pub interface: Name<'a>,
    /// Its declaration, which has its name and signature.
    pub declaration: FunctionId,
}

pub(crate) struct Const<'a> {
    pub(crate) syntax: &'a ast::Const<'a>,
    pub(crate) env: Env<'a>,
    pub(crate) value: Lazy<(Ty<'a>, Option<Value<'a>>)>,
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

impl<'a> Function<'a> {
    /// Its name, if it belongs to the library.
    pub fn library_name(&self) -> Option<&'a str> {
        (is_built_in(self.span) && self.kind != FunctionKind::Host).then(|| self.name.text())
    }

    /// Whether it is declared in an `impl`.
    pub fn is_member(&self) -> bool {
        self.env.self_ty.is_some()
    }

    /// Whether it has type parameters, its type's included.
    pub fn is_generic(&self) -> bool {
        !self.env.generics.is_empty()
    }

    /// Its name, after that of its type if it has one.
    pub fn full_name(&self) -> String {
        match self.env.self_ty.map(Ty::kind) {
            Some(TyKind::Adt(_, owner, _)) => format!("{owner}::{}", self.name),
            _ => self.name.to_string(),
        }
    }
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

    /// Every function, the library's included.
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

    /// The errors in library bodies that have been checked since the program was. There should be none.
    pub fn late_diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn error_type(&self) -> Ty<'a> {
        self.types.intern(TyKind::Error)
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
