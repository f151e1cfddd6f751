//! What the checker is told of the types of a definition's parameters and result.
//!
//! ```ignore
//! fn load(path: &Path) -> io::Result<Box<dyn Plugin>>  // a file; a `Result` of code
//! fn fill(buffer: &mut Vec<u8>) -> bool                // plain data, one pointer away; a boolean
//! ```

use crate::lower::{Held, Program};
use sysm_calculus::DefId;
use sysm_calculus::frontend::{Parameter, Signature};
use sysm_semantics::types::{Ty, TyKind};

pub fn of(program: &Program, def: DefId) -> Signature {
    let info = program.info(def);
    let is_future = |ty: Ty| program.types.future_output(ty).is_some();
    let parameter = |declared: &crate::lower::Parameter| Parameter {
        is_receiver: declared.name == "self",
        pointer_depth: program.indirections(declared.ty),
        is_file: mentions(program, declared.ty, &["Path", "PathBuf", "OsStr", "OsString", "File"]),
        is_bytes: mentions(program, declared.ty, &["u8", "Bytes"]),
        is_plain_data: is_plain_data(program, declared.ty),
    };
    Signature {
        params: info.params.iter().map(parameter).collect(),
        output: program.shape(info.output),
        may_return_future: is_future(info.output)
            || program.holds(info.output).iter().any(|held| matches!(held, Held::Dynamic(ty) if is_future(*ty))),
        may_pass_code: info.params.iter().map(|it| it.ty).chain([info.output]).any(|ty| may_hold_code(program, ty)),
        sends_on_channel: program.sends_on_channel(&info),
    }
}

/// What a dependency's type holds may be out of sight, and a raw pointer can lead to anything.
fn may_hold_code(program: &Program, ty: Ty) -> bool {
    let items = program.items();
    program.holds(ty).iter().any(|held| match held {
        Held::Adt(ty) => matches!(ty.kind(), TyKind::Adt(item, _)
            if !items[item].krate.is_std() && !items.workspace().is_member(items[item].krate)),
        Held::Code(_) | Held::Dynamic(_) | Held::Unknown => true,
    })
}

fn mentions(program: &Program, ty: Ty, names: &[&str]) -> bool {
    program.types.display(ty).split(|it: char| !it.is_alphanumeric()).any(|word| names.contains(&word))
}

fn is_plain_data(program: &Program, ty: Ty) -> bool {
    let is_buffer = |ty: &Ty| matches!(ty.kind(), TyKind::Adt(item, _) if ["String", "Vec", "Global"].contains(&program.items()[item].name.as_str()));
    program.holds(ty).iter().all(|held| matches!(held, Held::Adt(ty) if is_buffer(ty)))
}
