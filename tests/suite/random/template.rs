//! Programs that grow from templates. `$T` is an expression of type `T`, `$B` a block of statements, and `@t` one of
//! the two variables of type `T`.

use fastrand::Rng;

/// For one kind, the templates that end the recursion, and those that go on.
pub(super) type Templates = (&'static [&'static str], &'static [&'static str]);

pub(super) fn expand(rng: &mut Rng, templates: fn(char) -> Templates, template: &str, depth: u32) -> String {
    let (mut text, mut characters) = (String::new(), template.chars());
    while let Some(character) = characters.next() {
        match (character, characters.clone().next()) {
            ('@', Some(name)) if name != ' ' => text += &format!("{}{}", characters.next().unwrap(), rng.u32(..2)),
            ('$', Some(kind)) => {
                characters.next();
                let (ends, continues) = templates(kind);
                for _ in 0..if kind == 'B' { 2 } else { 1 } {
                    let choices = if depth == 0 || rng.u32(..4) == 0 { ends } else { continues };
                    let chosen = choices[rng.usize(..choices.len())];
                    text += &expand(rng, templates, chosen, depth.saturating_sub(1));
                }
            }
            _ => text.push(character),
        }
    }
    text
}
