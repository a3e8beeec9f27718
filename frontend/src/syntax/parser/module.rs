//! `mod`, inline and in files.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::attribute::Attributes;
use super::{Bodies, Kind, Origin, Outline, Parse, Parser, lexer};
use crate::syntax::ast::{Ident, ItemKind};
use crate::{Diagnostic, Source, limits};

/// Where the files of modules are looked for.
pub(super) struct Folders {
    /// That of the current module's children.
    children: PathBuf,
    /// The files that are being read, each for a `mod` in the one before.
    open: Vec<PathBuf>,
    read: usize,
}

impl Folders {
    pub(super) fn of(root: &Source) -> Self {
        Self {
            children: Path::new(root.name()).parent().map(Path::to_owned).unwrap_or_default(),
            open: Vec::new(),
            read: 0,
        }
    }
}

impl<'a> Parser<'a, '_> {
    pub(super) fn module(&mut self, attributes: Attributes<'a>) -> Parse<ItemKind<'a>> {
        self.bump();
        let name = self.ident()?;
        let scope = self.out.scopes.push(Outline { outer: Some(self.scope), module: Some(name.name.text()) });
        let is_in_file = self.eat(Kind::Semi);
        if is_in_file && (self.origin == Origin::Library || self.is_skimming) {
            return Ok(ItemKind::UnreadModule(name, scope));
        }
        let (outer, folder) = (std::mem::replace(&mut self.scope, scope), self.folders.children.clone());
        let read = if is_in_file {
            self.module_file(name, attributes.path)
        } else {
            self.folders.children.push(attributes.path.unwrap_or(name.name.text()));
            self.braced_items().map(|items| {
                self.out.items.extend(items);
                self.out.extents.push((self.since(name.span), scope));
            })
        };
        (self.scope, self.folders.children) = (outer, folder);
        read.map(|()| ItemKind::Module(name, scope))
    }

    fn module_file(&mut self, name: Ident<'a>, given: Option<&str>) -> Parse<()> {
        let own = self.folders.children.join(name.name.text());
        let candidates = match given {
            Some(path) => vec![Path::new(self.source.file_at(name.span.start).name()).with_file_name(path)],
            None => vec![own.with_extension("mw"), own.with_extension("rs"), own.join("mod.mw"), own.join("mod.rs")],
        };
        let (file, identity) = self.read_module(&candidates).map_err(|cause| {
            self.fail(Diagnostic::error(name.span, format!("cannot read the module `{}`: {cause}", name.name)))
        })?;
        let tokens =
            lexer::tokenize(file.text(), file.span().start, Bodies::Read).map_err(|error| self.fail(*error))?;
        self.folders.children = if given.is_some() { Path::new(file.name()).with_file_name("") } else { own };
        self.folders.open.push(identity);
        self.out.extents.push((file.span(), self.scope));
        self.with_tokens(tokens, |parser| parser.items(file.span()));
        self.folders.open.pop();
        Ok(())
    }

    /// The first of the files that exists, and its canonical path.
    fn read_module(&mut self, candidates: &[PathBuf]) -> Result<(&'a Source, PathBuf), String> {
        if !self.settings.may_read_modules {
            return Err("the host does not allow reading files".to_owned());
        }
        self.folders.read += 1;
        if self.folders.read > limits::MODULE_FILES {
            return Err(format!("the limit is {} files", limits::MODULE_FILES));
        }
        let Some(path) = candidates.iter().find(|path| path.is_file()) else {
            let names: Vec<String> = candidates.iter().map(|path| format!("`{}`", path.display())).collect();
            return Err(format!("there is no file {}", names.join(" or ")));
        };
        let failure = |cause: &dyn std::fmt::Display| format!("`{}`: {cause}", path.display());
        let identity = path.canonicalize().map_err(|error| failure(&error))?;
        if self.folders.open.contains(&identity)
            || Path::new(self.source.name()).canonicalize().is_ok_and(|root| root == identity)
        {
            return Err(failure(&"it includes itself"));
        }
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| failure(&error))?;
        let file = Source::decode(path.display().to_string(), bytes).and_then(|file| self.source.attach(file));
        Ok((file.map_err(|error| failure(&error))?, identity))
    }
}
