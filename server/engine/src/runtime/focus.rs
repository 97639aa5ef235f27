//! The focus: <https://www.w3.org/TR/xquery-31/#dt-focus>.

use xqlens_xdm::{Error, Item, error};

/// The context item, its position from 1, and the context size.
#[derive(Clone, Debug)]
pub struct Focus {
    pub item: Item,
    pub position: usize,
    pub size: usize,
}

impl Focus {
    pub fn on(item: Item) -> Focus {
        Focus { item, position: 1, size: 1 }
    }
}

pub(crate) fn no_focus() -> Error {
    error!(
        XPDY0002,
        "there is no context item here: start from doc(\"file.xml\"), or set a context document"
    )
}
