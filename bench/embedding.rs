//! What embedding costs: calls, with and without data, and memory over many reloads. It needs Linux's `/proc`.
//!
//! `bench/peers/src/calls.rs` makes the first four calls of Roto and Rhai.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use matchwood::{Engine, Value};

const RULES: &str = r#"
fn port(protocol: u8, port: u16) -> u32 {
    match (protocol, port) { (6, 80 | 443) => 1, (17, 53) => 2, (_, ..1024) => 3, _ => 0 }
}
fn describe(n: u32) -> String { format!("class {n}") }"#;

const WITH_DATA: &str = r#"
fn depth(level: u8, size: u16) -> u32 { if level < 7 { size as u32 } else { depth(level - 1, size) / 2 } }
fn is_api(path: &str) -> bool { path.starts_with("/api/") }
fn is_v4(packet: &[u8]) -> bool { matches!(packet, [0x45, ..]) }
fn is_web(flow: Flow) -> bool { flow.protocol == 6 && flow.port == 443 }
fn first(words: &[u32]) -> u32 { words[0] }
fn colour(n: usize) -> usize { let names = std::hint::black_box(["red", "green"].to_vec()); names[n % 2].len() }
struct Count(u64);
impl Count { fn new() -> Self { Self(0) } fn add(&mut self, n: u64) -> u64 { self.0 += n; self.0 } }"#;

#[derive(Value, Clone, Copy)]
struct Flow {
    source: u32,
    destination: u32,
    protocol: u8,
    port: u16,
}

fn port(protocol: u8, port: u16) -> u32 {
    match (protocol, port) {
        (6, 80 | 443) => 1,
        (17, 53) => 2,
        (_, ..1024) => 3,
        _ => 0,
    }
}

/// The best of several rounds.
fn nanoseconds<T>(mut call: impl FnMut() -> T) -> f64 {
    const CALLS: u32 = 1_000_000;
    let round = |_| {
        let start = Instant::now();
        (0..CALLS).for_each(|_| _ = black_box(call()));
        1e9 * start.elapsed().as_secs_f64() / f64::from(CALLS)
    };
    (0..15).map(round).fold(f64::INFINITY, f64::min)
}

fn calls() -> Result<(), matchwood::Error> {
    let program =
        Engine::new().declare::<Flow>().instance_type("Count").compile("rules.mw", [RULES, WITH_DATA].concat())?;
    let (scalar, recursive) =
        (program.function::<(u8, u16), u32>("port")?, program.function::<(u8, u16), u32>("depth")?);
    let (text, bytes) = (program.function::<&str, bool>("is_api")?, program.function::<&[u8], bool>("is_v4")?);
    let (record, numbers) = (program.function::<Flow, bool>("is_web")?, program.function::<&[u32], u32>("first")?);
    let (add, mut count) = (program.method::<u64, u64>("Count::add")?, program.instance("Count::new", ())?);
    let (path, long, packet, words) =
        ("/api/v1/users/1234/orders?page=2", "é".repeat(750), vec![0x45u8; 1500], vec![7u32; 375]);
    let (flow, native, mut copy) =
        (Flow { source: 1, destination: 2, protocol: 6, port: 443 }, black_box(port as fn(u8, u16) -> u32), [0; 1500]);
    let rows = [
        ("two scalars", nanoseconds(|| scalar.call(black_box((6, 443))).unwrap_or(0))),
        ("a string of 32 bytes", nanoseconds(|| text.call(black_box(path)).unwrap_or(false))),
        ("a packet of 1,500 bytes", nanoseconds(|| bytes.call(black_box(&packet)).unwrap_or(false))),
        ("a struct of four fields", nanoseconds(|| record.call(black_box(flow)).unwrap_or(false))),
        ("a string of 1,500 bytes", nanoseconds(|| text.call(black_box(&long)).unwrap_or(false))),
        ("375 of `u32`", nanoseconds(|| numbers.call(black_box(&words)).unwrap_or(0))),
        ("two scalars, if it may recurse", nanoseconds(|| recursive.call(black_box((6, 443))).unwrap_or(0))),
        ("an instance and a scalar", nanoseconds(|| add.call(&mut count, black_box(1)).unwrap_or(0))),
        ("(a native indirect call)", nanoseconds(|| native(black_box(6), black_box(443)))),
        ("(a copy of 1,500 bytes)", nanoseconds(|| black_box(&mut copy).copy_from_slice(black_box(&packet)))),
    ];
    rows.iter().for_each(|(name, time)| println!("Matchwood, {name}: {time:.1} ns"));

    let colour = program.function::<usize, usize>("colour")?;
    let slowest = |threads: usize| {
        std::thread::scope(|scope| {
            let all: Vec<_> =
                (0..threads).map(|_| scope.spawn(|| nanoseconds(|| colour.call(1).unwrap_or(0)))).collect();
            all.into_iter().filter_map(|thread| thread.join().ok()).fold(0.0, f64::max)
        })
    };
    println!("a call that copies constants: {:.1} ns on one thread, {:.1} ns on each of two", slowest(1), slowest(2));
    Ok(())
}

fn resident_kilobytes() -> Result<u64, Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    calls()?;
    let start = Instant::now();
    for round in 1..=5_000 {
        Engine::new().compile("rules.mw", RULES)?.function::<u32, String>("describe")?.call(round)?;
        if matches!(round, 100 | 5_000) {
            let each = 1e3 * start.elapsed().as_secs_f64() / f64::from(round);
            println!("after {round} reloads of {each:.1} ms: {} kB resident", resident_kilobytes()?);
        }
    }
    Ok(())
}
