//! The library as a whole, for its tests and its reference page.

use std::collections::BTreeMap;

use super::Program;
use crate::Diagnostic;
use crate::resolve::Member;

impl<'a> Program<'a> {
    /// Checks all of the library, and returns what is wrong with it, each with the function that it is in.
    pub fn check_library(&mut self) -> Vec<(String, Diagnostic)> {
        self.items.read_library();
        let mut errors: Vec<(String, Diagnostic)> =
            self.items.diagnostics.drain(..).map(|error| (String::new(), error)).collect();
        for id in self.impls.indices() {
            let header = self.items.header(id);
            if let (Some(bound), None) = (header.bound, self.impls[id].declares) {
                self.items.check_members(id, bound);
            }
            errors
                .extend(self.items.diagnostics.drain(..).map(|error| (format!("impl for {}", header.self_ty), error)));
        }
        for id in self.functions() {
            self.items.signature(id);
            self.body(id);
            let name = format!(
                "{}::{}",
                self.function(id).env.self_ty.map_or(String::new(), |ty| ty.to_string()),
                self.function(id).name
            );
            errors.extend(self.items.diagnostics.drain(..).map(|error| (name.clone(), error)));
        }
        errors
    }

    /// The library's modules, types and traits, each with the public names in it.
    pub fn library_names(&mut self) -> BTreeMap<String, Vec<&'a str>> {
        self.items.read_library();
        let mut names: BTreeMap<String, Vec<&'a str>> = self.items.standard_modules().into_iter().collect();
        for id in self.impls.indices() {
            let header = self.items.header(id);
            let owner = match (self.impls[id].declares, header.bound) {
                (Some(declared), _) => format!("trait {}", self.traits[declared].ident.name),
                (None, None) => header.self_ty.to_string(),
                (None, Some(_)) => continue,
            };
            let public = self
                .items
                .members(id)
                .iter()
                .filter(|member| matches!(member.1, Member::Function { is_public: true, .. }));
            let public: Vec<&'a str> = public.map(|member| member.0.text()).collect();
            names.entry(owner).or_default().extend(public);
        }
        names.retain(|_, names| {
            names.sort_unstable();
            names.dedup();
            !names.is_empty()
        });
        names
    }
}
