//! The ways in which a call can end early.

use std::fmt;

use matchwood_frontend::{Position, Source};

/// Why a call ended without a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// What happened.
    pub kind: FaultKind,
    /// The cause, in words.
    pub message: String,
    /// The name of the source file.
    pub file: String,
    /// Where in it, if that is known.
    pub position: Option<Position>,
}

/// The kinds of [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// `panic!`, overflow, division by zero, an index out of bounds, or an unhandled effect.
    Panic,
    /// The stack limit was reached.
    StackOverflow,
    /// The heap limit was reached, or the system had no more memory.
    OutOfMemory,
    /// The time limit was reached.
    OutOfTime,
    /// The program tried something that it is not allowed to do.
    Denied,
    /// A function of the host panicked.
    HostPanic,
    /// The program called `std::process::exit` with this code.
    Exit(i32),
    /// The reader of the program's output has gone.
    ClosedOutput,
}

/// A check that compiled code makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u64)]
pub(crate) enum Check {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    ShiftLeft,
    ShiftRight,
    DivideByZero,
    RemainderByZero,
    /// With the index and the length.
    Index,
    /// With the start, the end and the length.
    Range,
    Stack,
    /// The host sent fewer words than the signature needs.
    Wire,
}

/// A fault, before it is put into words.
#[derive(Debug)]
pub(crate) enum Stop {
    Check(Check, [usize; 3]),
    Panic(String),
    /// With the bytes asked for, and the limit if that was the obstacle.
    OutOfMemory(usize, Option<usize>),
    OutOfTime,
    Denied(&'static str),
    HostPanic(String),
    Exit(i32),
    Output(std::io::Error),
}

impl Fault {
    #[cold]
    pub(crate) fn new(stop: Stop, site: Option<u32>, source: &Source) -> Box<Self> {
        let (kind, message) = match stop {
            Stop::Check(Check::Stack, _) => (FaultKind::StackOverflow, "stack overflow".to_owned()),
            Stop::Check(check, details) => (FaultKind::Panic, check.message(details)),
            Stop::Panic(message) => (FaultKind::Panic, message),
            Stop::OutOfMemory(_, Some(limit)) => {
                (FaultKind::OutOfMemory, format!("out of memory: the heap limit is {limit} bytes"))
            }
            Stop::OutOfMemory(usize::MAX, None) => {
                (FaultKind::OutOfMemory, "out of memory: capacity overflow".to_owned())
            }
            Stop::OutOfMemory(bytes, None) => {
                (FaultKind::OutOfMemory, format!("out of memory: an allocation of {bytes} bytes failed"))
            }
            Stop::OutOfTime => (FaultKind::OutOfTime, "the time limit was reached".to_owned()),
            Stop::Denied(what) => (FaultKind::Denied, format!("the host does not allow {what}")),
            Stop::HostPanic(message) => (FaultKind::HostPanic, format!("a host function panicked: {message}")),
            Stop::Exit(code) => (FaultKind::Exit(code), format!("the program exited with code {code}")),
            Stop::Output(error) if error.kind() == std::io::ErrorKind::BrokenPipe => {
                (FaultKind::ClosedOutput, "the output was closed".to_owned())
            }
            Stop::Output(error) => (FaultKind::Panic, format!("failed printing to stdout: {error}")),
        };
        let file = source.file_at(site.unwrap_or(0));
        let site = site.filter(|&offset| offset <= file.span().end);
        let position = site.map(|offset| source.position(offset));
        Box::new(Self { kind, message, file: site.map_or(source, |_| file).name().to_owned(), position })
    }
}

impl Check {
    fn message(self, [a, b, c]: [usize; 3]) -> String {
        let verb = match self {
            Self::Add => "add",
            Self::Subtract => "subtract",
            Self::Multiply => "multiply",
            Self::Divide => "divide",
            Self::Remainder => "calculate the remainder",
            Self::Negate => "negate",
            Self::ShiftLeft => "shift left",
            Self::ShiftRight => "shift right",
            Self::DivideByZero => return "attempt to divide by zero".to_owned(),
            Self::RemainderByZero => return "attempt to calculate the remainder with a divisor of zero".to_owned(),
            Self::Index => return format!("index out of bounds: the len is {b} but the index is {a}"),
            Self::Range if a > c => return format!("range start index {a} out of bounds for slice of length {c}"),
            Self::Range if b > c => return format!("range end index {b} out of bounds for slice of length {c}"),
            Self::Range => return format!("slice index starts at {a} but ends at {b}"),
            Self::Stack | Self::Wire => {
                return "the host passed a value that does not have the declared type".to_owned();
            }
        };
        format!("attempt to {verb} with overflow")
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(Position { line, column }) => write!(f, "{}:{line}:{column}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for Fault {}
