//! The functions through which a program reaches the world, each only if its sandbox allows it.

use std::time::{Instant, SystemTime};

use super::{Bytes, by_name, give};
use crate::runtime::heap::Buffer;
use crate::runtime::world::Writing;
use crate::runtime::{Context, Stop};

pub(super) fn named(name: &str) -> Option<usize> {
    by_name!(name: exit_program argument_count argument has_variable variable read_clock read_file write_file read_input peek_input
        consume_input last_error print_bytes flush_output)
}

fn allowed(is_allowed: bool, what: &'static str) -> Result<(), Stop> {
    if is_allowed { Ok(()) } else { Err(Stop::Denied(what)) }
}

extern "C" fn exit_program(context: &mut Context, code: u64, site: u64) {
    context.attempt(Some(site as u32), |context| {
        Err(if context.sandbox().may_exit { Stop::Exit(code as i32) } else { Stop::Denied("`std::process::exit`") })
    })
}

fn arguments<'s>(context: &Context) -> Result<&'s [String], Stop> {
    context.sandbox().arguments.as_deref().ok_or(Stop::Denied("reading the arguments"))
}

extern "C" fn argument_count(context: &mut Context, site: u64) -> usize {
    context.attempt(Some(site as u32), |context| arguments(context)).len()
}

extern "C" fn argument(context: &mut Context, index: usize, site: u64) -> *mut Buffer {
    give(context, site, |context| Ok(arguments(context)?.get(index).map_or("", String::as_str)))
}

extern "C" fn read_file(context: &mut Context, path: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |context| context.read_file(path.text()))
}

extern "C" fn write_file(context: &mut Context, path: Bytes, bytes: Bytes, how: u64, site: u64) {
    let how = [Writing::Create, Writing::Append, Writing::Remove][how.min(2) as usize];
    context.attempt(Some(site as u32), |context| {
        allowed(context.sandbox().may_write_files, "writing files")
            .and_then(|()| context.write_file(path.text(), bytes.get(), how))
    });
}

fn environment(context: &mut Context, name: Bytes) -> Result<Option<String>, Stop> {
    allowed(context.sandbox().may_read_environment, "reading the environment")?;
    context.charge(name.1)?;
    context.shield().run(|| std::env::var(name.text()).ok())
}

extern "C" fn has_variable(context: &mut Context, name: Bytes, site: u64) -> u64 {
    context.attempt(Some(site as u32), |context| Ok(environment(context, name)?.is_some())).into()
}

extern "C" fn variable(context: &mut Context, name: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |context| Ok(environment(context, name)?.unwrap_or_default()))
}

/// Nanoseconds since 1970, or else since some fixed moment.
extern "C" fn read_clock(context: &mut Context, is_calendar: u64, site: u64) -> u64 {
    static START: std::sync::OnceLock<Instant> = std::sync::OnceLock::new();
    context.attempt(Some(site as u32), |context| allowed(context.sandbox().may_read_clock, "reading the clock"));
    let elapsed = if is_calendar == 0 {
        START.get_or_init(Instant::now).elapsed()
    } else {
        SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
    };
    elapsed.as_nanos() as u64
}

/// Up to the delimiter, if that is a byte, and else to the end.
extern "C" fn read_input(context: &mut Context, delimiter: u64, site: u64) -> *mut Buffer {
    give(context, site, |context| context.read_input(u8::try_from(delimiter).ok()))
}

extern "C" fn peek_input(context: &mut Context, most: usize, site: u64) -> *mut Buffer {
    give(context, site, |context| context.peek_input(most))
}

extern "C" fn consume_input(context: &mut Context, count: usize, site: u64) {
    context.attempt(Some(site as u32), |context| context.consume_input(count));
}

/// Its `Display`, its `Debug` or the name of its kind. Each is empty if all went well.
extern "C" fn last_error(context: &mut Context, form: u64, site: u64) -> *mut Buffer {
    let describe = |error: &std::io::Error| match form {
        0 => error.to_string(),
        1 => format!("{error:?}"),
        _ => format!("{:?}", error.kind()),
    };
    give(context, site, |context| {
        context.shield().run(|| context.last_error.as_ref().map(describe).unwrap_or_default())
    })
}

extern "C" fn print_bytes(context: &mut Context, bytes: Bytes, is_error: u64, site: u64) {
    context.attempt(Some(site as u32), |context| {
        if is_error == 0 {
            return context.print(bytes.get());
        }
        context.flush().and_then(|()| context.eprint(bytes.get())).and_then(|()| context.watch.check())
    });
}

extern "C" fn flush_output(context: &mut Context, site: u64) {
    context.attempt(Some(site as u32), |context| context.flush().and_then(|()| context.watch.check()));
}
