//! Reads the trait and the type of a plain impl, without parsing its header.
//!
//! ```ignore
//! impl<T> Read for Host<T> {} // `Read` and `Host`
//! impl<T> Read for T {}       // not plain
//! ```

use super::item_bounds::skip_angles;
use crate::{ast::*, tokens::*};

/// The paths of `impl<..> Trait<..> for Type<..>`, without their arguments. The type is no parameter of the impl.
pub struct ImplPaths {
    pub of_trait: Option<Path>,
    pub self_ty: Path,
}

impl Impl {
    /// None if the header has any other form, or if a macro's model has changed it.
    pub fn paths(&self) -> Option<ImplPaths> {
        let mut cursor = Cursor::new(self.header.written()?);
        cursor.eat_word("impl").then_some(())?;
        let start = cursor;
        skip_angles(&mut cursor);
        let generics = start.until(cursor).rest();
        let first = path(&mut cursor)?;
        let (of_trait, self_ty) =
            if cursor.eat_word("for") { (Some(first), path(&mut cursor)?) } else { (None, first) };
        let may_be_parameter = self_ty.root == PathRoot::Relative
            && generics.iter().any(|token| token.name().is_some() && token.name() == self_ty.names().next());
        (!may_be_parameter && (cursor.is_empty() || cursor.word() == "where"))
            .then_some(ImplPaths { of_trait, self_ty })
    }
}

fn path(cursor: &mut Cursor) -> Option<Path> {
    // `dyn ::path` would pass for a path.
    let path = cursor.simple_path().ok().filter(|path| path.names().next().is_some_and(|first| first != "dyn"))?;
    skip_angles(cursor);
    Some(path)
}
