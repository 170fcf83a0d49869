//! The sums over cycles that grammars need: linear and polynomial systems with sparse,
//! non-negative coefficients.

mod components;
mod linear;
mod path_sums;
mod polynomial;

pub(crate) use components::{components, components_from};
pub(crate) use linear::{SparseVector, solve_linear};
pub(crate) use path_sums::PathSums;
pub(crate) use polynomial::{Monomial, least_fixed_point};
