//! Where the value of an expression may come from: which scores it carries, and which documents.

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::functions::{self, Builtin, BuiltinId};
use xqlens_engine::{Query, SourceRef};
use xqlens_syntax::ast::{Callee, ClauseKind, Expr, ExprKind, Fuzzy, Role, Variable};
use xqlens_xdm::{ItemType, SequenceType, Span};

/// What a variable or a focus is given.
#[derive(Clone, Copy)]
pub(crate) enum Feed<'q> {
    /// The whole value, with its scores.
    Value(&'q Expr),
    /// One item at a time, without its score.
    Items(&'q Expr),
    /// Some of the value, with its scores.
    Part(&'q Expr),
    /// The argument at a position, in each call of a function.
    Parameter(usize, usize),
    Context,
    Unknown,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Origin {
    Source(SourceRef),
    Context,
    /// A source whose reference is not a literal.
    Computed {
        collection: bool,
    },
    Constructed,
    /// An `Xcext` clause.
    Copy(Span),
    /// The start of a NEXI path.
    Pool(Span),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Scoring {
    pub by_nexi: bool,
    pub by_full_text: bool,
}

pub(crate) struct Flow<'q> {
    query: &'q Query,
    /// By the place of each use of a local variable or of the focus.
    feeds: FxHashMap<Span, Feed<'q>>,
    arguments: FxHashMap<(usize, usize), Vec<Feed<'q>>>,
    /// Each `Xcext` clause, with its FLWOR.
    pub extensions: Vec<(Span, Span)>,
}

pub(crate) fn builtin_call(expr: &Expr) -> Option<(&'static Builtin, &[Expr])> {
    match &expr.kind {
        ExprKind::Call { callee: Callee::Builtin { id, .. }, arguments } => {
            Some((functions::get(*id), arguments))
        }
        _ => None,
    }
}

/// The operands, if the expression gives nothing but the values of those.
pub(crate) fn branches(expr: &Expr) -> Option<Vec<&Expr>> {
    use ExprKind::*;
    Some(match &expr.kind {
        Parenthesized(inner) => vec![inner],
        Sequence(operands) => operands.iter().collect(),
        Flwor(flwor) => vec![&flwor.body],
        If { then, otherwise, .. } => vec![then, otherwise],
        Switch { cases, default, .. } => {
            cases.iter().map(|case| &case.body).chain([&**default]).collect()
        }
        Typeswitch { cases, .. } => cases.iter().map(|case| &case.body).collect(),
        Try { body, catches } => catches.iter().map(|catch| &catch.body).chain([&**body]).collect(),
        _ => return None,
    })
}

/// The operands whose items may turn up in the value, where no other rule says.
fn passed_on(expr: &Expr) -> Vec<&Expr> {
    use ExprKind::*;
    let passes = match &expr.kind {
        Call { .. } => !matches!(
            builtin_call(expr).map(|(builtin, _)| &builtin.signature().result),
            Some(SequenceType::Of(ItemType::Atomic(_), _))
        ),
        Set(..)
        | Treat(..)
        | Checked { .. }
        | DynamicCall { .. }
        | InlineFunction { .. }
        | Map(_)
        | SquareArray(_)
        | CurlyArray(_)
        | Lookup { .. } => true,
        _ => false,
    };
    if passes { operands(expr) } else { branches(expr).unwrap_or_default() }
}

fn operands(expr: &Expr) -> Vec<&Expr> {
    let mut all = Vec::new();
    expr.each_operand(&mut |operand, _| all.push(operand));
    all
}

/// Visits `start` and all that `next` leads to, each once.
fn search<'e>(start: &'e Expr, mut next: impl FnMut(&'e Expr) -> Vec<&'e Expr>) {
    let (mut open, mut seen) = (vec![start], FxHashSet::default());
    while let Some(expr) = open.pop() {
        if seen.insert(std::ptr::from_ref(expr)) {
            open.extend(next(expr));
        }
    }
}

impl<'q> Flow<'q> {
    pub fn of(query: &'q Query) -> Flow<'q> {
        let (feeds, arguments, extensions) = Default::default();
        let (mut flow, program) = (Flow { query, feeds, arguments, extensions }, &query.program);
        let values = program.variable_indexes().map(|index| &program.variables[index].value);
        let items = program.context_items.iter().map(|item| &item.value);
        for body in values.chain(items).chain([&program.body]).flatten() {
            flow.note(&body.expr, Feed::Context, &mut FxHashMap::default());
        }
        for index in program.function_indexes() {
            let declared = &program.functions[index];
            let parameters = declared.function.parameters.iter().enumerate();
            let mut bound =
                parameters.map(|(at, own)| (own.slot, Feed::Parameter(index, at))).collect();
            flow.note(&declared.function.body, Feed::Unknown, &mut bound);
        }
        flow
    }

    fn note(&mut self, expr: &'q Expr, focus: Feed<'q>, bound: &mut FxHashMap<usize, Feed<'q>>) {
        let mut bind = |variable: &Variable, feed| _ = bound.insert(variable.slot, feed);
        let mut inner = focus;
        match &expr.kind {
            ExprKind::Local(variable) => {
                self.feeds.insert(
                    expr.span(),
                    bound.get(&variable.slot).copied().unwrap_or(Feed::Unknown),
                );
            }
            ExprKind::Path { left, .. } | ExprKind::SimpleMap(left, _) => inner = Feed::Items(left),
            ExprKind::Filter { base, .. } => inner = Feed::Items(base),
            ExprKind::Quantified { variable, source, .. } => bind(variable, Feed::Items(source)),
            ExprKind::Typeswitch { operand, .. } => {
                expr.bindings()
                    .into_iter()
                    .for_each(|variable| bind(variable, Feed::Part(operand)));
            }
            ExprKind::Flwor(flwor) => {
                for clause in &flwor.clauses {
                    match &clause.kind {
                        ClauseKind::For { variable, source, .. } => {
                            bind(variable, Feed::Items(source))
                        }
                        ClauseKind::Let { variable: Some(variable), value, .. } => {
                            bind(variable, Feed::Value(value));
                        }
                        ClauseKind::Window(window) => {
                            let part = Feed::Part(&window.source);
                            clause.bindings().into_iter().for_each(|variable| bind(variable, part));
                        }
                        _ => {}
                    }
                    self.extensions
                        .extend(clause.as_extend().map(|_| (clause.place.0, expr.span())));
                }
            }
            ExprKind::Call { callee: Callee::Declared(function), arguments } => {
                self.note_call(function.index, arguments.iter().map(Feed::Part));
            }
            ExprKind::FunctionRef { callee: Callee::Declared(function), arity } => {
                self.note_call(function.index, std::iter::repeat_n(Feed::Unknown, *arity));
            }
            ExprKind::Extend(extend) => {
                self.note_call(
                    extend.callee.index,
                    extend.inputs.iter().map(|input| Feed::Part(&input.value)),
                );
            }
            ExprKind::ContextItem | ExprKind::Root | ExprKind::Step(_) | ExprKind::Call { .. } => {
                self.feeds.insert(expr.span(), focus);
            }
            _ => {}
        }
        expr.each_operand(&mut |operand, role| {
            self.note(operand, if role == Role::Focused { inner } else { focus }, bound);
        });
    }

    fn note_call(&mut self, function: usize, arguments: impl Iterator<Item = Feed<'q>>) {
        for (position, feed) in arguments.enumerate() {
            self.arguments.entry((function, position)).or_default().push(feed);
        }
    }

    /// What a variable, the focus or a declared function gives.
    pub fn feeds(&self, expr: &Expr) -> Vec<Feed<'q>> {
        let program = &self.query.program;
        match (&expr.kind, self.feeds.get(&expr.span())) {
            (ExprKind::Global(global), _) => program.variables[global.index]
                .value
                .iter()
                .map(|body| Feed::Value(&body.expr))
                .collect(),
            (ExprKind::Call { callee: Callee::Declared(own), .. }, _)
            | (ExprKind::FunctionRef { callee: Callee::Declared(own), .. }, _) => {
                vec![Feed::Value(&program.functions[own.index].function.body)]
            }
            (_, Some(Feed::Parameter(function, position))) => {
                self.arguments.get(&(*function, *position)).cloned().unwrap_or(vec![Feed::Unknown])
            }
            (_, feed) => feed.into_iter().copied().collect(),
        }
    }

    pub fn scoring(&self, expr: &Expr) -> Scoring {
        use ExprKind::*;
        let mut scoring = Scoring::default();
        search(expr, |expr| match &expr.kind {
            Fuzzy(self::Fuzzy::Start, _) => Vec::new(),
            Nexi { .. } | Fuzzy(..) => {
                scoring.by_nexi = true;
                Vec::new()
            }
            // A judged node scores 1, as any plain truth does.
            ContainsText(test) => {
                scoring.by_full_text |= test.judge.is_none();
                Vec::new()
            }
            Local(_)
            | Global(_)
            | Call { callee: Callee::Declared(_), .. }
            | FunctionRef { .. } => {
                let scored = |feed| match feed {
                    Feed::Value(value) | Feed::Part(value) => Some(value),
                    _ => None,
                };
                self.feeds(expr).into_iter().filter_map(scored).collect()
            }
            Path { .. } | SimpleMap(..) | Filter { .. } | Step(_) | And(..) | Or(..) => {
                operands(expr)
            }
            _ => match builtin_call(expr)
                .map(|(builtin, _)| (builtin, Some(&builtin.signature().result)))
            {
                Some((builtin, Some(SequenceType::Of(ItemType::Node(_), _))))
                    if !builtin.is(BuiltinId::MfSelect) =>
                {
                    Vec::new()
                }
                _ => passed_on(expr),
            },
        });
        scoring
    }

    pub fn may_score(&self, expr: &Expr) -> bool {
        let Scoring { by_nexi, by_full_text } = self.scoring(expr);
        by_nexi || by_full_text
    }

    /// The source that a call of `doc`, `collection` or `uri-collection` opens.
    pub fn source(&self, call: &Expr) -> Option<Origin> {
        let (builtin, arguments) = builtin_call(call)?;
        let collection = builtin.opens_collection() || builtin.is(BuiltinId::UriCollection);
        if !collection && !builtin.is(BuiltinId::Doc) {
            return None;
        }
        let mut literals = Vec::new();
        for argument in arguments {
            match self.strings(argument) {
                Some(strings) if strings.len() <= 1 => {
                    literals.extend(strings.into_iter().map(|(text, _)| text));
                }
                _ => return Some(Origin::Computed { collection }),
            }
        }
        let reference = builtin.reference(&literals);
        let base_uri = self.query.context(call.span()).base_uri.clone();
        Some(Origin::Source(SourceRef { collection, reference, base_uri }))
    }

    /// The string literals among which the items of an expression are, if it computes no others.
    pub fn strings(&self, expr: &Expr) -> Option<Vec<(xqlens_xdm::Str, Span)>> {
        let (mut strings, mut is_known) = (Vec::new(), true);
        search(expr, |expr| match &expr.kind {
            ExprKind::Literal(literal) => {
                strings.push((literal.0.to_str(), expr.span()));
                Vec::new()
            }
            ExprKind::Global(global) if self.query.program.variables[global.index].external => {
                is_known = false;
                Vec::new()
            }
            ExprKind::Local(_) | ExprKind::Global(_) | ExprKind::ContextItem => {
                let feeds = self.feeds(expr);
                let values: Vec<_> = feeds.iter().filter_map(Feed::expr).collect();
                is_known &= values.len() == feeds.len();
                values
            }
            ExprKind::Checked { operand, .. } | ExprKind::Filter { base: operand, .. } => {
                vec![operand]
            }
            _ => branches(expr).unwrap_or_else(|| {
                is_known = false;
                Vec::new()
            }),
        });
        is_known.then_some(strings)
    }

    /// Where the nodes of an expression may lie. The search ends at the starts among `pools`.
    pub fn origins(&self, expr: &Expr, pools: &[Span]) -> Vec<Origin> {
        use ExprKind::*;
        let (mut origins, mut is_known) = (Vec::new(), true);
        search(expr, |expr| {
            let (origin, mut next) = match &expr.kind {
                Fuzzy(self::Fuzzy::Start, _) if pools.contains(&expr.span()) => {
                    (Some(Origin::Pool(expr.span())), Vec::new())
                }
                Fuzzy(self::Fuzzy::Start, start) => {
                    (Some(Origin::Pool(expr.span())), vec![&**start])
                }
                Extend(extend) => (Some(Origin::Copy(expr.span())), vec![&extend.subject]),
                Path { right: next, .. }
                | SimpleMap(_, next)
                | Filter { base: next, .. }
                | Nexi { path: next, .. }
                | Fuzzy(_, next) => (None, vec![&**next]),
                Document(_) | Element(_) | Attribute { .. } | Text(_) | Comment(_) => {
                    (Some(Origin::Constructed), Vec::new())
                }
                _ if let Some(source) = self.source(expr) => (Some(source), Vec::new()),
                Call { callee: Callee::Declared(_), .. } => (None, Vec::new()),
                _ => (None, passed_on(expr)),
            };
            let builtin = builtin_call(expr).map(|(builtin, all)| builtin.effects_at(all.len()));
            is_known &= !builtin.is_some_and(|effects| effects.reach);
            origins
                .extend(builtin.filter(|effects| effects.constructs).map(|_| Origin::Constructed));
            let is_fed = matches!(
                expr.kind,
                Local(_)
                    | Global(_)
                    | ContextItem
                    | Root
                    | Step(_)
                    | Call { .. }
                    | FunctionRef { .. }
            );
            for feed in
                self.feeds(expr).into_iter().filter(|_| is_fed && builtin.is_none_or(|e| e.focus))
            {
                origins.extend(matches!(feed, Feed::Context).then_some(Origin::Context));
                is_known &= !matches!(feed, Feed::Unknown);
                next.extend(feed.expr());
            }
            origins.extend(origin);
            next
        });
        if !is_known {
            origins.extend(self.all_sources());
            origins.extend(self.extensions.iter().map(|(clause, _)| Origin::Copy(*clause)));
        }
        let mut distinct = Vec::new();
        origins.into_iter().for_each(|origin| _ = crate::number_in(&mut distinct, origin));
        distinct
    }

    /// All that the query opens, and the context item if it is used.
    pub fn all_sources(&self) -> Vec<Origin> {
        let mut sources = Vec::new();
        self.query.walk(&mut |expr| {
            let navigates =
                matches!(expr.kind, ExprKind::ContextItem | ExprKind::Root | ExprKind::Step(_));
            let is_context =
                navigates && matches!(self.feeds.get(&expr.span()), Some(Feed::Context));
            let source = self.source(expr).or(is_context.then_some(Origin::Context));
            source.into_iter().for_each(|source| _ = crate::number_in(&mut sources, source));
        });
        sources
    }
}

impl<'q> Feed<'q> {
    fn expr(&self) -> Option<&'q Expr> {
        match *self {
            Feed::Value(expr) | Feed::Items(expr) | Feed::Part(expr) => Some(expr),
            Feed::Parameter(..) | Feed::Context | Feed::Unknown => None,
        }
    }
}
