//! What the HTML and XHTML methods know of HTML's elements and attributes.

pub(super) const XHTML: &str = "http://www.w3.org/1999/xhtml";

/// HTML5 writes the elements of these namespaces without a prefix.
pub(super) const UNPREFIXED: [&str; 3] =
    [XHTML, "http://www.w3.org/2000/svg", "http://www.w3.org/1998/Math/MathML"];

const ALWAYS_EMPTY: &str = "area base br col embed hr img input link meta param";
const EMPTY_BEFORE_5: &str = "basefont frame isindex";
const EMPTY_IN_5: &str = "keygen source track wbr";

/// Whitespace beside these is not rendered. Unknown elements count as inline.
const BLOCK: &str = "address article aside base blockquote body caption center col colgroup dd \
    details dialog dir div dl dt fieldset figcaption figure footer form frame frameset h1 h2 h3 h4 \
    h5 h6 head header hgroup hr html isindex legend li link main menu meta nav noframes ol optgroup \
    option p param pre section source style summary table tbody td tfoot th thead title tr track ul";

const BOOLEAN: &str = "allowfullscreen async autofocus autoplay checked compact controls declare \
    default defer disabled formnovalidate hidden inert ismap itemscope loop multiple muted nohref \
    noresize noshade novalidate nowrap open readonly required reversed scoped seamless selected \
    typemustmatch";

/// Each attribute that holds a URI, with the elements on which it does.
const URI_ATTRIBUTES: [(&str, &str); 19] = [
    ("action", "form"),
    ("archive", "object"),
    ("background", "body"),
    ("cite", "blockquote del ins q"),
    ("classid", "object"),
    ("codebase", "applet object"),
    ("data", "object"),
    ("datasrc", "button div input object select span table textarea"),
    ("for", "script"),
    ("formaction", "button input"),
    ("href", "a area base link"),
    ("icon", "command"),
    ("longdesc", "frame iframe img"),
    ("manifest", "html"),
    ("name", "a"),
    ("poster", "video"),
    ("profile", "head"),
    ("src", "audio embed frame iframe img input script source track video"),
    ("usemap", "img input object"),
];

/// Whether a list of words holds `name`, in any case.
pub(super) fn among(list: &str, name: &str) -> bool {
    list.split(' ').any(|word| word.eq_ignore_ascii_case(name))
}

pub(super) fn is_void(element: &str, html5: bool) -> bool {
    among(ALWAYS_EMPTY, element) || among(if html5 { EMPTY_IN_5 } else { EMPTY_BEFORE_5 }, element)
}

pub(super) fn is_block(element: &str) -> bool {
    among(BLOCK, element)
}

/// Whether the whitespace inside the element is significant.
pub(super) fn is_formatted(element: &str) -> bool {
    among("pre script style title textarea", element)
}

pub(super) fn is_boolean(attribute: &str, value: &str) -> bool {
    attribute.eq_ignore_ascii_case(value) && among(BOOLEAN, attribute)
}

pub(super) fn holds_uri(element: &str, attribute: &str) -> bool {
    let listed = URI_ATTRIBUTES.iter().find(|(name, _)| name.eq_ignore_ascii_case(attribute));
    listed.is_some_and(|(_, elements)| among(elements, element))
}

/// Percent-encodes all but printable ASCII, after composing the characters.
pub(super) fn escape_uri(uri: &str) -> String {
    let mut escaped = String::new();
    for byte in icu_normalizer::ComposingNormalizerBorrowed::new_nfc().normalize(uri).bytes() {
        match byte {
            b' '..=b'~' => escaped.push(byte.into()),
            _ => escaped.push_str(&format!("%{byte:02X}")),
        }
    }
    escaped
}
