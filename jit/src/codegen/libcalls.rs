//! The functions that Cranelift calls where the processor lacks an instruction. A host that is linked statically
//! has no symbol table to find them in.

macro_rules! libcalls {
    ($($name:ident($($param:ident),*): $float:ident = $method:ident;)*) => {
        /// Each with the name that Cranelift knows it by.
        pub(super) fn all() -> impl Iterator<Item = (&'static str, *const u8)> {
            $(extern "C" fn $name($($param: $float),*) -> $float { $float::$method($($param),*) })*
            [$((stringify!($name), $name as *const u8)),*].into_iter()
        }
    };
}

libcalls! {
    ceil(x): f64 = ceil;
    ceilf(x): f32 = ceil;
    floor(x): f64 = floor;
    floorf(x): f32 = floor;
    trunc(x): f64 = trunc;
    truncf(x): f32 = trunc;
    nearbyint(x): f64 = round_ties_even;
    nearbyintf(x): f32 = round_ties_even;
    fma(x, y, z): f64 = mul_add;
    fmaf(x, y, z): f32 = mul_add;
}
