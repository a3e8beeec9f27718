//! Where the command is.

use std::ffi::OsString;

/// `MATCHWOOD_COMMAND` names a stand-in, such as a script that starts it in an emulator.
pub(crate) fn path() -> OsString {
    std::env::var_os("MATCHWOOD_COMMAND").unwrap_or(env!("CARGO_BIN_EXE_matchwood").into())
}
