//! Reads the declarations of WIT, in any release's dialect. What it does not know it passes over.
//!
//! `wit-parser` is not used: one type that it cannot resolve, such as the `float32` of older releases, fails a whole
//! package, and a host may use any release of wasmtime.

/// How deeply types and bodies may nest.
const MAX_DEPTH: usize = 32;

/// A name with its type arguments: `u8`, `list<string>`, `result<_, error>`.
#[derive(Debug, Default)]
pub struct WitType<'t> {
    pub name: &'t str,
    pub args: Vec<WitType<'t>>,
}

/// Fields, cases, flags or parameters.
pub type Members<'t> = Vec<(&'t str, Option<WitType<'t>>)>;

#[derive(Debug)]
pub enum Declaration<'t> {
    Record(Members<'t>),
    /// An `enum` too.
    Variant(Members<'t>),
    Flags(Members<'t>),
    Resource,
    Alias(WitType<'t>),
    /// The type of this name in the interface at this path.
    Use(Vec<&'t str>, &'t str),
    Function(Members<'t>, Option<WitType<'t>>),
    Interface(Body<'t>),
    World(Body<'t>),
    /// Of a function or an interface that is written in place.
    Export(Box<Declaration<'t>>),
    /// Of the interface at this path.
    ExportOf(Vec<&'t str>),
}

pub type Body<'t> = Vec<(&'t str, Declaration<'t>)>;

/// A file: the namespace and name of its package if it says them, and what it declares.
pub fn parse(text: &str) -> (Vec<&str>, Body<'_>) {
    let mut parser = Parser { tokens: tokens(text), at: 0 };
    let package = if parser.eat("package") { parser.path() } else { Vec::new() };
    (package, parser.body(0))
}

/// Words and single marks, without comments, versions and attributes.
fn tokens(mut text: &str) -> Vec<&str> {
    let is_in_word = |it: char| it.is_alphanumeric() || matches!(it, '-' | '_' | '%');
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let after = |end: &str| text.find(end).map_or(text.len(), |at| at + end.len());
        let word = |from: usize, also: &str| {
            text[from..].find(|it| !is_in_word(it) && !also.contains(it)).map_or(text.len(), |at| from + at)
        };
        let (length, is_kept) = match first {
            _ if text.starts_with("//") => (after("\n"), false),
            _ if text.starts_with("/*") => (after("*/"), false),
            _ if text.starts_with("->") => (2, true),
            '@' if text[1..].starts_with(char::is_numeric) => {
                (text[..word(1, ".+")].trim_end_matches('.').len(), false)
            }
            '@' => (after(")"), false),
            _ if is_in_word(first) => (word(0, ""), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_kept.then_some(&text[..length]));
        text = &text[length..];
    }
    tokens
}

struct Parser<'t> {
    tokens: Vec<&'t str>,
    at: usize,
}

impl<'t> Parser<'t> {
    /// Empty at the end.
    fn peek(&self, ahead: usize) -> &'t str {
        self.tokens.get(self.at + ahead).copied().unwrap_or_default()
    }

    fn next(&mut self) -> &'t str {
        self.at += 1;
        self.tokens.get(self.at - 1).copied().unwrap_or_default()
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.peek(0) == token;
        self.at += usize::from(is_next);
        is_next
    }

    /// `name` or `namespace:package/name`.
    fn path(&mut self) -> Vec<&'t str> {
        let mut path = vec![self.next()];
        while self.eat(":") || self.eat("/") {
            path.push(self.next());
        }
        path
    }

    /// What stands between commas, up to `close`.
    fn list<T>(&mut self, close: &str, mut one: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut all = Vec::new();
        while !self.eat(close) && !self.peek(0).is_empty() {
            all.push(one(self));
            self.eat(",");
        }
        all
    }

    fn ty(&mut self, depth: usize) -> WitType<'t> {
        let name = self.next();
        let args = if depth < MAX_DEPTH && self.eat("<") { self.list(">", |it| it.ty(depth + 1)) } else { Vec::new() };
        WitType { name, args }
    }

    /// A bracketed list of `name`, `name: type` or `name(type)`.
    fn members(&mut self) -> Members<'t> {
        let close = if self.next() == "(" { ")" } else { "}" };
        self.list(close, |it| {
            let (name, is_case) = (it.next(), it.eat("("));
            let ty = (is_case || it.eat(":")).then(|| it.ty(0));
            it.at += usize::from(is_case);
            (name, ty)
        })
    }

    /// What follows `name:`.
    fn named(&mut self, depth: usize) -> Option<Declaration<'t>> {
        self.eat("async");
        if self.eat("interface") && self.eat("{") {
            return Some(Declaration::Interface(self.body(depth + 1)));
        }
        self.eat("func").then(|| Declaration::Function(self.members(), self.eat("->").then(|| self.ty(0))))
    }

    fn body(&mut self, depth: usize) -> Body<'t> {
        let mut body = Vec::new();
        while depth < MAX_DEPTH && !matches!(self.peek(0), "" | "}") {
            let keyword = self.next();
            let is_inline = self.peek(1) == ":" && matches!(self.peek(2), "func" | "async" | "interface");
            match keyword {
                "record" => body.push((self.next(), Declaration::Record(self.members()))),
                "variant" | "enum" => body.push((self.next(), Declaration::Variant(self.members()))),
                "flags" => body.push((self.next(), Declaration::Flags(self.members()))),
                "resource" => body.push((self.next(), Declaration::Resource)),
                "type" => {
                    let name = self.next();
                    body.extend(self.eat("=").then(|| (name, Declaration::Alias(self.ty(0)))));
                }
                "interface" | "world" => {
                    let (name, _) = (self.next(), self.eat("{"));
                    let kind = if keyword == "world" { Declaration::World } else { Declaration::Interface };
                    body.push((name, kind(self.body(depth + 1))));
                }
                "use" => {
                    let from = self.path();
                    if self.eat(".") && self.eat("{") {
                        body.extend(self.list("}", |it| {
                            let name = it.next();
                            (if it.eat("as") { it.next() } else { name }, Declaration::Use(from.clone(), name))
                        }));
                    }
                }
                "import" | "export" if is_inline => {
                    let (name, _) = (self.next(), self.next());
                    let exported = |it| if keyword == "export" { Declaration::Export(Box::new(it)) } else { it };
                    body.extend(self.named(depth).map(|declaration| (name, exported(declaration))));
                }
                "export" => body.push(("", Declaration::ExportOf(self.path()))),
                // The methods of a resource, or something unknown.
                "{" => drop(self.body(depth + 1)),
                _ if self.eat(":") => body.extend(self.named(depth).map(|declaration| (keyword, declaration))),
                _ => {}
            }
        }
        self.eat("}");
        body
    }
}
