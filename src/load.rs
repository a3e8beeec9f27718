//! Compiles a script, with an entry for each function that the host may call.

use matchwood_frontend::typed::{Ty, TyKind};
use matchwood_frontend::{Bump, FunctionId, FunctionKind, Source, limits};
use matchwood_jit::{EntryId, Root};
use rustc_hash::FxHashMap;

use crate::program::{Export, Loaded};
use crate::schema::Schema;
use crate::types::Type;
use crate::{CompileError, Diagnostic, Engine, Error, Parameter, Program, Role, Signature};

pub(crate) fn load(engine: &Engine, source: &Source) -> Result<Program, Error> {
    let mut checking = engine.checking.clone();
    checking.host_functions = engine.declarations.text()?;
    matchwood_jit::with_compiler_stack(source, 0, || {
        let arena = Bump::new();
        let checked = matchwood_frontend::check(&arena, source, &checking);
        let reported = checked.diagnostics.iter().take(limits::DIAGNOSTICS);
        let warnings: Vec<Diagnostic> = reported.map(|diagnostic| Diagnostic::new(diagnostic, source)).collect();
        let Some(program) = checked.program else { return Err(CompileError(warnings).into()) };
        let (schema, known, roots) = Default::default();
        Loader { engine, program, schema, known, roots }.load(warnings).map(Program::new)
    })
}

struct Loader<'e, 'a> {
    engine: &'e Engine,
    program: matchwood_frontend::Program<'a>,
    schema: Schema,
    /// The types that are in the schema.
    known: FxHashMap<Ty<'a>, usize>,
    roots: Vec<Root>,
}

impl<'a> Loader<'_, 'a> {
    fn load(mut self, warnings: Vec<Diagnostic>) -> Result<Loaded, Error> {
        self.check_host_functions()?;
        let mut exports: FxHashMap<String, Export> = FxHashMap::default();
        for id in self.program.user_functions().collect::<Vec<_>>() {
            // A trait's method may have the name of another.
            if let Some(name) = self.exported_name(id)
                && exports.get(&name).is_none_or(|other| other.entry.is_none())
            {
                exports.insert(name.clone(), self.export(id, name));
            }
        }
        let executable = matchwood_jit::compile(&mut self.program, &self.roots, &self.engine.compiling)
            .map_err(|error| CompileError(vec![Diagnostic::new(&error, self.program.source())]))?;
        let mut sandbox = self.engine.sandbox.clone();
        sandbox.host_functions = self.engine.declarations.functions.iter().map(|it| it.call.clone()).collect();
        let mut exports: Vec<Export> = exports.into_values().collect();
        exports.sort_unstable_by(|a, b| a.signature.name.cmp(&b.signature.name));
        let is_cancellable = self.engine.compiling.is_timed;
        Ok(Loaded {
            executable: executable.into(),
            sandbox: sandbox.into(),
            schema: self.schema,
            exports,
            warnings,
            is_cancellable,
        })
    }

    fn check_host_functions(&mut self) -> Result<(), Error> {
        let program = &mut self.program;
        let declared: Vec<FunctionId> =
            program.functions().filter(|&id| program.function(id).kind == FunctionKind::Host).collect();
        for (function, id) in self.engine.declarations.functions.iter().zip(declared) {
            // A script that lacks one of a function's types does not call it, or it would have an error.
            let before = program.late_diagnostics().len();
            let signature = program.signature(id);
            let crossing = self.schema.crossing(program, signature.params, signature.result, &mut self.known);
            if program.late_diagnostics().len() == before {
                self.schema
                    .check(&crossing, &Type::Tuple(function.params.clone()), &function.result)
                    .map_err(|reason| Error::Signature { function: function.full_name(), reason })?;
            }
        }
        Ok(())
    }

    fn exported_name(&self, id: FunctionId) -> Option<String> {
        let function = self.program.function(id);
        let is_wanted = match function.owner().map(Ty::kind) {
            _ if function.kind != FunctionKind::Code => false,
            Some(TyKind::Adt(_, owner, _)) => self.engine.instance_types.iter().any(|name| name == owner.text()),
            _ => self.program.top_level_function(function.name.text()) == Some(id),
        };
        is_wanted.then(|| if function.owner().is_some() { function.full_name() } else { function.name.to_string() })
    }

    fn export(&mut self, id: FunctionId, name: String) -> Export {
        let (signature, function) = (self.program.signature(id), self.program.function(id));
        let (owner, is_generic, unit) =
            (function.owner(), function.is_generic(), self.program.types.intern(TyKind::Tuple(&[])));
        let (role, root, params, result) = match signature.params {
            [_, params @ ..] if function.has_self() => (Role::Method, Root::Method(id), params, signature.result),
            params if owner == Some(signature.result) => (Role::Constructor, Root::Constructor(id), params, unit),
            params => (Role::Function, Root::Export(id), params, signature.result),
        };
        let parameter = |(span, ty): (_, &Ty<'a>)| Parameter {
            name: self.program.source().snippet(span).to_owned(),
            ty: ty.to_string(),
        };
        let mut parameters: Vec<Parameter> = function.parameter_spans().zip(signature.params).map(parameter).collect();
        parameters.iter_mut().take((role == Role::Method).into()).for_each(|first| first.name = "self".to_owned());
        let crossing = self.schema.crossing(&mut self.program, params, result, &mut self.known);
        let is_reference =
            |ty: Ty<'a>| matches!(ty.kind(), TyKind::Ref(target) | TyKind::Mut(target) if Some(target) == owner);
        let obstacle = match self.schema.obstacle(&crossing) {
            _ if is_generic => Some("it is generic".to_owned()),
            Some(ty) => Some(format!("`{ty}` cannot cross to the host")),
            None if role == Role::Method && !is_reference(signature.params[0]) => {
                Some("it takes neither `&self` nor `&mut self`".to_owned())
            }
            None => owner
                .filter(|&owner| role != Role::Function && self.program.has_pointer(owner))
                .map(|owner| format!("`{owner}` holds a `&mut`")),
        };
        let entry = obstacle.is_none().then_some(EntryId(self.roots.len()));
        self.roots.extend(entry.map(|_| root));
        Export {
            signature: Signature { name, role, parameters, result: signature.result.to_string(), obstacle },
            crossing,
            entry,
        }
    }
}
