//! Packages, targets and features, as cargo resolves them.
