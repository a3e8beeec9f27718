//! The names by which types and trees refer to items.

index_vec::define_index_type! {
    /// A struct or an enum.
    pub struct AdtId = u32;
}

index_vec::define_index_type! {
    /// A function or a method, with all its clauses.
    pub struct FunctionId = u32;
}

index_vec::define_index_type! {
    /// An operation of an interface.
    pub struct OperationId = u32;
}

index_vec::define_index_type! {
    /// A trait.
    pub struct TraitId = u32;
}
