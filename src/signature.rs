//! A script's functions, as the host can list them.

use std::fmt;

/// What a script's function takes and gives. It displays as `fn port(protocol: u8) -> u32`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signature {
    /// The name to look it up by, such as `port` or `Limiter::check`.
    pub name: String,
    /// How to look it up.
    pub role: Role,
    /// Its parameters, `self` included.
    pub parameters: Vec<Parameter>,
    /// The type of its result.
    pub result: String,
    /// Why the host cannot call it, if it cannot.
    pub obstacle: Option<String>,
}

/// What a function is to the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It is for [`Program::function`](crate::Program::function).
    Function,
    /// It is for [`Program::instance`](crate::Program::instance).
    Constructor,
    /// It is for [`Program::method`](crate::Program::method).
    Method,
}

/// A parameter of a script's function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, or whatever pattern the script has there.
    pub name: String,
    /// Its type.
    pub ty: String,
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<String> = self.parameters.iter().map(|it| format!("{}: {}", it.name, it.ty)).collect();
        write!(f, "fn {}({})", self.name, parameters.join(", "))?;
        if self.result == "()" { Ok(()) } else { write!(f, " -> {}", self.result) }
    }
}
