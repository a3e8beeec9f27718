//! What a reader needs in order to repeat a comparison.

use matchwood_jit::Backend;
use serde_json::{Map, Value, json};

use super::Plan;
use crate::rustc;

pub(super) fn describe(plan: &Plan) -> Value {
    let (target, settings) = Backend::default().describe();
    let settings: Map<String, Value> =
        settings.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect();
    let with_rustc = |value: &dyn Fn() -> Value| if plan.with_rustc { value() } else { Value::Null };
    json!({
        "cpu": cpu(),
        "cores": std::thread::available_parallelism().ok(),
        "target": target,
        "versions": {
            "matchwood": env!("CARGO_PKG_VERSION"),
            "cranelift": Backend::VERSION,
            "rustc": with_rustc(&|| json!(rustc::version())),
        },
        "settings": {
            "cranelift": settings,
            "rustc": with_rustc(&|| json!(rustc::CODE_FLAGS)),
            "debug_build": cfg!(debug_assertions),
            "least_runs": plan.runs,
            "budget_s": plan.budget.as_secs_f64(),
            "confidence": 0.95,
            "arguments": plan.arguments,
        },
    })
}

/// The processor's name, as far as the system tells it.
pub(super) fn cpu() -> String {
    let from_linux = || {
        let text = std::fs::read_to_string("/proc/cpuinfo").ok()?;
        let field = |name: &str| text.lines().find_map(|line| Some(line.strip_prefix(name)?.split_once(':')?.1.trim()));
        let arm = || Some(format!("implementer {}, part {}", field("CPU implementer")?, field("CPU part")?));
        field("model name").map(str::to_owned).or_else(arm)
    };
    let from_macos = || {
        let output = std::process::Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    from_linux().or_else(from_macos).unwrap_or_else(|| std::env::consts::ARCH.to_owned())
}
