//! Numbers in words. English covers every `u64`, the other languages those below a million.

/// One of a list of words with spaces between them, from 0.
pub fn nth(words: &'static str, index: u64) -> &'static str {
    words.split(' ').nth(index as usize).unwrap_or_default()
}

/// `head`, then `link` and the words for `rest` unless that is zero.
fn join(head: &str, link: &str, rest: u64, words: fn(u64) -> String) -> String {
    if rest == 0 { head.to_owned() } else { format!("{head}{link}{}", words(rest)) }
}

/// Replaces the first of the endings that `word` has.
fn inflect(word: &str, endings: &[(&str, &str)]) -> String {
    let replace = |(old, new): &(&str, &str)| Some(format!("{}{new}", word.strip_suffix(old)?));
    endings.iter().find_map(replace).unwrap_or_else(|| word.to_owned())
}

pub fn english(number: u64) -> String {
    const SMALL: &str = "zero one two three four five six seven eight nine ten eleven twelve \
        thirteen fourteen fifteen sixteen seventeen eighteen nineteen";
    const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
    const SCALES: &str = "hundred thousand million billion trillion quadrillion quintillion";
    match number {
        0..20 => nth(SMALL, number).to_owned(),
        20..100 => join(nth(TENS, number / 10 - 2), "-", number % 10, english),
        _ => {
            let scale = number.ilog(1000);
            let unit = 1000u64.pow(scale).max(100);
            let head = format!("{} {}", english(number / unit), nth(SCALES, scale.into()));
            join(&head, if number % unit < 100 { " and " } else { " " }, number % unit, english)
        }
    }
}

pub fn english_ordinal(number: u64) -> String {
    let endings = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("y", "ieth"),
        ("", "th"),
    ];
    inflect(&english(number), &endings)
}

pub fn french(number: u64) -> String {
    const SMALL: &str = "zéro un deux trois quatre cinq six sept huit neuf dix onze douze treize \
        quatorze quinze seize dix-sept dix-huit dix-neuf";
    const TENS: &str = "vingt trente quarante cinquante soixante";
    match number {
        0..20 => nth(SMALL, number).to_owned(),
        20..80 => {
            let tens = (number / 10).min(6);
            let link = if number % 10 == 1 { " et " } else { "-" };
            join(nth(TENS, tens - 2), link, number - tens * 10, french)
        }
        80 => "quatre-vingts".to_owned(),
        81..100 => join("quatre-vingt", "-", number - 80, french),
        100..200 => join("cent", " ", number % 100, french),
        200..1000 if number.is_multiple_of(100) => french(number / 100) + " cents",
        200..1000 => join(&french(number / 100), " cent ", number % 100, french),
        1000..2000 => join("mille", " ", number % 1000, french),
        _ => {
            let thousands = inflect(&french(number / 1000), &[("ts", "t")]);
            join(&(thousands + " mille"), " ", number % 1000, french)
        }
    }
}

pub fn french_ordinal(number: u64, feminine: bool) -> String {
    let endings = [("ts", "t"), ("e", ""), ("q", "qu"), ("f", "v")];
    match number {
        1 if feminine => "première".to_owned(),
        1 => "premier".to_owned(),
        _ => inflect(&french(number), &endings) + "ième",
    }
}

pub fn german(number: u64) -> String {
    const SMALL: &str = "null eins zwei drei vier fünf sechs sieben acht neun zehn elf zwölf \
        dreizehn vierzehn fünfzehn sechzehn siebzehn achtzehn neunzehn";
    const TENS: &str = "zwanzig dreißig vierzig fünfzig sechzig siebzig achtzig neunzig";
    let leading = |number| inflect(&german(number), &[("eins", "ein")]);
    match number {
        0..20 => nth(SMALL, number).to_owned(),
        20..100 if number.is_multiple_of(10) => nth(TENS, number / 10 - 2).to_owned(),
        20..100 => leading(number % 10) + "und" + nth(TENS, number / 10 - 2),
        100..1000 => join(&(leading(number / 100) + "hundert"), "", number % 100, german),
        _ => join(&(leading(number / 1000) + "tausend"), "", number % 1000, german),
    }
}

/// The stem, to which the ending for gender and case is added.
pub fn german_ordinal(number: u64) -> String {
    let regular = if number > 0 && !(1..20).contains(&(number % 100)) { "st" } else { "t" };
    let endings =
        [("eins", "erst"), ("drei", "dritt"), ("sieben", "siebt"), ("acht", "acht"), ("", regular)];
    inflect(&german(number), &endings)
}

pub fn italian(number: u64) -> String {
    let words = italian_unaccented(number);
    if number > 3 { inflect(&words, &[("tre", "tré")]) } else { words }
}

fn italian_unaccented(number: u64) -> String {
    const SMALL: &str = "zero uno due tre quattro cinque sei sette otto nove dieci undici dodici \
        tredici quattordici quindici sedici diciassette diciotto diciannove";
    const TENS: &str = "venti trenta quaranta cinquanta sessanta settanta ottanta novanta";
    let words = italian_unaccented;
    match number {
        0..20 => nth(SMALL, number).to_owned(),
        20..100 => {
            let tens = nth(TENS, number / 10 - 2);
            let elides = matches!(number % 10, 1 | 8);
            join(tens.trim_end_matches(|c| elides && "ai".contains(c)), "", number % 10, words)
        }
        100..1000 => {
            let count = if number < 200 { String::new() } else { words(number / 100) };
            join(&(count + "cento"), "", number % 100, words).replace("oo", "o")
        }
        1000..2000 => join("mille", "", number % 1000, words),
        _ => join(&(words(number / 1000) + "mila"), "", number % 1000, words),
    }
}

/// The stem, without the final vowel that gives the gender.
pub fn italian_ordinal(number: u64) -> String {
    const FIRST: &str = "zeresim prim second terz quart quint sest settim ottav non decim";
    if number <= 10 {
        return nth(FIRST, number).to_owned();
    }
    let vowels = ["a", "e", "i", "o"].map(|vowel| (vowel, ""));
    let endings = [&[("tre", "tre"), ("sei", "sei"), ("mila", "mill")], &vowels[..]].concat();
    inflect(&italian_unaccented(number), &endings) + "esim"
}
