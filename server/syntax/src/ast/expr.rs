//! Expressions.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use xqlens_xdm::{
    ArithOp, AtomicType, Axis, CompOp, NameTest, NodeTest, SequenceType, Signature, Span, Str,
};

use super::{
    Category, ContainsText, CopyModify, Declared, Extend, Flwor, Fuzzy, Literal, Namespaces, Place,
    Update, Variable,
};

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// From the first token to the last, without the space or comments around them.
    pub place: Place,
    /// Tells it from all other expressions but its copies. It is invisible to `Hash`.
    pub id: SyntaxId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SyntaxId(u64);

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kind.hash(state);
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Expr { kind, place: Place(span), id: SyntaxId(MADE.fetch_add(1, Ordering::Relaxed)) }
    }

    #[inline]
    pub fn span(&self) -> Span {
        self.place.0
    }
}

#[derive(Clone, Debug, Hash)]
pub enum ExprKind {
    /// Stands where the text is unfinished or has a static error, and only there: the sound
    /// expressions around it stay. It holds the sound operands of what it replaces, such as the
    /// arguments of an unknown function. The program then has an error too.
    Missing(Vec<Expr>),
    Literal(Literal),
    /// The comma operator; with no operands, `()` or an empty `{}`.
    Sequence(Vec<Expr>),
    /// Brackets that the user wrote; also `ordered {}`, `unordered {}` and a pragma's body.
    Parenthesized(Box<Expr>),
    ContextItem,
    Local(Variable),
    Global(Declared),

    /// The leading `/` of a path: `/a` is `Path(Root, a)`, and `//a` the same with `descendants`.
    Root,
    /// `left/right`, or `left//right` if `descendants`. Paths nest to the left.
    Path {
        left: Box<Expr>,
        right: Box<Expr>,
        descendants: bool,
    },
    Step(Step),
    /// A predicate on a primary expression. Lowering leaves `by_parent` false; the planner sets it
    /// where positions count among the nodes of one parent.
    Filter {
        base: Box<Expr>,
        predicate: Box<Predicate>,
        by_parent: bool,
    },
    SimpleMap(Box<Expr>, Box<Expr>),
    Set(SetOp, Box<Expr>, Box<Expr>),

