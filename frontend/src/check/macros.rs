//! Formatting and assertion macros. They become calls that append to the runtime's text buffer, and one
//! that empties it:
//!
//! ```text
//! println!("{x:4}!")    ─▶    let a = &x; set_style(…, 4, none); display(a); put_text("!\n"); print_text()
//! ```

use super::{Checker, Expect};
use crate::diagnostics::counted;
use crate::resolve::Class;
use crate::syntax::ast::{self, Macro, MacroArg, Stream};
use crate::syntax::format::{self, Argument, Count, Piece, Placeholder};
use crate::typed::tree::{ExprId, ExprKind, LocalId};
use crate::typed::{CompareOp, IntType, Notation, Spec, TyKind};
use crate::{Diagnostic, Span};

/// Statements that build a text.
#[derive(Default)]
struct Writer {
    /// The arguments are all evaluated first, since they may print too.
    arguments: Vec<ExprId>,
    writes: Vec<ExprId>,
    literal: String,
    is_styled: bool,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn macro_call(&mut self, which: Macro, args: &[MacroArg<'a>], span: Span) -> ExprId {
        let mut writer = Writer::default();
        let sink = match which {
            Macro::Print { stream, has_newline } => {
                self.write_format(&mut writer, args, span);
                writer.literal.extend(has_newline.then_some('\n'));
                if stream == Stream::Out { "print_text" } else { "eprint_text" }
            }
            Macro::Format => {
                self.write_format(&mut writer, args, span);
                "take_text"
            }
            Macro::Panic { alone, prefix } => {
                writer.literal += if args.is_empty() { alone } else { prefix };
                self.write_format(&mut writer, args, span);
                "panic_with_text"
            }
            Macro::Assert => return self.assertion(args, span),
            Macro::AssertCompare(op) => return self.comparing_assertion(op, args, span),
        };
        self.send(writer, sink, span)
    }

    fn assertion(&mut self, args: &[MacroArg<'a>], span: Span) -> ExprId {
        let Some((condition, message)) = args.split_first() else {
            return self.fail(Diagnostic::error(span, "`assert!` needs a condition"));
        };
        let holds = self.coerced(condition.value, self.intern(TyKind::Bool));
        let mut writer = Writer::default();
        if message.is_empty() {
            writer.literal = format!("assertion failed: {}", self.items.source.snippet(condition.value.span));
        }
        self.maybe(|checker| checker.write_format(&mut writer, message, span));
        self.unless(holds, writer, span)
    }

    fn comparing_assertion(&mut self, op: CompareOp, args: &[MacroArg<'a>], span: Span) -> ExprId {
        let [left, right, message @ ..] = args else {
            return self.fail(Diagnostic::error(span, "this assertion needs two values"));
        };
        let mut statements = Vec::new();
        let left = self.infer_inhabited(left.value);
        let hint = self.ty(left);
        let right = self.check(right.value, Expect::Hint(hint));
        let other = self.ty(right);
        if self.inference.is_open(hint) || self.inference.is_open(other) {
            self.inference.unify(hint, other);
        }
        let sides = [left, right].map(|side| self.snapshot(side, &mut statements));
        let [left, right] = sides.map(|side| self.read(side, self.body.locals[side].span));
        let holds = self.compare(op, left, right, span);
        let mut writer =
            Writer { literal: format!("assertion `left {} right` failed", op.symbol()), ..Writer::default() };
        writer.literal += if message.is_empty() { "" } else { ": " };
        self.maybe(|checker| checker.write_format(&mut writer, message, span));
        for (label, side) in ["\n  left: ", "\n right: "].into_iter().zip(sides) {
            writer.literal += label;
            self.write_value(&mut writer, side, Spec { is_debug: true, ..Spec::default() }, [None, None], span);
        }
        let check = self.unless(holds, writer, span);
        self.block(&statements, check, span)
    }

    fn unless(&mut self, holds: ExprId, message: Writer, span: Span) -> ExprId {
        let (fine, panic) = (self.unit(span), self.send(message, "panic_with_text", span));
        let panic = self.coerce(panic, self.unit_type());
        self.push(ExprKind::If(holds, fine, Some(panic)), self.unit_type(), span)
    }

    /// Adds `let temporary = &value;`.
    fn snapshot(&mut self, value: ExprId, statements: &mut Vec<ExprId>) -> LocalId {
        let place = self.behind_refs(value);
        let reference = self.borrow(place);
        self.store(reference, statements)
    }

    fn write_format(&mut self, writer: &mut Writer, args: &[MacroArg<'a>], span: Span) {
        let Some((first, args)) = args.split_first() else { return };
        let at = first.value.span;
        let pieces = match first.value.kind {
            ast::ExprKind::Literal(ast::Literal::Text(text)) => format::parse(text),
            _ => Err("the first argument must be a string literal, such as \"{}\"".to_owned()),
        };
        let pieces = match pieces {
            Ok(pieces) => pieces,
            Err(message) => return self.report(Diagnostic::error(at, format!("invalid format string: {message}"))),
        };
        let mut values: Vec<(LocalId, bool)> = Vec::new();
        for arg in args {
            let value = self.infer_inhabited(arg.value);
            values.push((self.snapshot(value, &mut writer.arguments), false));
        }
        let mut is_sound = true;
        for piece in pieces {
            let Placeholder { argument, spec, width, precision } = match piece {
                Piece::Text(text) => {
                    writer.literal += text;
                    continue;
                }
                Piece::Value(placeholder) => placeholder,
            };
            let mut find = |checker: &mut Self, argument: Argument<'a>| {
                let found = checker.format_argument(argument, args, &mut values, &mut writer.arguments, at);
                is_sound &= found.is_some();
                found
            };
            let counts = [width, precision].map(|count| match count? {
                Count::Fixed(count) => Some(self.integer(count.into(), self.usize_type(), at)),
                Count::Argument(argument) => {
                    let count = find(self, argument)?;
                    let count = self.read(count, self.body.locals[count].span);
                    let count = self.behind_refs(count);
                    Some(self.coerce(count, self.usize_type()))
                }
            });
            if let Some(value) = find(self, argument) {
                self.write_value(writer, value, spec, counts, span);
            }
        }
        if let Some((unused, _)) = args.iter().zip(&values).find(|(_, value)| !value.1 && is_sound) {
            self.report(
                Diagnostic::error(unused.value.span, "this argument is never used")
                    .also(at, "no placeholder for it here"),
            );
        }
    }

    /// The variable that holds an argument, which is marked as used.
    fn format_argument(
        &mut self,
        argument: Argument<'a>,
        args: &[MacroArg<'a>],
        values: &mut [(LocalId, bool)],
        statements: &mut Vec<ExprId>,
        span: Span,
    ) -> Option<LocalId> {
        let position = match argument {
            Argument::Position(position) => position,
            Argument::Named(text) => {
                let name = self.items.names.intern(text);
                let Some(position) = args.iter().position(|arg| arg.name.is_some_and(|given| given.name == name))
                else {
                    let offset = self
                        .items
                        .source
                        .snippet(span)
                        .find(&format!("{{{text}"))
                        .map(|offset| span.start + offset as u32 + 1);
                    let span = offset.map_or(span, |start| Span { start, end: start + text.len() as u32 });
                    let segments = self.arena.alloc([ast::Segment { ident: ast::Ident { name, span }, args: &[] }]);
                    let value = self.path_value(ast::Path { segments, span }, Expect::Anything);
                    return Some(self.snapshot(value, statements));
                };
                position
            }
        };
        let Some((local, is_used)) = values.get_mut(position) else {
            self.report(Diagnostic::error(
                span,
                format!("the format string needs more than the {} given", counted(args.len(), "argument")),
            ));
            return None;
        };
        *is_used = true;
        Some(*local)
    }

    fn write_value(
        &mut self,
        writer: &mut Writer,
        value: LocalId,
        spec: Spec,
        counts: [Option<ExprId>; 2],
        span: Span,
    ) {
        self.flush_literal(writer, span);
        let is_styled = counts != [None, None] || Spec { is_debug: false, ..spec } != Spec::default();
        if is_styled || writer.is_styled {
            let packed = self.integer(spec.pack().into(), self.types.int(IntType::U64), span);
            let [width, precision] = counts.map(|count| self.optional(count, self.usize_type(), span));
            writer.writes.push(self.library_call("set_style", &[], &[packed, width, precision], span));
        }
        writer.is_styled = is_styled;
        let super::Local { ty, span: at, .. } = self.body.locals[value];
        match spec.notation {
            _ if spec.is_debug => {}
            Notation::Decimal => self.require(ty, Class::Display, at, "`{}`"),
            Notation::LowerExponent | Notation::UpperExponent => {
                self.require(ty.children()[0], Class::Number, at, "`{:e}`")
            }
            _ => self.require(ty.children()[0], Class::Integer, at, "this notation"),
        }
        let value = self.read(value, at);
        writer.writes.push(self.library_call(if spec.is_debug { "debug" } else { "display" }, &[], &[value], span));
    }

    fn flush_literal(&mut self, writer: &mut Writer, span: Span) {
        if !writer.literal.is_empty() {
            let text = self.text(self.arena.alloc_str(&std::mem::take(&mut writer.literal)), span);
            writer.writes.push(self.library_call("put_text", &[], &[text], span));
        }
    }

    fn send(&mut self, mut writer: Writer, sink: &'static str, span: Span) -> ExprId {
        self.flush_literal(&mut writer, span);
        let result = self.library_call(sink, &[], &[], span);
        self.block(&[writer.arguments, writer.writes].concat(), result, span)
    }
}
