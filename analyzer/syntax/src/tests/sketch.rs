//! Shows a tree in a line, with every grouping spelt out.

use crate::ast::*;

fn list<T>(things: &[T], show: impl Fn(&T) -> String) -> String {
    things.iter().map(show).collect::<Vec<_>>().join(", ")
}

pub fn stmts(stmts: &[Stmt]) -> String {
    let semi = |has_semi: &bool| if *has_semi { ";" } else { "" };
    let show = |stmt: &Stmt| match stmt {
        Stmt::Let(it) => format!(
            "let {}{};",
            pat(&it.pat),
            it.init.iter().map(|init| format!(" = {}", expr(init))).collect::<String>()
        ),
        Stmt::Item(it) => format!("item {}", it.name().unwrap_or_default()),
        Stmt::Expr { expr: it, has_semi } => expr(it) + semi(has_semi),
        Stmt::Macro { call, has_semi } => format!("{}!{}", call.path, semi(has_semi)),
    };
    stmts.iter().map(show).collect::<Vec<_>>().join(" ")
}

pub fn expr(shown: &Expr) -> String {
    match &shown.kind {
        ExprKind::Lit(Lit::Int { value, suffix }) => format!("{value}{}", suffix.unwrap_or_default()),
        ExprKind::Lit(Lit::Str(text)) => format!("{text:?}"),
        ExprKind::Lit(Lit::Bool(value)) => value.to_string(),
        ExprKind::Lit(other) => format!("{other:?}"),
        ExprKind::Path(it) => path(it),
        ExprKind::Call { callee, args } => format!("{}({})", expr(callee), list(args, expr)),
        ExprKind::MethodCall { receiver, method, args, .. } => {
            format!("{}.{}({})", expr(receiver), method.name, list(args, expr))
        }
        ExprKind::Field { base, field } => format!("({}.{})", expr(base), field.name),
        ExprKind::Unary(op, operand) => format!("({op:?} {})", expr(operand)),
        ExprKind::Binary { op, left, right, .. } => format!("({} {op:?} {})", expr(left), expr(right)),
        ExprKind::Ref { of, .. } => format!("(&{})", expr(of)),
        ExprKind::Cast(value, to) => format!("({} as {})", expr(value), ty(to)),
        ExprKind::Tuple(parts) => format!("({})", list(parts, expr)),
        ExprKind::Array(parts) => format!("[{}]", list(parts, expr)),
        ExprKind::Struct { path: name, fields, .. } => {
            format!(
                "{} {{ {} }}",
                path(name),
                list(fields, |(field, value)| format!("{}: {}", field.name, expr(value)))
            )
        }
        ExprKind::Block { block, .. } => format!("{{ {} }}", stmts(&block.stmts)),
        ExprKind::If { condition, then, otherwise } => {
            let otherwise: String = otherwise.iter().map(|branch| format!(" else {}", expr(branch))).collect();
            format!("if {} {{ {} }}{otherwise}", expr(condition), stmts(&then.stmts))
        }
        ExprKind::Match { scrutinee, arms } => {
            format!(
                "match {} {{ {} }}",
                expr(scrutinee),
                list(arms, |arm| format!("{} => {}", pat(&arm.pat), expr(&arm.body)))
            )
        }
        ExprKind::Closure(it) => format!("(|{}| {})", list(&it.params, |(param, _)| pat(param)), expr(&it.body)),
        ExprKind::Return(value) => format!("return {}", value.as_deref().map(expr).unwrap_or_default()),
        ExprKind::Await(future, _) => format!("{}.await", expr(future)),
        ExprKind::Try(tried, _) => format!("{}?", expr(tried)),
        ExprKind::FormatArgs(format) => {
            let piece = |piece: &FormatPiece| match piece {
                FormatPiece::Text(text) => format!("{text:?}"),
                FormatPiece::Arg { index, by, .. } => format!("{by} {}", expr(&format.args[*index])),
            };
            format!("<{}>", list(&format.pieces, piece))
        }
        ExprKind::Asm(operands) => format!("asm({})", list(operands, expr)),
        ExprKind::Any => "any".into(),
        ExprKind::Broken(error) => format!("broken({error})"),
        _ => "..".into(),
    }
}

fn pat(shown: &Pat) -> String {
    match &shown.kind {
        PatKind::Wild => "_".into(),
        PatKind::Ident { ident, .. } => ident.name.to_string(),
        PatKind::Lit(value) => expr(value),
        PatKind::Or(cases) => format!("or({})", list(cases, pat)),
        PatKind::Ref { to, .. } => format!("&{}", pat(to)),
        PatKind::TupleStruct { path: name, fields } => format!("{}({})", path(name), list(fields, pat)),
        PatKind::Range { start: Some(start), end: Some(end), .. } => format!("{} to {}", expr(start), expr(end)),
        _ => "..".into(),
    }
}

pub fn ty(shown: &Type) -> String {
    match &shown.kind {
        TypeKind::Path(it) => path(it),
        TypeKind::Ref { to, .. } => format!("&{}", ty(to)),
        TypeKind::Tuple(parts) => format!("({})", list(parts, ty)),
        TypeKind::Dyn(bounds) => format!("dyn({})", list(bounds, |bound| path(&bound.path.clone().into()))),
        _ => "..".into(),
    }
}

/// A path that a model writes is shown by its last name.
pub fn path(shown: &QPath) -> String {
    let argument = |argument: &GenericArg| match argument {
        GenericArg::Type(it) | GenericArg::Equals { ty: it, .. } => ty(it),
        GenericArg::Const(value) => expr(value),
        GenericArg::Bounded { name, .. } => name.name.to_string(),
    };
    let segment = |it: &Segment| match it.args.as_slice() {
        [] => it.ident.name.to_string(),
        args => format!("{}<{}>", it.ident.name, list(args, argument)),
    };
    let segments = &shown.path.segments;
    let skipped = if matches!(shown.path.root, PathRoot::Crate(_)) { segments.len() - 1 } else { 0 };
    let qself = shown.qself.iter().map(|qself| format!("<{}>", ty(&qself.ty)));
    qself.chain(segments[skipped..].iter().map(segment)).collect::<Vec<_>>().join("::")
}
