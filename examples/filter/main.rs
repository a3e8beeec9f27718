//! A packet filter whose rules are someone else's script. It reloads them when their file changes, and keeps the old
//! ones if the new will not do.
//!
//! ```text
//! cargo run --example filter -- examples/filter/rules.mw
//! ```

use std::error::Error;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use matchwood::{Call, Context, Engine, Instance, Method, Program, Value};

#[derive(Value, Clone, Copy, Debug)]
enum Protocol {
    Tcp,
    Udp,
}

#[derive(Value, Debug)]
struct Packet<'p> {
    source: [u8; 4],
    protocol: Protocol,
    port: u16,
    payload: &'p [u8],
}

#[derive(Value, Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Accept,
    Drop,
}

/// What the rules had to say about one packet.
#[derive(Default)]
struct Alerts(Vec<String>);

fn engine() -> Engine {
    Engine::new()
        .declare::<Packet<'_>>()
        .declare::<Verdict>()
        .constant("BURST", 3u64)
        .register("alert", |mut alerts: Context<'_, Alerts>, text: &str| {
            // What a host function keeps is outside the script's limits.
            if alerts.0.len() < 8 {
                alerts.0.push(text.chars().take(200).collect());
            }
        })
        .instance_type("Filter")
        .heap_limit(16 << 20)
        .stack_limit(256 << 10)
        .time_limit(Duration::from_millis(250))
        .constant_limit(16 << 20)
        .compile_time_limit(Duration::from_secs(30))
}

/// One version of the rules, with its state.
struct Rules {
    program: Program,
    judge: Method<(&'static Packet<'static>, u64), Verdict>,
    state: Instance,
}

impl Rules {
    fn load(name: &str, text: &[u8]) -> Result<Self, matchwood::Error> {
        let program = engine().compile(name, text)?;
        Ok(Self { judge: program.method("Filter::judge")?, state: program.instance("Filter::new", ())?, program })
    }

    fn judge(&mut self, packet: &Packet<'_>, second: u64, alerts: &mut Alerts) -> Result<Verdict, matchwood::Error> {
        if self.state.is_poisoned() {
            self.state = self.program.instance("Filter::new", ())?;
        }
        self.judge.call_with(&mut self.state, (packet, second), Call::new().context(alerts))
    }
}

struct Filter {
    path: PathBuf,
    /// The file as it was last read, whether it compiled or not.
    text: Vec<u8>,
    rules: Rules,
}

impl Filter {
    fn open(path: PathBuf) -> Result<Self, Box<dyn Error>> {
        let text = std::fs::read(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        Ok(Self { rules: Rules::load(&path.to_string_lossy(), &text)?, path, text })
    }

    /// Whether there are new rules. After an error the old ones go on, with their state.
    fn reload(&mut self) -> Result<bool, Box<dyn Error>> {
        let text = std::fs::read(&self.path)?;
        if text == self.text {
            return Ok(false);
        }
        self.text = text;
        self.rules = Rules::load(&self.path.to_string_lossy(), &self.text)?;
        Ok(true)
    }

    /// A packet on which the rules fail is dropped.
    fn judge(&mut self, packet: &Packet<'_>, second: u64) -> (Verdict, Alerts) {
        let mut alerts = Alerts::default();
        let verdict = self.rules.judge(packet, second, &mut alerts).unwrap_or_else(|error| {
            alerts.0.push(error.to_string());
            Verdict::Drop
        });
        (verdict, alerts)
    }
}

const TRAFFIC: [Packet<'_>; 4] = [
    Packet { source: [203, 0, 113, 7], protocol: Protocol::Tcp, port: 22, payload: b"SSH-2.0" },
    Packet { source: [198, 51, 100, 2], protocol: Protocol::Tcp, port: 80, payload: b"GET / HTTP/1.1" },
    Packet { source: [203, 0, 113, 7], protocol: Protocol::Tcp, port: 22, payload: b"SSH-2.0" },
    Packet { source: [198, 51, 100, 9], protocol: Protocol::Udp, port: 53, payload: &[0; 1400] },
];

fn main() {
    let path = std::env::args_os().nth(1).map_or_else(|| "examples/filter/rules.mw".into(), PathBuf::from);
    let (start, mut filter) = match Filter::open(path) {
        Ok(filter) => (Instant::now(), filter),
        Err(error) => {
            eprintln!("{error}");
            std::process::exit(1)
        }
    };
    for packet in TRAFFIC.iter().cycle() {
        match filter.reload() {
            Ok(true) => println!("reloaded the rules"),
            Ok(false) => {}
            Err(error) => eprintln!("{error}\nkeeping the old rules"),
        }
        let (verdict, alerts) = filter.judge(packet, start.elapsed().as_secs());
        println!("{:?} {:?} {}: {verdict:?} {}", packet.source, packet.protocol, packet.port, alerts.0.join("; "));
        std::thread::sleep(Duration::from_millis(200));
    }
}

#[test]
fn it_rations_reloads_and_survives() -> Result<(), Box<dyn Error>> {
    use Verdict::{Accept, Drop};
    let (file, rules) = (tempfile::NamedTempFile::new()?, include_str!("rules.mw"));
    std::fs::write(&file, rules)?;
    let mut filter = Filter::open(file.path().to_owned())?;
    assert_eq!(
        [0, 0, 0, 0, 1].map(|second| filter.judge(&TRAFFIC[0], second).0),
        [Accept, Accept, Accept, Drop, Accept]
    );

    std::fs::write(&file, rules.replace("_ => Verdict::Drop,", ""))?;
    assert!(filter.reload().is_err_and(|error| error.to_string().contains("non-exhaustive")));
    assert_eq!(filter.judge(&TRAFFIC[0], 1).1.0, ["[203, 0, 113, 7] is over its limit"]);

    std::fs::write(&file, rules.replace("_ => Verdict::Drop,", "_ => loop {}"))?;
    assert!(filter.reload()?);
    assert_eq!([3, 1].map(|index| filter.judge(&TRAFFIC[index], 1).0), [Drop, Accept]);
    Ok(())
}
