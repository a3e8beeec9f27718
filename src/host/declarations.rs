//! What the host provides, as source text that is compiled along with every script.
//!
//! ```text
//! .register("log", |text: &str| …)                fn log(_: &str) -> ();
//! .constant("LIMIT", 5u32)                        const LIMIT: u32 = 5;
//! .method("get", |db: &Db, key: u32| -> u8 …)     struct Db { host_object: Vec<u64> }
//!                                                 fn __Db_get(_: &Db, _: u32) -> u8;
//!                                                 impl Db { pub fn get(&self, a1: u32) -> u8 { __Db_get(self, a1) } }
//! ```

use matchwood_frontend::is_name;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Registered;
use crate::Error;
use crate::types::{OBJECT_FIELD, Type, with_fields};

#[derive(Clone, Default)]
pub(crate) struct Declarations {
    pub(crate) functions: Vec<Registered>,
    types: Vec<Type>,
    constants: Vec<Constant>,
}

#[derive(Clone)]
struct Constant {
    name: String,
    ty: Type,
    literal: Option<String>,
}

/// Which of the types that something mentions are declared for it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reach {
    All,
    /// A script may declare the others itself.
    OpaqueOnly,
}

fn refuse(name: &str, reason: &str) -> Error {
    Error::Declaration { name: name.to_owned(), reason: reason.to_owned() }
}

impl Declarations {
    pub(crate) fn add_function(&mut self, function: Registered) {
        self.functions.retain(|other| (&other.name, other.owner) != (&function.name, function.owner));
        self.functions.push(function);
    }

    pub(crate) fn add_type(&mut self, ty: Type) {
        self.types.push(ty);
    }

    pub(crate) fn add_constant(&mut self, name: &str, ty: Type, literal: Option<String>) {
        self.constants.retain(|other| other.name != name);
        self.constants.push(Constant { name: name.to_owned(), ty, literal });
    }

    /// The functions without a body come in the order of `functions`.
    pub(crate) fn text(&self) -> Result<String, Error> {
        let mut text = self.type_definitions()?;
        for Constant { name, ty, literal } in &self.constants {
            let literal = literal
                .as_ref()
                .ok_or_else(|| refuse(name, "a constant cannot hold a map, a set or an opaque object"))?;
            if !is_name(name) {
                return Err(refuse(name, "that is not a name"));
            } else if self.functions.iter().any(|function| function.owner.is_none() && function.name == *name) {
                return Err(refuse(name, "a function has the same name"));
            }
            text += &format!("const r#{name}: {} = {literal};\n", ty.as_constant());
        }
        for function in &self.functions {
            if !is_name(&function.name) {
                return Err(Error::Signature {
                    function: function.full_name(),
                    reason: "that is not a name".to_owned(),
                });
            }
            text += &function.declaration();
        }
        Ok(text)
    }

    fn type_definitions(&self) -> Result<String, Error> {
        /// A generic type may mention ever larger ones.
        const MOST_TYPES: usize = 10_000;
        let declared = self.types.iter().chain(self.constants.iter().map(|constant| &constant.ty));
        let mentioned = self.functions.iter().flat_map(|function| function.params.iter().chain([&function.result]));
        let mut pending: Vec<(Type, Reach)> = declared
            .map(|ty| (ty.clone(), Reach::All))
            .chain(mentioned.map(|ty| (ty.clone(), Reach::OpaqueOnly)))
            .collect();
        let mut seen: FxHashSet<(String, Reach)> = FxHashSet::default();
        let (mut definitions, mut text): (FxHashMap<&str, String>, String) = Default::default();
        while let Some((ty, reach)) = pending.pop().filter(|_| seen.len() < MOST_TYPES) {
            if let Some((name, definition)) = definition(&ty, reach)? {
                match definitions.insert(name, definition.clone()) {
                    Some(other) if other != definition => {
                        return Err(refuse(name, "two different types have this name"));
                    }
                    Some(_) => {}
                    None => text += &definition,
                }
            }
            if seen.insert((ty.to_string(), reach)) {
                pending.extend(ty.parts().into_iter().map(|part| (part, reach)));
            }
        }
        Ok(text)
    }
}

fn definition(ty: &Type, reach: Reach) -> Result<Option<(&'static str, String)>, Error> {
    Ok(match *ty {
        Type::Opaque(name) if !is_name(name) => return Err(refuse(name, "that is not a name")),
        Type::Opaque(name) => {
            let debug =
                format!("fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {{ f.write_str(\"{name}\") }}");
            Some((
                name,
                format!(
                    "pub struct {name} {{ {OBJECT_FIELD}: Vec<u64> }}\nimpl std::fmt::Debug for {name} {{ {debug} }}\n"
                ),
            ))
        }
        Type::Named { name: "Option" | "Result", ref args, .. } if !args.is_empty() => None,
        Type::Named { name, ref args, is_enum, variants } if reach == Reach::All => {
            if !args.is_empty() {
                return Err(refuse(name, "it is generic, so scripts must declare it themselves"));
            }
            let variant = |(name, fields): (&str, Vec<(&str, Type)>)| {
                let fields: Vec<(&str, Option<String>)> =
                    fields.into_iter().map(|(name, ty)| (name, Some(ty.to_string()))).collect();
                with_fields(&format!("r#{name}"), if is_enum { "" } else { "pub " }, &fields)
            };
            let body = variants().into_iter().filter_map(variant).collect::<Vec<String>>().join(", ");
            let end = if body.ends_with('}') { "" } else { ";" };
            Some((
                name,
                if is_enum { format!("pub enum {name} {{ {body} }}\n") } else { format!("pub struct {body}{end}\n") },
            ))
        }
        _ => None,
    })
}

impl Registered {
    fn declaration(&self) -> String {
        let (name, result) = (&self.name, &self.result);
        let params: Vec<String> =
            self.params.iter().enumerate().map(|(index, ty)| format!("a{index}: {}", ty.as_parameter())).collect();
        let Some(owner) = self.owner else { return format!("fn r#{name}({}) -> {result};\n", params.join(", ")) };
        let args: String = (1..params.len()).map(|index| format!(", a{index}")).collect();
        format!(
            "fn __{owner}_{name}({}) -> {result};\nimpl {owner} {{ pub fn r#{name}(&self, {}) -> {result} {{ __{owner}_{name}(self{args}) }} }}\n",
            params.join(", "),
            params[1..].join(", "),
        )
    }
}
