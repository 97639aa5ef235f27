//! A procedure becomes a function of its inputs, and the clause a `let`.

use xqlens_syntax::ast::{Extend, FunctionDecl, NameStep};
use xqlens_xdm::{QName, Span};

use crate::Translator;
use crate::text::{Edit, quoted, sequence};

/// A name that means the same under any namespace declarations.
pub(crate) fn braced(name: &QName) -> String {
    format!("Q{{{}}}{}", name.uri().replace('&', "&amp;"), name.local())
}

fn path(steps: &[NameStep]) -> String {
    let step = |step: &NameStep| {
        let slash = if step.deep { "//" } else { "/" };
        let axis = if step.attribute { "@" } else { "" };
        let name = step.name.as_ref().map_or("*".to_owned(), braced);
        let position = step.position.map(|position| format!("[{position}]")).unwrap_or_default();
        format!("{slash}{axis}{name}{position}")
    };
    steps.iter().map(step).collect()
}

impl Translator<'_> {
    pub(crate) fn edit_procedure(&mut self, declared: &FunctionDecl, edits: &mut Vec<Edit>) {
        let span = declared.place.0;
        let Some(node) = self.text(span).node("xext_decl", span) else { return };
        if let Some(command) = node.optional("command") {
            let what = format!("the external procedure `{}`", declared.name);
            self.refuse(
                command.span(),
                &what,
                "XQuery cannot start a program; give it an XQuery body",
            );
        }
        let keywords = node.children().filter(|token| token.kind() == "Xext");
        edits.extend(keywords.map(|token| Edit::new(token.span(), "function")));
        let list = node.field("parameters");
        let inputs: Vec<_> =
            list.parts_of("parameter").map(|input| self.render(input.span(), Vec::new())).collect();
        edits.push(Edit::new(list.span(), format!("({})", inputs.join(", "))));
        // A function may already have the name and the number of parameters that are left.
        if let Some(other) = self.procedure_name(declared) {
            edits.push(Edit::new(node.field("name").span(), other));
        }
    }

    fn procedure_name(&self, procedure: &FunctionDecl) -> Option<String> {
        let program = &self.query.program;
        let functions = || program.function_indexes().map(|index| &*program.functions[index]);
        let clashes = |other: &FunctionDecl| {
            !std::ptr::eq(other, procedure)
                && other.name == procedure.name
                && other.function.parameters.len() == procedure.function.parameters.len()
        };
        let index = functions().position(|own| std::ptr::eq(own, procedure))?;
        functions().any(clashes).then(|| format!("local:xql-procedure-{index}"))
    }

    pub(crate) fn extension(&mut self, clause: Span, extend: &Extend) -> Option<Edit> {
        let (text, query) = (self.text(clause), self.query);
        let node = text.node("xcext_clause", clause)?;
        let variable = node.field("variable").text();
        let name = self.procedure_name(query.program.functions.get(extend.callee.index)?);
        let name = name
            .unwrap_or_else(|| self.render(node.field("call").field("name").span(), Vec::new()));
        let mut inputs = Vec::new();
        for input in &extend.inputs {
            let value = self.plain(&input.value);
            inputs.push(if input.is_leaf { format!("{value}[fn:string()]") } else { value });
        }
        let leaves = extend.procedure.outputs().zip(&extend.outputs).map(|(parameter, output)| {
            let convert =
                parameter.expected.as_ref().map(|own| format!(", function($v as {own}) {{ $v }}"));
            let (name, path) = (quoted(parameter.name.local()), path(&output.steps));
            format!("[{name}, function($t) {{ $t{path} }}{}]", convert.unwrap_or_default())
        });
        // A clause on several lines keeps them.
        let last = text
            .at(clause)
            .rsplit_once('\n')
            .map(|(_, line)| &line[..line.len() - line.trim_start().len()]);
        let gap = last.map_or(" ".to_owned(), |indent| format!("\n{indent}"));
        let binding = format!(
            "let {variable} := local:xql-extend({variable}, {}, {},{gap}{name}#{}, [{}], {})",
            self.plain(&extend.target),
            self.plain(&extend.template),
            inputs.len(),
            inputs.join(", "),
            sequence(leaves),
        );
        Some(Edit::new(
            clause,
            match self.needs.traced.iter().position(|own| *own == clause).map(|index| index + 1) {
                None => binding,
                Some(number) => format!(
                    "let $xql-source := {variable} {binding} let $xql-copy-{number} := [{variable}, $xql-source]"
                ),
            },
        ))
    }
}
