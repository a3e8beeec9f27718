//! Mathematics and Unicode properties that no instruction provides, by the numbers that the library gives them.

macro_rules! apply {
    ($function:expr, $x:expr, $y:expr, $exponent:expr) => {{
        let (x, y) = ($x, $y);
        match $function {
            0 => x.round(),
            1 => x.sin(),
            2 => x.cos(),
            3 => x.tan(),
            4 => x.asin(),
            5 => x.acos(),
            6 => x.atan(),
            7 => x.sinh(),
            8 => x.cosh(),
            9 => x.tanh(),
            10 => x.exp(),
            11 => x.exp2(),
            12 => x.ln(),
            13 => x.log2(),
            14 => x.log10(),
            15 => x.cbrt(),
            16 => x.powf(y),
            17 => x.atan2(y),
            18 => x.hypot(y),
            19 => x % y,
            21 => x.asinh(),
            22 => x.acosh(),
            23 => x.atanh(),
            24 => x.exp_m1(),
            25 => x.ln_1p(),
            _ => x.powi($exponent),
        }
    }};
}

pub(super) fn function(number: u64, is_single: bool, x: f64, y: f64) -> f64 {
    if is_single { apply!(number, x as f32, y as f32, y as i32).into() } else { apply!(number, x, y, y as i32) }
}

pub(super) fn has_property(number: u64, c: char) -> bool {
    match number {
        0 => c.is_alphabetic(),
        1 => c.is_numeric(),
        2 => c.is_lowercase(),
        3 => c.is_uppercase(),
        _ => c.is_whitespace(),
    }
}
