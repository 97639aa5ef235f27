//! The built-in atomic types and their hierarchy.

use std::fmt;

macro_rules! atomic_types {
    ($($variant:ident $name:literal $base:ident,)*) => {
        /// A built-in atomic type, or one of the unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum AtomicType { $($variant,)* }

        impl AtomicType {
            pub const ALL: &[AtomicType] = &[$(AtomicType::$variant,)*];

            /// The type with this local name in the `xs` namespace.
            pub fn from_local_name(name: &str) -> Option<AtomicType> {
                match name {
                    $($name => Some(AtomicType::$variant),)*
                    _ => None,
                }
            }

            pub fn local_name(self) -> &'static str {
                match self { $(AtomicType::$variant => $name,)* }
            }

            /// The type this one restricts. `xs:anyAtomicType` is its own base.
            pub const fn base(self) -> AtomicType {
                match self { $(AtomicType::$variant => AtomicType::$base,)* }
            }
        }
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic,
    Untyped "untypedAtomic" AnyAtomic,
    String "string" AnyAtomic,
    NormalizedString "normalizedString" String,
    Token "token" NormalizedString,
    Language "language" Token,
    NmToken "NMTOKEN" Token,
    Name "Name" Token,
    NcName "NCName" Name,
    Id "ID" NcName,
    IdRef "IDREF" NcName,
    Entity "ENTITY" NcName,
    AnyUri "anyURI" AnyAtomic,
    Boolean "boolean" AnyAtomic,
    Decimal "decimal" AnyAtomic,
    Integer "integer" Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer,
    NegativeInteger "negativeInteger" NonPositiveInteger,
    Long "long" Integer,
    Int "int" Long,
    Short "short" Int,
    Byte "byte" Short,
    NonNegativeInteger "nonNegativeInteger" Integer,
    PositiveInteger "positiveInteger" NonNegativeInteger,
    UnsignedLong "unsignedLong" NonNegativeInteger,
    UnsignedInt "unsignedInt" UnsignedLong,
    UnsignedShort "unsignedShort" UnsignedInt,
    UnsignedByte "unsignedByte" UnsignedShort,
    Float "float" AnyAtomic,
    Double "double" AnyAtomic,
    Duration "duration" AnyAtomic,
    YearMonthDuration "yearMonthDuration" Duration,
    DayTimeDuration "dayTimeDuration" Duration,
    DateTime "dateTime" AnyAtomic,
    DateTimeStamp "dateTimeStamp" DateTime,
    Date "date" AnyAtomic,
    Time "time" AnyAtomic,
    GYearMonth "gYearMonth" AnyAtomic,
    GYear "gYear" AnyAtomic,
    GMonthDay "gMonthDay" AnyAtomic,
    GMonth "gMonth" AnyAtomic,
    GDay "gDay" AnyAtomic,
    HexBinary "hexBinary" AnyAtomic,
    Base64Binary "base64Binary" AnyAtomic,
    QName "QName" AnyAtomic,
    Notation "NOTATION" AnyAtomic,
    Numeric "numeric" AnyAtomic,
    Error "error" AnyAtomic,
}

const COUNT: usize = AtomicType::ALL.len();

/// For each type, its primitive type, and a bit for each type that it is a subtype of.
static ANCESTRY: [(AtomicType, u64); COUNT] = {
    use AtomicType as T;
    let mut table = [(T::AnyAtomic, 0); COUNT];
    let mut index = 0;
    while index < COUNT {
        let mut ancestor = T::ALL[index];
        let mut bits = T::AnyAtomic.bit() | ancestor.bit();
        while !matches!(ancestor.base(), T::AnyAtomic) {
            ancestor = ancestor.base();
            bits |= ancestor.bit();
        }
        bits |= match ancestor {
            T::Decimal | T::Float | T::Double => T::Numeric.bit(),
            T::Error => u64::MAX,
            _ => 0,
        };
        table[index] = (ancestor, bits);
        index += 1;
    }
    table
};

impl AtomicType {
    #[inline]
    const fn bit(self) -> u64 {
        1 << self as u32
    }

    /// Whether every value of `self` is also a value of `other`.
    #[inline]
    pub fn is_subtype_of(self, other: AtomicType) -> bool {
        let (_, supertypes) = ANCESTRY[self as usize];
        supertypes & other.bit() != 0
    }

    /// The ancestor just below `xs:anyAtomicType`.
    #[inline]
    pub fn primitive(self) -> AtomicType {
        let (primitive, _) = ANCESTRY[self as usize];
        primitive
    }

    /// The least and greatest value of an integer type, where it has them.
    pub(super) fn integer_bounds(self) -> (Option<i128>, Option<i128>) {
        use AtomicType as T;
        let signed = |bits: u32| (Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
        let unsigned = |bits: u32| (Some(0), Some((1 << bits) - 1));
        match self {
            T::NonPositiveInteger => (None, Some(0)),
            T::NegativeInteger => (None, Some(-1)),
            T::NonNegativeInteger => (Some(0), None),
            T::PositiveInteger => (Some(1), None),
            T::Long => signed(64),
            T::Int => signed(32),
            T::Short => signed(16),
            T::Byte => signed(8),
            T::UnsignedLong => unsigned(64),
            T::UnsignedInt => unsigned(32),
            T::UnsignedShort => unsigned(16),
            T::UnsignedByte => unsigned(8),
            _ => (None, None),
        }
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}
