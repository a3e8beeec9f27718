//! The machine that code is for, and Cranelift's settings.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, SetError};
use target_lexicon::{Architecture, Triple};

/// Cranelift's own settings that can be changed. The runtime depends on the others.
const FREE_SETTINGS: [&str; 8] = [
    "opt_level",
    "regalloc_algorithm",
    "regalloc_checker",
    "enable_alias_analysis",
    "enable_licm",
    "enable_verifier",
    "enable_heap_access_spectre_mitigation",
    "enable_table_access_spectre_mitigation",
];

/// A fault reads return addresses from the stack, and lands where no indirect jump is expected.
const FIXED_FEATURES: [&str; 4] =
    ["sign_return_address", "sign_return_address_all", "sign_return_address_with_bkey", "use_bti"];

/// A machine and settings that are known to work together. By default it is this machine, with all that it has.
#[derive(Clone, Default)]
pub struct Backend {
    /// One for each [`Effort`], unless they are the default's.
    chosen: Option<[OwnedTargetIsa; 2]>,
    is_foreign: bool,
}

/// One of Cranelift's settings or of the processor's features, written `NAME=VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    name: String,
    value: String,
}

/// Cranelift's optimiser and its better register allocator are superlinear on huge functions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Full,
    Linear,
}

impl Backend {
    /// The version of Cranelift.
    pub const VERSION: &str = cranelift_codegen::VERSION;

    /// With a `target`, the processor has only the features that are set, and code can be listed but not run.
    ///
    /// # Errors
    ///
    /// In words, if the target or a setting is unknown, or the runtime or this processor cannot do with it.
    pub fn new(target: Option<&str>, settings: &[Setting]) -> Result<Self, String> {
        let triple =
            target.map(|name| name.parse::<Triple>().map_err(|error| format!("`{name}` is not a target: {error}")));
        let triple = triple.transpose()?;
        let chosen = [Effort::Full, Effort::Linear].map(|effort| make(triple.as_ref(), settings, effort));
        let [full, linear] = chosen;
        Ok(Self { chosen: Some([full?, linear?]), is_foreign: triple.is_some() })
    }

    /// Whether its code is x86-64.
    pub fn is_x86(&self) -> bool {
        self.isa(Effort::Full).is_ok_and(|isa| isa.triple().architecture == Architecture::X86_64)
    }

    /// Its target, and every setting in effect.
    pub fn describe(&self) -> (String, Vec<(&'static str, String)>) {
        let Ok(isa) = self.isa(Effort::Full) else { return Default::default() };
        let free = isa.flags().iter().filter(|flag| FREE_SETTINGS.contains(&flag.name));
        (isa.triple().to_string(), free.chain(isa.isa_flags()).map(|flag| (flag.name, flag.value_string())).collect())
    }

    pub(crate) fn is_foreign(&self) -> bool {
        self.is_foreign
    }

    pub(super) fn isa(&self, effort: Effort) -> Result<OwnedTargetIsa, String> {
        static DEFAULTS: [OnceLock<Result<OwnedTargetIsa, String>>; 2] = [const { OnceLock::new() }; 2];
        match &self.chosen {
            Some(chosen) => Ok(chosen[effort as usize].clone()),
            None => DEFAULTS[effort as usize].get_or_init(|| make(None, &[], effort)).clone(),
        }
    }
}

fn make(target: Option<&Triple>, settings: &[Setting], effort: Effort) -> Result<OwnedTargetIsa, String> {
    let mut machine = match target {
        None => cranelift_native::builder()
            .map_err(|reason| format!("{} is not supported: {reason}", target_lexicon::HOST))?,
        Some(triple)
            if matches!(triple.architecture, Architecture::X86_64 | Architecture::Aarch64(_))
                && triple.pointer_width().is_ok_and(|it| it.bits() == 64)
                && triple.endianness() == Ok(target_lexicon::Endianness::Little) =>
        {
            isa::lookup(triple.clone()).map_err(|error| format!("`{triple}` is not supported: {error}"))?
        }
        Some(triple) => {
            return Err(format!(
                "`{triple}` is not supported: the runtime needs a pinned register, which Cranelift has on x86-64 and AArch64"
            ));
        }
    };
    let (level, allocator) = if effort == Effort::Full { ("speed", "backtracking") } else { ("none", "single_pass") };
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", level),
        ("regalloc_algorithm", allocator),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        ("use_colocated_libcalls", "false"),
        ("is_pic", "false"),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    // macOS turns these on, and other processors have none of them.
    FIXED_FEATURES.iter().for_each(|name| _ = machine.set(name, "false"));
    let finish = |machine: &isa::Builder, flags: &settings::Builder| {
        machine.finish(settings::Flags::new(flags.clone())).map_err(|error| error.to_string())
    };
    let own = finish(&machine, &flags)?;
    for setting in settings {
        setting.apply(&mut flags, &mut machine)?;
    }
    let isa = if settings.is_empty() { own.clone() } else { finish(&machine, &flags)? };
    let is_lacking = |(wanted, had): &(settings::Value, settings::Value)| {
        target.is_none() && wanted.name.starts_with("has_") && wanted.as_bool() > had.as_bool()
    };
    match isa.isa_flags().into_iter().zip(own.isa_flags()).find(is_lacking) {
        Some((wanted, _)) => Err(format!("this processor lacks `{}`", wanted.name)),
        None => Ok(isa),
    }
}

impl Setting {
    fn apply(&self, flags: &mut settings::Builder, machine: &mut isa::Builder) -> Result<(), String> {
        let (name, value) = (&*self.name, &*self.value);
        let is_preset = machine.iter().any(|it| it.name == name && it.kind == settings::SettingKind::Preset);
        let result = match name {
            _ if FREE_SETTINGS.contains(&name) => flags.set(name, value),
            _ if FIXED_FEATURES.contains(&name) || flags.iter().any(|it| it.name == name) => {
                return Err(format!("`{name}` cannot be set: the runtime depends on it"));
            }
            _ if is_preset && value == "true" => machine.enable(name),
            _ if is_preset => Err(SetError::BadValue("true".to_owned())),
            _ => machine.set(name, value),
        };
        result.map_err(|error| match error {
            SetError::BadValue(expected) => format!("`{name}` cannot be `{value}`: expected {expected}"),
            _ => {
                let features = machine.iter().map(|it| it.name).filter(|name| name.starts_with("has_"));
                let known: Vec<&str> = FREE_SETTINGS.into_iter().chain(features).collect();
                format!("`{name}` is not a setting for this target; there are {}", known.join(", "))
            }
        })
    }
}

impl FromStr for Setting {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as opt_level=none")?;
        Ok(Self { name: name.to_owned(), value: value.to_owned() })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.name, self.value)
    }
}

impl fmt::Debug for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Backend").field(&self.describe()).finish()
    }
}
