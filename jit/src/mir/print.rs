//! A function as text, for `explain --emit mir`.
//!
//! ```text
//! fn first(_1) -> _0
//! b0:
//!     _2 = Length(_1)
//!     CheckIndex(0, _2, 41)
//!     _0 = _1[..][0]
//!     return
//! ```

use std::fmt::{self, Display, Formatter};

use super::{Exit, FuncId, Instr, Local, Module, Op, Operand, Place, Projection, Role};

pub(crate) struct Printed<'m>(pub(crate) &'m Module, pub(crate) FuncId);

impl Display for Printed<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let function = &self.0.functions[self.1];
        writeln!(f, "fn {}({}) -> {}", function.name, list(&function.params, name), name(&function.result))?;
        for (local, variable) in function
            .locals
            .iter_enumerated()
            .filter(|(_, it)| it.role != Role::Value && self.0.layouts[it.layout].is_counted)
        {
            writeln!(f, "    {}: {:?}", name(&local), variable.role)?;
        }
        for (id, block) in function.blocks.iter_enumerated() {
            writeln!(f, "b{}:{}", id.index(), if block.is_cold { " cold" } else { "" })?;
            block.instrs.iter().try_for_each(|instr| writeln!(f, "    {}", self.instr(instr)))?;
            let targets = list(block.exit.targets(), |target| format!("b{}", target.index()));
            match &block.exit {
                Exit::Goto(_) => writeln!(f, "    goto {targets}"),
                Exit::Branch(key, _) => writeln!(f, "    branch {} to {targets}", name(key)),
                Exit::Switch(key, ..) => writeln!(f, "    switch {} to {targets}", name(key)),
                Exit::Return => writeln!(f, "    return"),
                Exit::Unreachable => writeln!(f, "    unreachable"),
            }?;
        }
        Ok(())
    }
}

impl Printed<'_> {
    fn instr(&self, instr: &Instr) -> String {
        let args = list(&instr.args, |arg| self.operand(arg));
        let value = match &instr.op {
            Op::Copy => args,
            Op::Call(callee) => format!("call `{}`({args})", self.0.functions[*callee].name),
            Op::Address(callee) => format!("address of `{}`", self.0.functions[*callee].name),
            Op::Native(_) => format!("Native({args})"),
            Op::Lookup(_) => format!("Lookup({args})"),
            Op::Entry(_) => format!("Entry({args})"),
            Op::Count(_) => "Count".to_owned(),
            Op::IsText(text, _) => format!("IsText({args}, \"{}\")", text.escape_ascii()),
            Op::Release(except) if except.is_empty() => format!("Release({args})"),
            Op::Release(except) => format!("Release({args}) except {}", list(except, |path| steps(path))),
            Op::Binary(op) => format!("{op:?}({args})"),
            Op::Checked(op) => format!("Checked{op:?}({args})"),
            Op::Compare(op) => format!("{op:?}({args})"),
            Op::Unary(op) => format!("{op:?}({args})"),
            Op::Primitive(op) => format!("{op:?}({args})"),
            Op::Buffer(op) => format!("{op:?}({args})"),
            op => format!("{op:?}({args})"),
        };
        if instr.dests.is_empty() { value } else { format!("{} = {value}", list(&instr.dests, name)) }
    }

    fn operand(&self, operand: &Operand) -> String {
        match operand {
            Operand::Const(constant) => {
                constant.int(&self.0.layouts).map_or("constant".to_owned(), |it| it.to_string())
            }
            Operand::Place(Place { local, path }) => name(local) + &steps(path),
        }
    }
}

fn name(local: &Local) -> String {
    format!("_{}", local.index())
}

fn steps(path: &[Projection]) -> String {
    let step = |step: &Projection| match step {
        Projection::Field { variant: 0, index } => format!(".{index}"),
        Projection::Field { variant, index } => format!(".v{variant}.{index}"),
        Projection::Unbox => ".unbox".to_owned(),
        Projection::Deref => ".*".to_owned(),
        Projection::Elements => "[..]".to_owned(),
        Projection::Index(index) => format!("[{}]", name(index)),
        Projection::Nth(index) => format!("[{index}]"),
        Projection::Window(start, length) => format!("[{}..+{}]", name(start), name(length)),
    };
    path.iter().map(step).collect()
}

fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<String>>().join(", ")
}