    Or(Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    GeneralComparison(CompOp, Box<Expr>, Box<Expr>),
    ValueComparison(CompOp, Box<Expr>, Box<Expr>),
    /// `is`, `<<` and `>>` are `Eq`, `Lt` and `Gt`.
    NodeComparison(CompOp, Box<Expr>, Box<Expr>),
    ContainsText(Box<ContainsText>),
    /// The threshold is evaluated first, since it decides whether nodes of degree 0 are kept.
    Nexi {
        path: Box<Expr>,
        threshold: Box<Expr>,
    },
    Fuzzy(Fuzzy, Box<Expr>),
    Concat(Box<Expr>, Box<Expr>),
    Range(Box<Expr>, Box<Expr>),
    Arithmetic(ArithOp, Box<Expr>, Box<Expr>),
    Unary {
        negate: bool,
        operand: Box<Expr>,
    },

    InstanceOf(Box<Expr>, SequenceType),
    Treat(Box<Expr>, SequenceType),
    /// The type declaration of a local variable, wrapped around its expression and with the same
    /// span: XPTY0004 unless the value matches. With `each` (in `for`, `some` and `every`) every
    /// item must match by itself.
    Checked {
        operand: Box<Expr>,
        expected: SequenceType,
        each: bool,
    },
    Cast(Box<Expr>, Cast),
    Castable(Box<Expr>, Cast),

    Flwor(Box<Flwor>),
    /// The value of an `Xcext` clause.
    Extend(Box<Extend>),
    /// One binding; several nest.
    Quantified {
        every: bool,
        variable: Variable,
        source: Box<Expr>,
        test: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Switch {
        operand: Box<Expr>,
        cases: Vec<SwitchCase>,
        default: Box<Expr>,
    },
    /// The `default` is the last case, with the type `item()*`.
    Typeswitch {
        operand: Box<Expr>,
        cases: Vec<TypeCase>,
    },
    Try {
        body: Box<Expr>,
        catches: Vec<Catch>,
    },

    /// A static call with no `?`. An arrow becomes a call, and `xs:T(E)` a [`ExprKind::Cast`].
    Call {
        callee: Callee,
        arguments: Vec<Expr>,
    },
    /// `name#arity`
    FunctionRef {
        callee: Callee,
        arity: usize,
    },
    /// `None` is a `?`. A static call with a `?` is this on a [`ExprKind::FunctionRef`].
    DynamicCall {
        function: Box<Expr>,
        arguments: Vec<Option<Expr>>,
    },
    /// `captures` are the outer local variables that the body uses, at any depth.
    InlineFunction {
        function: Arc<FunctionBody>,
        captures: Vec<Variable>,
    },

    Update(Box<Update>),
    CopyModify(Box<CopyModify>),
    /// `invoke updating`. A static call of an updating function is a [`ExprKind::Call`].
    UpdatingCall {
        function: Box<Expr>,
        arguments: Vec<Expr>,
    },

    Map(Vec<(Expr, Expr)>),
    SquareArray(Vec<Expr>),
    CurlyArray(Box<Expr>),
    /// `key` is `None` for `?*`; a name is a string literal. A unary lookup has the context item as base.
    Lookup {
        base: Box<Expr>,
        key: Option<Box<Expr>>,
    },
    /// Each part is atomized and joined by spaces; the parts are joined by nothing.
    StringConstructor(Vec<Expr>),

    Document(Box<Expr>),
    Element(Box<Element>),
    /// Direct or computed. `value` is joined as in [`ExprKind::StringConstructor`].
    Attribute {
        name: NodeName,
        value: Vec<Expr>,
    },
    Text(Box<Expr>),
    Comment(Box<Expr>),
    /// A fixed target is a string literal.
    ProcessingInstruction {
        target: Box<Expr>,
        content: Box<Expr>,
    },
    /// A fixed prefix is a string literal.
    Namespace {
        prefix: Box<Expr>,
        uri: Box<Expr>,
    },
}

/// An axis step, with abbreviations expanded.
#[derive(Clone, Debug, Hash)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Predicate>,
    /// The axis and the node test, without the predicates.
    pub place: Place,
}

#[derive(Clone, Debug, Hash)]
pub struct Predicate {
    pub test: Expr,
    /// From `[` to `]`.
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SetOp {
    Union,
    Intersect,
    Except,
}

#[derive(Clone, Debug, Hash)]
pub struct Cast {
    /// For a list type, the type of its items.
    pub target: AtomicType,
    /// `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`.
    pub list: bool,
    /// Whether an empty operand is allowed.
    pub optional: bool,
    /// Present if the target is `xs:QName`.
    pub namespaces: Option<Namespaces>,
}

#[derive(Clone, Debug, Hash)]
pub struct SwitchCase {
    pub values: Vec<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug, Hash)]
pub struct TypeCase {
    pub variable: Option<Variable>,
    pub types: Vec<SequenceType>,
    pub body: Expr,
}

#[derive(Clone, Debug, Hash)]
pub struct Catch {
    pub codes: Vec<NameTest>,
    /// Those of `$err:code`, `$err:description` and the rest that the body uses.
    pub variables: Vec<Variable>,
    pub body: Expr,
}

#[derive(Clone, Debug, Hash)]
pub enum Callee {
    Declared(Declared),
    /// `namespaces` is present if the [`Builtin`](super::Builtin) asks for it.
    Builtin {
        id: usize,
        category: Category,
        namespaces: Option<Namespaces>,
    },
    /// A constructor function. Occurs only in [`ExprKind::FunctionRef`].
    Constructor(Cast),
}

/// What declared and inline functions have in common.
#[derive(Clone, Debug)]
pub struct FunctionBody {
    pub parameters: Vec<Variable>,
    /// An undeclared type is `item()*`.
    pub signature: Arc<Signature>,
    /// Declared as updating, or an inline function whose body is.
    pub updating: bool,
    pub body: Expr,
}

impl std::hash::Hash for FunctionBody {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.parameters, &self.signature, self.updating, &self.body).hash(state);
    }
}

/// A direct or computed element constructor.
#[derive(Clone, Debug, Hash)]
pub struct Element {
    pub name: NodeName,
    /// The `(prefix, uri)` of the namespace declaration attributes on this constructor and on the
    /// direct constructors around it, one for each prefix. `xmlns=""` has an empty URI.
    pub declarations: Vec<(Str, Str)>,
    /// A direct constructor's other attributes, each an [`ExprKind::Attribute`].
    pub attributes: Vec<Expr>,
    /// Each enclosed expression is a part, wrapped in [`ExprKind::Parenthesized`]. So is each nested
    /// constructor, unwrapped, and each run of text, as a string literal. Boundary space is gone.
    pub content: Vec<Expr>,
}

/// The name of a constructed element or attribute.
#[derive(Clone, Debug, Hash)]
pub struct NodeName {
    /// A fixed name is a literal `xs:QName`.
    pub expr: Box<Expr>,
    /// Present if the name is computed.
    pub namespaces: Option<Namespaces>,
}
