//! The one way from Go's text to a syntax tree, and the parts of it that both the graph and a check read.

use tree_sitter::{Node, Tree};

use crate::read::walk::syntax_tree;

/// The tree is of the text that comes with it, whose lines are those of `text`.
pub fn parse(text: &str) -> Option<(String, Tree)> {
    let text = for_grammar(text);
    syntax_tree(&text, &tree_sitter_go::LANGUAGE.into(), &[]).map(|tree| (text, tree))
}

/// Rewrites, line for line, the valid Go that the grammar refuses: a last line without a line break, a group of
/// declarations on one line, and `new` of a value.
fn for_grammar(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 1);
    for line in text.lines() {
        let code = line.split(" //").next().unwrap_or(line).trim_end();
        let group = ["const", "var", "type"].iter().find_map(|word| code.trim_start().strip_prefix(word));
        let inside =
            group.and_then(|rest| rest.trim_start().strip_prefix('(')?.strip_suffix(')')).map(str::trim);
        let is_unended = inside.is_some_and(|inside| !inside.is_empty() && !inside.ends_with(';'));
        let line = if is_unended { &format!("{};)", &code[..code.len() - 1]) } else { line };
        let mut pieces = line.split("new(");
        out.extend(pieces.next());
        for piece in pieces {
            let is_longer_name = out.ends_with(|c: char| c.is_alphanumeric() || c == '_');
            let is_type = ["[", "*", "<-", "map[", "chan", "func", "struct", "interface"]
                .iter()
                .any(|it| piece.starts_with(it));
            out.extend([if is_longer_name || is_type { "new(" } else { "new_(" }, piece]);
        }
        out.push('\n');
    }
    out
}

pub fn is_exported(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

pub fn text_of<'a>(node: Node, text: &'a str) -> &'a str {
    text.get(node.byte_range()).unwrap_or_default()
}

/// The import path of an `import_spec`, and the name that the file gives it.
pub fn import<'a>(spec: Node, text: &'a str) -> Option<(&'a str, Option<&'a str>)> {
    let path = text_of(spec.child_by_field_name("path")?, text).trim_matches(['"', '`']);
    Some((path, spec.child_by_field_name("name").map(|name| text_of(name, text))))
}

/// The type of a method's receiver, without its `*`, and whether it has one.
pub fn receiver(method: Node) -> Option<(Node, bool)> {
    let mut of = children(method.child_by_field_name("receiver")?).pop()?.child_by_field_name("type")?;
    let mut is_pointer = false;
    while matches!(of.kind(), "pointer_type" | "parenthesized_type") {
        is_pointer |= of.kind() == "pointer_type";
        of = children(of).pop()?;
    }
    Some((of, is_pointer))
}

/// `List` for `pkg.List[T]`.
pub fn bare_name<'a>(of: Node, text: &'a str) -> &'a str {
    text_of(of, text).split('[').next().and_then(|name| name.rsplit('.').next()).unwrap_or_default().trim()
}

pub fn children(node: Node) -> Vec<Node> {
    node.named_children(&mut node.walk()).filter(|child| child.kind() != "comment").collect()
}
