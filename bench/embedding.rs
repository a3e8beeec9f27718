//! What embedding costs: a call beside a native one, and memory over many reloads. It needs Linux's `/proc`.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use matchwood::Engine;

const RULES: &str = "fn port(protocol: u8, port: u16) -> u32 {
    match (protocol, port) { (6, 80 | 443) => 1, (17, 53) => 2, (_, ..1024) => 3, _ => 0 }
}
fn depth(level: u8, size: u16) -> u32 { if level < 7 { size as u32 } else { depth(level - 1, size) / 2 } }
fn describe(n: u32) -> String { format!(\"class {n}\") }";

fn port(protocol: u8, port: u16) -> u32 {
    match (protocol, port) {
        (6, 80 | 443) => 1,
        (17, 53) => 2,
        (_, ..1024) => 3,
        _ => 0,
    }
}

/// It may recurse, so the call has to find out how much stack is left.
fn depth(level: u8, size: u16) -> u32 {
    if level < 7 { size.into() } else { depth(level - 1, size) / 2 }
}

fn nanoseconds(call: impl Fn(u8, u16) -> u32) -> f64 {
    const CALLS: u32 = 10_000_000;
    let start = Instant::now();
    black_box((0..CALLS).map(|_| call(black_box(6), black_box(443))).sum::<u32>());
    1e9 * start.elapsed().as_secs_f64() / f64::from(CALLS)
}

fn resident_kilobytes() -> Result<u64, Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let program = Engine::new().compile("rules.mw", RULES)?;
    for (name, native) in [("port", port as fn(u8, u16) -> u32), ("depth", depth)] {
        let (script, indirect) = (program.function::<(u8, u16), u32>(name)?, black_box(native));
        let round = |_| (nanoseconds(indirect), nanoseconds(|a, b| script.call((a, b)).unwrap_or(0)));
        let mut rounds: Vec<(f64, f64)> = (0..7).map(round).collect();
        rounds.sort_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)));
        let (theirs, ours) = rounds[rounds.len() / 2];
        println!("a call of {name}: {ours:.1} ns, {:.1} times a native indirect call's {theirs:.1} ns", ours / theirs);
    }

    let start = Instant::now();
    for round in 1..=10_000 {
        Engine::new().compile("rules.mw", RULES)?.function::<u32, String>("describe")?.call(round)?;
        if matches!(round, 100 | 1_000 | 10_000) {
            let each = 1e3 * start.elapsed().as_secs_f64() / f64::from(round);
            println!("after {round} reloads of {each:.1} ms: {} kB resident", resident_kilobytes()?);
        }
    }
    Ok(())
}
