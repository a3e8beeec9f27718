//! Interned names.

use std::fmt;
use std::hash::{Hash, Hasher};

use bumpalo::Bump;
use lasso::{Rodeo, Spur};
use rustc_hash::FxBuildHasher;
use unicode_normalization::UnicodeNormalization;

index_vec::define_index_type! {
    /// Which use of a macro wrote a name. A macro's own variables and labels are apart from its caller's.
    pub(crate) struct Mark = u32;
}

impl Mark {
    /// No macro did.
    pub(crate) const NONE: Self = Self::from_raw_unchecked(0);
}

/// An identifier. Names compare as integers, whatever macro wrote them.
#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    key: Spur,
    pub(crate) mark: Mark,
    text: &'a str,
}

pub(crate) struct Names<'a> {
    arena: &'a Bump,
    keys: Rodeo<Spur, FxBuildHasher>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(arena: &'a Bump) -> Self {
        Self { arena, keys: Rodeo::with_hasher(FxBuildHasher) }
    }

    /// As in Rust, an accented letter is the same name however it is encoded.
    pub(crate) fn intern(&mut self, text: &'a str) -> Name<'a> {
        let text = if text.is_ascii() { text } else { self.arena.alloc_str(&text.nfc().collect::<String>()) };
        Name { key: self.keys.get_or_intern(text), mark: Mark::NONE, text }
    }

    pub(crate) fn find(&self, text: &'a str) -> Option<Name<'a>> {
        self.keys.get(text).map(|key| Name { key, mark: Mark::NONE, text })
    }
}

impl<'a> Name<'a> {
    /// How it must be written, which for a keyword of any edition is with `r#`.
    pub(crate) fn written(self) -> String {
        const RESERVED: [&str; 14] = [
            "abstract", "become", "box", "do", "final", "gen", "macro", "override", "priv", "try", "typeof", "unsized",
            "virtual", "yield",
        ];
        let is_raw = super::lexer::is_keyword(self.text) || RESERVED.contains(&self.text);
        format!("{}{}", if is_raw { "r#" } else { "" }, self.text)
    }

    pub(crate) fn marked(self, mark: Mark) -> Self {
        Self { mark, ..self }
    }

    /// What tells one variable from another.
    pub(crate) fn hygienic(self) -> (Self, Mark) {
        (self, self.mark)
    }

    /// How it is spelt.
    pub fn text(self) -> &'a str {
        self.text
    }
}

impl PartialEq for Name<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Name<'_> {}

impl Hash for Name<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}
