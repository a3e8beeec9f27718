//! The calls of `bench/embedding.rs`, of Roto and Rhai. Each starts from the host's own `&str`, `&[u8]` or struct.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use roto::{FileTree, List, RotoString, Val, library};

const PATH: &str = "/api/v1/users/1234/orders?page=2";
const PACKET: [u8; 1500] = [0x45; _];
const FLOW: Flow = Flow { source: 1, destination: 2, protocol: 6, port: 443 };

#[derive(Clone, Copy, PartialEq)]
struct Flow {
    source: u32,
    destination: u32,
    protocol: u8,
    port: u16,
}

/// Prints the best of several rounds of a call that must give `true`.
fn report(name: &str, mut call: impl FnMut() -> bool) {
    const CALLS: u32 = 50_000;
    let round = |_| {
        let start = Instant::now();
        (0..CALLS).for_each(|_| assert!(call()));
        1e9 * start.elapsed().as_secs_f64() / f64::from(CALLS)
    };
    println!("{name}: {:.1} ns", (0..15).map(round).fold(f64::INFINITY, f64::min));
}

pub fn roto() -> Result<(), Box<dyn Error>> {
    let source = r#"
        fn port(protocol: u8, port: u16) -> u32 {
            if protocol == 6 && (port == 80 || port == 443) { 1 }
            else if protocol == 17 && port == 53 { 2 } else if port < 1024 { 3 } else { 0 }
        }
        fn is_api(path: String) -> bool { path.starts_with("/api/") }
        fn is_v4(packet: List[u8]) -> bool { match packet.get(0) { Some(first) => first == 69, None => false, } }
        fn is_web(flow: Flow) -> bool { flow.protocol() == 6 && flow.port() == 443 }"#;
    let runtime = roto::Runtime::from_lib(library! {
        #[copy] type Flow = Val<Flow>;
        impl Val<Flow> {
            fn protocol(flow: Val<Flow>) -> u8 { flow.protocol }
            fn port(flow: Val<Flow>) -> u16 { flow.port }
        }
    })
    .map_err(|error| error.to_string())?;
    let mut package = FileTree::test_file("calls.roto", source, 0).compile(&runtime).map_err(|it| it.to_string())?;
    let port = package.get_function::<fn(u8, u16) -> u32>("port")?;
    let is_api = package.get_function::<fn(RotoString) -> bool>("is_api")?;
    let is_v4 = package.get_function::<fn(List<u8>) -> bool>("is_v4")?;
    let is_web = package.get_function::<fn(Val<Flow>) -> bool>("is_web")?;
    report("Roto, two scalars", || port.call(black_box(6), black_box(443)) == 1);
    report("Roto, a string of 32 bytes", || is_api.call(black_box(PATH).into()));
    report("Roto, a packet of 1,500 bytes", || is_v4.call(black_box(&PACKET[..]).into()));
    report("Roto, a struct of four fields", || is_web.call(Val(black_box(FLOW))));
    Ok(())
}

pub fn rhai() -> Result<(), Box<dyn Error>> {
    let source = r#"
        fn port(protocol, port) {
            if protocol == 6 && (port == 80 || port == 443) { 1 }
            else if protocol == 17 && port == 53 { 2 } else if port < 1024 { 3 } else { 0 }
        }
        fn is_api(path) { path.starts_with("/api/") }
        fn is_v4(packet) { packet[0] == 0x45 }
        fn is_web(flow) { flow.protocol == 6 && flow.port == 443 }"#;
    let mut engine = rhai::Engine::new();
    engine.register_get("protocol", |flow: &mut Flow| i64::from(flow.protocol));
    engine.register_get("port", |flow: &mut Flow| i64::from(flow.port));
    let (tree, scope) = (engine.compile(source)?, &mut rhai::Scope::new());
    report("Rhai, two scalars", || engine.call_fn(scope, &tree, "port", black_box((6i64, 443i64))).ok() == Some(1i64));
    report("Rhai, a string of 32 bytes", || {
        engine.call_fn(scope, &tree, "is_api", (black_box(PATH),)).unwrap_or(false)
    });
    report("Rhai, a packet of 1,500 bytes", || {
        engine.call_fn(scope, &tree, "is_v4", (black_box(&PACKET).to_vec(),)).unwrap_or(false)
    });
    report("Rhai, a struct of four fields", || {
        engine.call_fn(scope, &tree, "is_web", (black_box(FLOW),)).unwrap_or(false)
    });
    Ok(())
}
