//! Items and the names that lead to them.
