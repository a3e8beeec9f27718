//! `#[derive(Value)]`. Use it through the `matchwood` crate.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Fields, Ident, parse_macro_input, parse_quote};

/// Lets a struct or an enum cross to and from scripts. Unless `Engine::declare` does so for it, the script declares
/// a type with the same name, and the same variants and fields in the same order.
#[proc_macro_derive(Value)]
pub fn derive_value(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(&parse_macro_input!(input as DeriveInput)).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// A variant of an enum, or a whole struct.
struct Variant<'a> {
    name: &'a Ident,
    path: TokenStream,
    fields: &'a Fields,
}

fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let name = &input.ident;
    let (variants, is_enum): (Vec<Variant<'_>>, bool) = match &input.data {
        Data::Struct(data) => (vec![Variant { name, path: quote!(Self), fields: &data.fields }], false),
        Data::Enum(data) => {
            let variants = data.variants.iter().map(|syn::Variant { ident, fields, .. }| Variant {
                name: ident,
                path: quote!(Self::#ident),
                fields,
            });
            (variants.collect(), true)
        }
        Data::Union(_) => return Err(syn::Error::new_spanned(name, "a `union` cannot cross to a script")),
    };
    let with_bound = |bound: TokenStream| {
        let mut generics = input.generics.clone();
        generics.type_params_mut().for_each(|param| param.bounds.push(parse_quote!(#bound)));
        generics
    };
    let (sent, owned) = (with_bound(quote!(::matchwood::Value)), with_bound(quote!(::matchwood::OwnedValue)));
    let ((sent, type_args, where_clause), (owned, ..)) = (sent.split_for_impl(), owned.split_for_impl());
    let (text, params) = (name.unraw().to_string(), input.generics.type_params().map(|param| &param.ident));
    let descriptions = variants.iter().map(Variant::description);
    let encodings = variants.iter().zip(0u64..).map(|(variant, tag)| variant.encoding(is_enum.then_some(tag)));
    let literals = variants.iter().map(|variant| variant.literal(is_enum.then_some(&text)));
    let decodings = variants.iter().zip(0u64..).map(|(variant, tag)| variant.decoding(tag));
    let tag = if is_enum { quote!(decoder.word()?) } else { quote!(0) };
    // A type that borrows can only be sent.
    let decoding = input.generics.lifetimes().next().is_none().then(|| {
        quote! {
            impl #owned ::matchwood::OwnedValue for #name #type_args #where_clause {
                fn decode(decoder: &mut ::matchwood::__private::Decoder<'_>) -> ::core::option::Option<Self> {
                    match #tag { #(#decodings,)* _ => ::core::option::Option::None }
                }
            }
        }
    });
    Ok(quote! {
        impl #sent ::matchwood::Value for #name #type_args #where_clause {
            fn describe() -> ::matchwood::__private::Type {
                ::matchwood::__private::Type::Named {
                    name: #text,
                    args: ::std::vec![#(<#params as ::matchwood::Value>::describe()),*],
                    is_enum: #is_enum,
                    variants: || ::std::vec![#(#descriptions),*],
                }
            }

            #[inline]
            fn encode(&self, writer: &mut ::matchwood::__private::Writer<'_>) {
                match *self { #(#encodings)* }
            }

            fn literal(&self, _: ::matchwood::__private::Holding) -> ::core::option::Option<::std::string::String> {
                match *self { #(#literals,)* }
            }
        }
        #decoding
    })
}

impl Variant<'_> {
    fn labels(&self) -> impl Iterator<Item = String> {
        self.fields.members().map(|member| match member {
            syn::Member::Named(name) => name.unraw().to_string(),
            syn::Member::Unnamed(index) => index.index.to_string(),
        })
    }

    /// A pattern for it, and the names that it binds.
    fn pattern(&self) -> (TokenStream, Vec<Ident>) {
        let (path, members) = (&self.path, self.fields.members());
        let names: Vec<Ident> = (0..self.fields.len()).map(|index| format_ident!("field{index}")).collect();
        (quote!(#path { #(#members: ref #names),* }), names)
    }

    fn description(&self) -> TokenStream {
        let (name, labels, types) =
            (self.name.unraw().to_string(), self.labels(), self.fields.iter().map(|field| &field.ty));
        quote!((#name, ::std::vec![#((#labels, <#types as ::matchwood::Value>::describe())),*]))
    }

    fn encoding(&self, tag: Option<u64>) -> TokenStream {
        let ((pattern, names), tag) = (self.pattern(), tag.into_iter());
        quote!(#pattern => { #(writer.word(#tag);)* #(::matchwood::Value::encode(#names, writer);)* })
    }

    fn literal(&self, owner: Option<&String>) -> TokenStream {
        let ((pattern, names), labels) = (self.pattern(), self.labels());
        let path = format!("{}r#{}", owner.map_or(String::new(), |owner| format!("{owner}::")), self.name.unraw());
        let owned = quote!(::matchwood::__private::Holding::Owned);
        quote!(#pattern => ::matchwood::__private::construction(#path, &[#((#labels, ::matchwood::Value::literal(#names, #owned))),*]))
    }

    fn decoding(&self, tag: u64) -> TokenStream {
        let (path, members) = (&self.path, self.fields.members());
        quote!(#tag => ::core::option::Option::Some(#path { #(#members: ::matchwood::OwnedValue::decode(decoder)?),* }))
    }
}
