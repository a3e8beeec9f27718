//! The ways in which a call can end early.

use std::fmt;

use matchwood_frontend::{Position, Source};

use crate::mir::Trace;

/// The most bytes of a fault's message that come from the program or the host.
const LONGEST_MESSAGE: usize = 64 << 10;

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
    /// The program's functions that were running, the innermost first. One that calls itself last is there once.
    pub stack: Vec<Frame>,
    /// Whether there were more than the hundred frames that `stack` has.
    pub is_stack_cut: bool,
}

/// A function that was running when a [`Fault`] happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Its name.
    pub function: String,
    /// The name of its source file.
    pub file: String,
    /// How far it had got.
    pub position: Position,
}

/// The host's reason to end a call.
#[derive(Clone, Debug)]
pub struct Refusal {
    kind: FaultKind,
    message: String,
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
    /// A function of the host panicked, or could not take its arguments.
    HostPanic,
    /// The program called `std::process::exit` with this code.
    Exit(i32),
    /// The reader of the program's output has gone.
    ClosedOutput,
    /// A function of the host returned an error.
    HostError,
    /// The call's [`CancelToken`](crate::CancelToken) was cancelled.
    Cancelled,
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
    /// A host function was called while a value was being received.
    Crossing,
}

/// A fault, before it is put into words.
#[derive(Debug)]
pub(crate) enum Stop {
    Check(Check, [usize; 3]),
    Panic(String),
    /// With the bytes asked for, and the limit if that was the obstacle.
    OutOfMemory(usize, Option<usize>),
    OutOfTime,
    Cancelled,
    Refused(Refusal),
    Denied(&'static str),
    HostPanic(String),
    Exit(i32),
    Output(std::io::Error),
}

/// A fault, and where it happened.
pub(crate) struct Stopped {
    pub(crate) stop: Stop,
    /// The source offset of the cause.
    pub(crate) site: Option<u32>,
    /// The innermost call, and the return addresses above it.
    pub(crate) trace: Trace,
    pub(crate) returns: Vec<usize>,
}

impl Stopped {
    /// Many of them are in the library, and are not shown.
    pub(super) const MOST_RETURNS: usize = 1_000;

    /// One that happened before or after the program ran.
    #[cold]
    pub(crate) fn outside(stop: Stop) -> Box<Self> {
        Box::new(Self { stop, site: None, trace: Trace::NONE, returns: Vec::new() })
    }
}

impl Refusal {
    /// The fault will have this kind and this message.
    pub fn new(kind: FaultKind, message: &str) -> Self {
        Self { kind, message: shortened(message) }
    }

    /// For a value that would take more than so many bytes of the host's memory.
    pub fn too_large(most: usize) -> Self {
        Self::new(
            FaultKind::OutOfMemory,
            &format!("out of memory: the value would take the host more than {most} bytes"),
        )
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

pub(super) fn shortened(message: &str) -> String {
    let (kept, cut) = message.split_at(message.floor_char_boundary(LONGEST_MESSAGE));
    if cut.is_empty() { kept.to_owned() } else { format!("{kept}… ({} more bytes)", cut.len()) }
}

impl Fault {
    const MOST_FRAMES: usize = 100;

    /// `frames` has each function's name and source offset.
    #[cold]
    pub(crate) fn new<'n>(
        stop: Stop,
        site: Option<u32>,
        frames: impl Iterator<Item = (&'n str, u32)>,
        source: &Source,
    ) -> Box<Self> {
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
            Stop::Cancelled => (FaultKind::Cancelled, "the call was cancelled".to_owned()),
            Stop::Refused(Refusal { kind, message }) => (kind, message),
            Stop::Denied(what) => (FaultKind::Denied, format!("the host does not allow {what}")),
            Stop::HostPanic(message) => (FaultKind::HostPanic, format!("a host function panicked: {message}")),
            Stop::Exit(code) => (FaultKind::Exit(code), format!("the program exited with code {code}")),
            Stop::Output(error) if error.kind() == std::io::ErrorKind::BrokenPipe => {
                (FaultKind::ClosedOutput, "the output was closed".to_owned())
            }
            Stop::Output(error) => (FaultKind::Panic, format!("failed printing to stdout: {error}")),
        };
        let place = |offset: u32| {
            let file = source.file_at(offset);
            (offset <= file.span().end).then(|| (file.name().to_owned(), source.position(offset)))
        };
        let frame = |(name, offset): (&str, u32)| {
            place(offset).map(|(file, position)| Frame { function: name.to_owned(), file, position })
        };
        let mut frames = frames.filter_map(frame);
        let mut stack: Vec<Frame> = frames.by_ref().take(Self::MOST_FRAMES).collect();
        let cause = site.and_then(place).or_else(|| stack.first().map(|first| (first.file.clone(), first.position)));
        let (file, position) = cause.map_or_else(|| (source.name().to_owned(), None), |(file, at)| (file, Some(at)));
        if let (Some(first), Some(position)) = (stack.first_mut().filter(|first| first.file == file), position) {
            first.position = position;
        }
        Box::new(Self { kind, message, file, position, stack, is_stack_cut: frames.next().is_some() })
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
            Self::Crossing => {
                return "a key's `Hash`, `Eq` or `Ord` cannot call the host while a map crosses".to_owned();
            }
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

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}:{}:{}", self.function, self.file, self.position.line, self.position.column)
    }
}
