//! Formatting and assertion macros. They become calls that append to the runtime's text buffer, and one
//! that empties it:
//!
//! ```text
//! println!("{x:4}!")    ─▶    let a = &x; let start = begin_print(); display(a, style); put_text("!\n"); print_text(start)
//! ```

use super::{Checker, Expect};
use crate::diagnostics::counted;

use crate::syntax::ast::{self, Macro, MacroArg, Stream};
use crate::syntax::format::{self, Argument, Count, Piece, Placeholder};
use crate::typed::tree::{ExprId, ExprKind, LocalId};
use crate::typed::{CompareOp, IntType, Notation, Spec, TyKind};
use crate::{Diagnostic, Name, Span};

/// Statements that build a text.
#[derive(Default)]
struct Writer {
    /// The arguments are all evaluated first, since they may print too.
    arguments: Vec<ExprId>,
    writes: Vec<ExprId>,
    literal: String,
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
            Macro::FormatArgs => {
                self.write_format(&mut writer, args, span);
                "take_arguments"
            }
            Macro::Write { has_newline } => return self.write_macro(args, has_newline, span),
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

    /// A `Formatter` writes to the runtime's buffer already. Anything else gets the finished text.
    fn write_macro(&mut self, args: &[MacroArg<'a>], has_newline: bool, span: Span) -> ExprId {
        let Some((destination, args)) = args.split_first() else {
            return self.fail(Diagnostic::error(span, "this macro needs somewhere to write to"));
        };
        let (destination, mut writer) = (self.infer(destination.value), Writer::default());
        self.write_format(&mut writer, args, span);
        writer.literal.extend(has_newline.then_some('\n'));
        let Some(chain) = self.known_chain(destination) else { return self.broken(span) };
        if chain[chain.len() - 1] == self.library_type("Formatter", &[]) {
            self.flush_literal(&mut writer, span);
            let (effects, result) = (
                Some(destination).filter(|&it| !self.body.exprs[it].kind.is_place()),
                self.library_call("take_result", &[], &[], span),
            );
            return self.block(&[Vec::from_iter(effects), writer.arguments, writer.writes].concat(), result, span);
        }
        let method = ast::Segment { ident: ast::Ident { name: self.items.names.intern("write_fmt"), span }, args: &[] };
        let Some((callee, receiver)) = self.find_method(destination, &method) else { return self.broken(span) };
        let ((params, result), text) = (self.instantiate(callee, span), self.send(writer, "take_arguments", span));
        let [_, param] = params[..] else {
            return self.fail(Diagnostic::error(span, "this `write_fmt` does not take one argument"));
        };
        let text = self.coerce(text, param);
        self.push_call(callee, &[receiver, text], result, span)
    }

    fn assertion(&mut self, args: &[MacroArg<'a>], span: Span) -> ExprId {
        let Some((condition, message)) = args.split_first() else {
            return self.fail(Diagnostic::error(span, "`assert!` needs a condition"));
        };
        let holds = self.coerced(condition.value, self.intern(TyKind::Bool));
        let mut writer = Writer::default();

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
                let found = checker.format_argument(argument, first.mark, args, &mut values, &mut writer.arguments, at);
                is_sound &= found.is_some();
                found
            };
            let fixed =
                |count: Option<Count<'a>>| if let Some(Count::Fixed(count)) = count { Some(count) } else { None };
            let spec = Spec { width: fixed(width), precision: fixed(precision), ..spec };
            let counts = [width, precision].map(|count| match count? {
                Count::Fixed(_) => None,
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
        mark: crate::syntax::Mark,
        args: &[MacroArg<'a>],
        values: &mut [(LocalId, bool)],
        statements: &mut Vec<ExprId>,
        span: Span,
    ) -> Option<LocalId> {
        let position = match argument {
            Argument::Position(position) => position,
            Argument::Named(text) => {
                let name: Name<'a> = self.items.names.intern(text).marked(mark);
                let Some(position) = args.iter().position(|arg| arg.name.is_some_and(|given| given.name == name))
                else {
                    let offset = self
                        .items
                        .source
                        .snippet(span)
                        .find(&format!("{{{text}"))
                        .map(|offset| span.start + offset as u32 + 1);
                    let span = offset.map_or(span, |start| Span { start, end: start + text.len() as u32 });
                    let value = self.path_value(ast::Path::of(self.arena, ast::Ident { name, span }), Expect::Anything);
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
        let function = match spec.notation {
            _ if spec.is_debug => "debug",
            Notation::Decimal => "display",
            Notation::LowerHex => "lower_hex",
            Notation::UpperHex => "upper_hex",
            Notation::Binary => "binary",
            Notation::Octal => "octal",
            Notation::LowerExponent => "lower_exponent",
            Notation::UpperExponent => "upper_exponent",
        };
        let spec = if spec.is_debug { spec } else { Spec { notation: Notation::Decimal, ..spec } };
        let mut style = self.integer(spec.pack().into(), self.types.int(IntType::U64), span);
        for (count, setter) in counts.into_iter().zip(["with_width", "with_precision"]) {
            style = count.map_or(style, |count| self.library_call(setter, &[], &[style, count], span));
        }
        let super::Local { ty, span: at, .. } = self.body.locals[value];
        let value = self.read(value, at);
        writer.writes.push(self.library_call(function, &ty.children()[..1], &[value, style], at));
    }

    fn flush_literal(&mut self, writer: &mut Writer, span: Span) {
        if !writer.literal.is_empty() {
            let text = self.text(self.arena.alloc_str(&std::mem::take(&mut writer.literal)), span);
            writer.writes.push(self.library_call("put_text", &[], &[text], span));
        }
    }

    fn send(&mut self, mut writer: Writer, sink: &'static str, span: Span) -> ExprId {
        if let (Some(direct), true) = (
            [("print_text", "print_literal"), ("panic_with_text", "fail")].iter().find(|pair| pair.0 == sink),
            writer.writes.is_empty() && writer.arguments.is_empty(),
        ) {
            let text = self.text(self.arena.alloc_str(&writer.literal), span);
            return self.library_call(direct.1, &[], &[text], span);
        }
        self.flush_literal(&mut writer, span);
        let start = self.library_call(if sink == "print_text" { "begin_print" } else { "begin_text" }, &[], &[], span);
        let start = self.store(start, &mut writer.arguments);
        let start = self.read(start, span);
        let result = self.library_call(sink, &[], &[start], span);
        self.block(&[writer.arguments, writer.writes].concat(), result, span)
    }
}
