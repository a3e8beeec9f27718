//! What every tuple, struct, enum and union can do without saying so: clone, compare, hash, print, have a default,
//! and cross to the host.

use super::Writer;
use crate::VariantStyle;
use crate::typed::tree::{ExprId, ExprKind, PatternKind};
use crate::typed::{CompareOp, IntType, Ty, TyKind, Value};

impl<'a> Writer<'_, 'a> {
    pub(super) fn fieldwise(&mut self) -> Result<ExprId, String> {
        let (ty, name) = (self.args[0].without_refs(), self.items.function(self.function).name.text());
        let owner = self.items.trait_of(self.function).map_or("", |id| self.items.traits[id].ident.name.text());
        // The library's private fields have rules of their own.
        let is_open = match ty.kind() {
            TyKind::Adt(id, ..) => {
                self.items.is_plain_data(id) || owner == "Clone" || self.items.adt(id).syntax.derives.contains(&owner)
            }
            TyKind::Closure(..) => owner == "Clone",
            kind => {
                matches!(kind, TyKind::Tuple(_) | TyKind::Union(_) | TyKind::Never)
                    || (matches!(kind, TyKind::Dyn(..)) && !self.body.params.is_empty())
            }
        };
        Ok(match name {
            "fmt" if !is_open => {
                let name = self.text(if let TyKind::Adt(_, name, _) = ty.kind() { name.text() } else { "{closure}" });
                self.library_call("debug_name", &[], &[name])
            }
            "default" if !is_open && matches!(ty.kind(), TyKind::Adt(id, ..) if self.items.adt(id).is_library()) => {
                self.panic(format!("`{ty}` has no default"))
            }
            _ if !is_open => return Err(format!("`{ty}` does not implement `{owner}`")),
            "eq" => self.equal(),
            "cmp" => self.order("is_decided", "equal_order"),
            "partial_cmp" => self.order("is_partly_decided", "partly_equal_order"),
            "clone" => self.by_variant(
                Self::first,
                ty,
                |writer, variant| {
                    let fields = writer.each_field(variant, &[0]);
                    Some(writer.construct(ty, variant, fields))
                },
                Self::unit,
            ),
            "fmt" => self.debug(ty),
            "hash" | "send" => self.stream(ty, name),
            _ => self.construction(ty, name),
        })
    }

    /// The value that a parameter refers to, through any number of `&`.
    fn side(&mut self, index: usize) -> ExprId {
        let mut place = self.referent(index);
        while let TyKind::Ref(_) = self.ty(place).kind() {
            place = self.deref(place);
        }
        place
    }

    fn first(&mut self) -> ExprId {
        self.side(0)
    }

    fn fields(&self, variant: usize) -> Vec<Ty<'a>> {
        self.items.field_types(self.args[0].without_refs(), variant)
    }

    fn is_enum(&self, ty: Ty<'a>) -> bool {
        !matches!(ty.kind(), TyKind::Tuple(_))
            && !matches!(ty.kind(), TyKind::Adt(id, ..) if !self.items.adt(id).is_enum)
    }

    fn part(&mut self, side: usize, variant: usize, index: usize) -> ExprId {
        let whole = self.side(side);
        self.field(whole, variant, index)
    }

    /// This same function on each field of a variant, of these parameters. It gets the other parameters as they are.
    fn each_field(&mut self, variant: usize, sides: &[usize]) -> Vec<ExprId> {
        (0..self.fields(variant).len()).map(|index| self.on_field(variant, index, sides)).collect()
    }

    fn on_field(&mut self, variant: usize, index: usize, sides: &[usize]) -> ExprId {
        let parts: Vec<ExprId> = sides.iter().map(|&side| self.part(side, variant, index)).collect();
        self.again(self.fields(variant)[index], &parts)
    }

    /// This same function for another type, with these places as its first arguments.
    fn again(&mut self, ty: Ty<'a>, places: &[ExprId]) -> ExprId {
        let mut values: Vec<ExprId> = places.iter().map(|&place| self.borrow(place)).collect();
        values.extend((places.len()..self.body.params.len()).map(|index| self.param(index)));
        let args: Vec<Ty<'a>> = self
            .args
            .iter()
            .enumerate()
            .map(|(index, &arg)| if index < places.len().max(1) { ty } else { arg })
            .collect();
        self.call(self.function, &args, &values)
    }

    fn intrinsic_on(&mut self, name: &'static str, side: usize, more: &[Ty<'a>]) -> ExprId {
        let place = self.side(side);
        let (args, value) = ([&[self.ty(place)], more].concat(), self.borrow(place));
        self.library_call(name, &args, &[value])
    }

    fn equal(&mut self) -> ExprId {
        let (boolean, yes) = (self.result, |writer: &mut Self| writer.constant(Value::Int(1), TyKind::Bool));
        let tags = [0, 1].map(|side| self.intrinsic_on("variant_of", side, &[]));
        let is_same_variant = self.push(ExprKind::Compare(CompareOp::Eq, tags[0], tags[1]), boolean);
        let arm = |writer: &mut Self, variant: usize| {
            let field = |writer: &mut Self, (index, ty): (usize, Ty<'a>)| {
                if !ty.is_scalar() {
                    return writer.on_field(variant, index, &[0, 1]);
                }
                let [ours, theirs] = [0, 1].map(|side| writer.part(side, variant, index));
                writer.push(ExprKind::Compare(CompareOp::Eq, ours, theirs), boolean)
            };
            let tests: Vec<ExprId> =
                writer.fields(variant).into_iter().enumerate().map(|it| field(writer, it)).collect();
            tests.into_iter().reduce(|all, next| writer.push(ExprKind::And(all, next), boolean))
        };
        let fields = self.by_variant(Self::first, boolean, arm, yes);
        if matches!(self.body.exprs[fields].kind, ExprKind::Constant(_)) {
            is_same_variant
        } else {
            self.push(ExprKind::And(is_same_variant, fields), boolean)
        }
    }

    /// The type in which discriminants compare.
    fn discriminant_type(&self, ty: Ty<'a>) -> Ty<'a> {
        let is_huge = matches!(ty.kind(), TyKind::Adt(id, ..) if self.items.adt(id).variants.iter().any(|variant| variant.discriminant > i64::MAX.into()));
        self.items.types.int(if is_huge { IntType::U64 } else { IntType::Isize })
    }

    /// `is_decided` and `tie` are the library's functions for the kind of order that is wanted.
    fn order(&mut self, is_decided: &'static str, tie: &'static str) -> ExprId {
        let (ty, never) = (self.args[0].without_refs(), self.items.types.intern(TyKind::Never));
        let first_decided = |writer: &mut Self, mut orders: Vec<ExprId>| {
            let (last, mut statements) = (orders.pop()?, Vec::new());
            for order in orders {
                let (local, declaration) = writer.declare(order);
                let [tested, returned] = [(); 2].map(|()| writer.read(local));
                let (condition, leave) =
                    (writer.library_call(is_decided, &[], &[tested]), writer.push(ExprKind::Return(returned), never));
                let leave = writer.push(ExprKind::Absurd(leave), writer.ty(declaration));
                statements
                    .extend([declaration, writer.push(ExprKind::If(condition, leave, None), writer.ty(declaration))]);
            }
            Some(writer.block(&statements, last))
        };
        let rank = self.discriminant_type(ty);
        let ranks = self.is_enum(ty).then(|| {
            let ranks = [0, 1].map(|side| self.intrinsic_on("discriminant_of", side, &[rank]));
            self.again(rank, &ranks)
        });
        let arm = |writer: &mut Self, variant: usize| {
            let orders = writer.each_field(variant, &[0, 1]);
            first_decided(writer, orders)
        };
        let fields = self.by_variant(Self::first, self.result, arm, |writer| writer.library_call(tie, &[], &[]));
        first_decided(self, ranks.into_iter().chain([fields]).collect()).unwrap_or(fields)
    }

    /// Hands on the variant, and then each field.
    fn stream(&mut self, ty: Ty<'a>, name: &str) -> ExprId {
        let tag = self.is_enum(ty).then(|| {
            let tag = if name == "send" {
                self.intrinsic_on("variant_of", 0, &[])
            } else {
                self.intrinsic_on("discriminant_of", 0, &[self.discriminant_type(ty)])
            };
            self.again(self.ty(tag), &[tag])
        });
        let arm = |writer: &mut Self, variant: usize| {
            let mut steps = writer.each_field(variant, &[0]);
            let last = steps.pop()?;
            Some(writer.block(&steps, last))
        };
        let fields = self.by_variant(Self::first, self.result, arm, Self::unit);
        self.block(&Vec::from_iter(tag), fields)
    }

    fn debug(&mut self, ty: Ty<'a>) -> ExprId {
        let declared = |writer: &Self, variant: usize| {
            if let TyKind::Adt(id, ..) = ty.kind() {
                let it = &writer.items.adt(id).variants[variant];
                (it.name.text(), it.style, it.fields.clone())
            } else {
                ("", VariantStyle::Tuple, Vec::new())
            }
        };
        let arm = |writer: &mut Self, variant: usize| {
            let ((name, style, fields), types) = (declared(writer, variant), writer.fields(variant));
            if let TyKind::Union(_) = ty.kind() {
                return Some(writer.on_field(variant, 0, &[0]));
            }
            if types.is_empty() {
                return None;
            }
            let bracket = writer
                .constant(Value::Int(if style == VariantStyle::Named { b'{' } else { b'(' }.into()), TyKind::Char);
            let opening = [writer.param(1), writer.text(name), bracket];
            let mut statements = vec![writer.library_call("debug_open", &[], &opening)];
            for (index, field) in types.into_iter().enumerate() {
                let (label, part) = (
                    if style == VariantStyle::Named { fields[index].name.text() } else { "" },
                    writer.part(0, variant, index),
                );
                let values = [writer.param(1), writer.text(label), writer.borrow(part)];
                statements.push(writer.library_call("debug_entry", &[field], &values));
            }
            let closing = writer.library_call("debug_close", &[], &[]);
            Some(writer.block(&statements, closing))
        };
        self.by_variant(Self::first, self.result, arm, |writer| {
            if let TyKind::Tuple(_) = ty.kind() {
                let formatter = writer.param(1);
                return writer.library_call("debug_unit", &[], &[formatter]);
            }
            let text = writer.items.types.shared(writer.items.types.intern(TyKind::Str));
            let name = writer.by_variant(
                Self::first,
                text,
                |writer, variant| Some(writer.text(declared(writer, variant).0)),
                Self::unit,
            );
            writer.library_call("debug_name", &[], &[name])
        })
    }

    /// Makes a value of fields that this same function makes: the defaults, or those from the host.
    fn construction(&mut self, ty: Ty<'a>, name: &str) -> ExprId {
        let construct = |writer: &mut Self, variant: usize| {
            let fields = writer.each_field(variant, &[]);
            writer.construct(ty, variant, fields)
        };
        match ty.kind() {
            _ if !self.is_enum(ty) => construct(self, 0),
            _ if name == "receive" => {
                let tag = self.library_call("receive_word", &[], &[]);
                let mut arms: Vec<_> = (0..self.items.variant_count(ty))
                    .map(|variant| (PatternKind::Constant(Value::Int(variant as i128)), construct(self, variant)))
                    .collect();
                let failure = self.library_call("bad_value_from_host", &[], &[]);
                arms.push((PatternKind::Wild, self.push(ExprKind::Absurd(failure), ty)));
                self.select(tag, arms, ty)
            }
            TyKind::Adt(id, ..)
                if let Some(variant) = self.items.adt(id).variants.iter().position(|it| it.is_default) =>
            {
                construct(self, variant)
            }
            _ => self.panic(format!("`{ty}` has no default: mark a variant with `#[default]`")),
        }
    }

    fn panic(&mut self, message: String) -> ExprId {
        let message = self.text(self.items.arena.alloc_str(&message));
        let failure = self.library_call("fail", &[], &[message]);
        self.push(ExprKind::Absurd(failure), self.result)
    }
}
