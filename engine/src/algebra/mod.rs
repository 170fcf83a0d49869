//! The sums over cycles that grammars need: linear and polynomial systems with sparse,
//! non-negative coefficients.

mod components;
mod linear;
mod polynomial;

pub(crate) use components::{components, components_from};
pub(crate) use linear::{Scaled, SparseVector, solve_linear};
pub(crate) use polynomial::{Monomial, least_fixed_point};
