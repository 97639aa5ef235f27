//! The codes of errors: those of the W3C specifications, and those that only xqlens raises.

use std::fmt;

use crate::{QName, ns};

macro_rules! w3c_codes {
    ($($code:ident)*) => {
        /// An error code of the W3C namespace, spelled as the specifications spell it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code {
            $($code),*
        }

        impl Code {
            /// The local name, such as `XPTY0004`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Code::$code => stringify!($code)),*
                }
            }
        }
    };
}

w3c_codes! {
    // XQuery 3.1: <https://www.w3.org/TR/xquery-31/#id-errors>
    XPDY0002 XPDY0050 XPDY0130 XPST0003 XPST0008 XPST0017 XPST0051 XPST0080 XPST0081 XPTY0004
    XPTY0018 XPTY0019 XPTY0020 XPTY0117 XQDY0025 XQDY0026 XQDY0041 XQDY0044 XQDY0054 XQDY0064
    XQDY0072 XQDY0074 XQDY0096 XQDY0101 XQDY0102 XQDY0137 XQST0009 XQST0022 XQST0031 XQST0032
    XQST0033 XQST0034 XQST0038 XQST0039 XQST0040 XQST0045 XQST0047 XQST0048 XQST0049 XQST0052
    XQST0055 XQST0057 XQST0059 XQST0060 XQST0065 XQST0066 XQST0067 XQST0068 XQST0069 XQST0070
    XQST0071 XQST0075 XQST0076 XQST0079 XQST0085 XQST0087 XQST0088 XQST0089 XQST0090 XQST0094
    XQST0097 XQST0098 XQST0099 XQST0103 XQST0106 XQST0108 XQST0109 XQST0110 XQST0111 XQST0113
    XQST0114 XQST0115 XQST0116 XQST0118 XQST0119 XQST0125 XQST0134 XQTY0024 XQTY0105

    // The static errors of the Update Facility: <https://www.w3.org/TR/xquery-update-30/#id-errors>
    XUST0001 XUST0002 XUST0003 XUST0026 XUST0028 XUST0032 XUST0033 XUST0034

    // Functions and Operators 3.1: <https://www.w3.org/TR/xpath-functions-31/#error-summary>
    FOAP0001 FOAR0001 FOAR0002 FOAY0001 FOAY0002 FOCA0001 FOCA0002 FOCA0003 FOCA0005 FOCA0006
    FOCH0001 FOCH0002 FOCH0003 FODC0001 FODC0002 FODC0004 FODC0005 FODC0006 FODF1280 FODF1310
    FODT0001 FODT0002 FODT0003 FOER0000 FOFD1340 FOFD1350 FOJS0001 FOJS0003 FOJS0004 FOJS0005
    FOJS0006 FOJS0007 FONS0004 FONS0005 FOQM0001 FOQM0002 FOQM0003 FOQM0005 FOQM0006 FORG0001
    FORG0002 FORG0003 FORG0004 FORG0005 FORG0006 FORG0008 FORG0010 FORX0001 FORX0002 FORX0003
    FORX0004 FOTY0013 FOTY0014 FOTY0015 FOUT1170 FOUT1190 FOUT1200 FOXT0004

    // Serialization 3.1: <https://www.w3.org/TR/xslt-xquery-serialization-31/#id-errors>
    SENR0001 SEPM0004 SEPM0009 SEPM0010 SEPM0016 SEPM0017 SEPM0018 SEPM0019 SERE0008 SERE0014
    SERE0015 SERE0020 SERE0021 SERE0022 SERE0023 SESU0007 SESU0011 SESU0013

    // Full Text 3.0: <https://www.w3.org/TR/xpath-full-text-30/#id-errors>
    FTDY0016 FTDY0017 FTDY0020 FTST0008 FTST0009 FTST0018 FTST0019

    // Update Facility 3.0: <https://www.w3.org/TR/xquery-update-30/#id-new-error-codes>
    FOUP0001 FOUP0002 XUDY0009 XUDY0014 XUDY0015 XUDY0016 XUDY0017 XUDY0021 XUDY0023 XUDY0024
    XUDY0027 XUDY0029 XUDY0030 XUDY0031 XUDY0037 XUDY0038 XUTY0004 XUTY0005 XUTY0006 XUTY0007
    XUTY0008 XUTY0010 XUTY0011 XUTY0012 XUTY0013 XUTY0022
}

impl Code {
    /// The name that a `catch` clause tests.
    pub fn name(self) -> QName {
        QName::new("err", ns::ERR, self.as_str())
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A code in the `mf` namespace, for an error or a warning that no specification covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OwnCode {
    /// A translation reads a collection in a way that depends on the other engine.
    Collection,
    /// A translation cannot tell which collection a query opens.
    ComputedCollection,
    /// A translation keeps Full Text, which not every engine has.
    FullText,
    /// A bug in xqlens.
    Internal,
    /// A function that combines scores gave something that is not a score.
    Norm,
    /// A query calls an external program without permission.
    NotAllowed,
    /// An `mf:` option has a value that it cannot take.
    Option,
    /// An external procedure failed, or gave an answer that cannot be read.
    Procedure,
    /// The project's settings file cannot be read.
    Settings,
    /// A node ID no longer names the node that was picked.
    StaleId,
    /// A translation depends on the word stems of today's data.
    Stems,
    /// The evaluation was cancelled, or ran out of time or memory.
    Stopped,
    /// The query uses a language extension that xqlens does not have.
    Unsupported,
    /// The query has no equivalent in plain XQuery.
    Untranslatable,
    /// A translation keeps updates, which not every engine has.
    Updates,
    /// An Xcext declaration or clause is wrong.
    Xcext,
    /// An XFIRM query is wrong.
    Xfirm,
}

impl OwnCode {
    /// The local name, such as `stale-id`.
    pub fn as_str(self) -> &'static str {
        match self {
            OwnCode::Collection => "collection",
            OwnCode::ComputedCollection => "computed-collection",
            OwnCode::FullText => "full-text",
            OwnCode::Internal => "internal",
            OwnCode::Norm => "norm",
            OwnCode::NotAllowed => "not-allowed",
            OwnCode::Option => "option",
            OwnCode::Procedure => "procedure",
            OwnCode::Settings => "settings",
            OwnCode::StaleId => "stale-id",
            OwnCode::Stems => "stems",
            OwnCode::Stopped => "stopped",
            OwnCode::Unsupported => "unsupported",
            OwnCode::Untranslatable => "untranslatable",
            OwnCode::Updates => "updates",
            OwnCode::Xcext => "xcext",
            OwnCode::Xfirm => "xfirm",
        }
    }

    /// The name that a `catch` clause tests.
    pub fn name(self) -> QName {
        QName::new("mf", ns::MF, self.as_str())
    }
}
