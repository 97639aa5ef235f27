//! Makes random queries and documents.

pub const FILES: [&str; 3] = ["c/x.xml", "c/y.xml", "c/z.xml"];
const NAMES: [&str; 3] = ["a", "b", "c"];
const WORDS: [&str; 5] = ["sea", "storm", "tide", "light", "fog"];

/// Makes text from a list of choices. Changing one choice is a small edit, with the rest kept.
pub struct Maker<'c> {
    choices: &'c [u8],
    next: usize,
    variables: usize,
}

impl Maker<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.next += 1;
        self.choices[self.next % self.choices.len()] as usize % bound
    }

    fn one_of(&mut self, options: &[&str]) -> String {
        options[self.below(options.len())].to_owned()
    }

    /// Fills each `%` code of one of the templates. Deep down, only the first `leaves` are taken.
    fn fill(&mut self, templates: &[&str], leaves: usize, depth: usize) -> String {
        let template = self.one_of(if depth == 0 { &templates[..leaves] } else { templates });
        let (outside, depth) = (self.variables, depth.saturating_sub(1));
        let mut parts = template.split('%');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            text += &match &part[..1] {
                "N" => self.nodes(depth),
                "T" => self.test(depth),
                "A" => self.any(depth),
                "U" => self.update(depth),
                "C" => self.clause(depth),
                "S" => self.one_of(&[
                    "a",
                    "b",
                    "c",
                    "*",
                    "..",
                    "descendant::b",
                    "following-sibling::*[1]",
                    "ancestor::*",
                    "@k",
                    "text()",
                    "(a | c)",
                ]),
                "n" => self.one_of(&NAMES),
                "w" => self.one_of(&WORDS),
                "d" => self.below(4).to_string(),
                "v" => format!("$v{}", self.below(self.variables + 1)),
                "V" => format!("$v{}", self.variables + 1),
                "+" => {
                    self.variables += 1;
                    String::new()
                }
                code => panic!("{code}"),
            };
            text += &part[1..];
        }
        if !templates[0].starts_with("where") {
            self.variables = outside;
        }
        text
    }

    fn nodes(&mut self, depth: usize) -> String {
        let templates = [
            "%v",
            "%v/%S",
            "doc('c/x.xml')//%n",
            "collection('c')//%n",
            "%v//%n",
            "%N/%S",
            "%N//%n[%T]",
            "%N[%T]",
            "(%N)[%T]",
            "%N/%n[%d]",
            "(%N)[last()]",
            "(%N | %N)",
            "(%N except %N)",
            "(%N, %N)",
            "(%N ! %S)",
            "(%N ! ..//%n[%T])",
            "(%N ! ancestor::%n[%T])",
            "<r k='%d'>{ %N/self::* }</r>",
            "local:up(%N)",
            "local:own(%N)",
            "(%N ! local:walk(.))",
            "(%N => local:up() => reverse())",
            "filter(%N, function(%V) { %+exists(%v[%T]) })",
            "fold-left(%N, (), function($all, %V) { %+$all | %v/%S })",
            "(typeswitch (head(%N)) case %V as element(%n) return %+%N default return ())",
            "reverse(%N)",
            "(if (%N) then %N else %N)",
            "(for %V in %N %+%C return %N)",
            "(try { %N } catch * { %N })",
            "head(%N)",
            "nexi(%N//%n[about(%S, %w %w) or %T]/%S, 0.%d)",
            "nexi(%N[about(., %w -%w)][%T], count(%v) div 9)",
            "mf:xfirm(%N, '%n(%w) OR %w +%w')",
            "mf:xfirm(%N, '//%n() //ec:[%n(%w) AND *(@k=%d)] //%n()', map { 'mode': 'vague' })",
            "mf:xfirm(%N, '%n(%w) OR %n()', map { 'or': function($a, $b) { $a * count(%v) } })",
            "mf:xfirm(%N, '%w NOT ' || '%n(%w)')",
        ];
        self.fill(&templates, 5, depth)
    }

    fn test(&mut self, depth: usize) -> String {
        let templates = [
            "%S",
            "@k > %d",
            ". contains text '%w'",
            "%n ftcontains '%w' ftor '%w'",
            "@k = %v/@k",
            "%T and %T",
            "(%T or %T)",
            "not(%T)",
            "%S[%T]",
            "position() < %d",
            "6 idiv @k > 2",
            "count(%N) > %d",
            "count(../*) > %d",
            "count(../*[6 idiv @k > 2]) > %d",
            "ancestor::%n[6 idiv @k > 2]",
            "ancestor::%n[@k = '%d']",
            "(exists(%S) and empty(%S))",
            "(some %V in %S%+ satisfies %v/@k = %d)",
            "(if (%T) then %T else %T)",
            "about(%S, %w %w)",
            "about(%N, +%w '%w %w')",
        ];
        self.fill(&templates, 5, depth)
    }

    fn clause(&mut self, depth: usize) -> String {
        let templates = [
            "where %v[%T]",
            "",
            "order by string(%v[1]/@k) descending",
            "count $n",
            "let %V := %N%+ %C",
            "for %V at $n in %N%+ %C",
            "for %V allowing empty in %N%+",
            "where %v/@k > %d and %v[%T] %C",
            "group by $k := string(%v[1]/@k) %C",
            "for tumbling window %V in %N start at $p when $p mod 2%+",
            "let score $s := %N order by $s %C",
            "group by $k := count(%N), $j := name(%v[1]) where $k > %d order by $k descending",
            "for sliding window %V in %N start $f at $p when true() end at $e when $e > $p%+ %C",
            "for tumbling window %V in %N start previous $b when $b/@k end $e next $x when $x/@k > 1%+ where $b | $e | $x",
            "count $c where $c mod 2 = 1 %C",
            "for %V in %N%+ where %v/@k = %v/@k %C",
        ];
        self.fill(&templates, 4, depth)
    }

    fn any(&mut self, depth: usize) -> String {
        let templates = [
            "count(%N)",
            "%N",
            "%N/string(@k)",
            "(%A, %A)",
            "for %V score $s in %N %+%C return ($s, %A)",
            "for %V in %N %+%C return <o>{ %A }</o>",
            "let score $s := %N return $s",
            "%N ! mf:id(.)",
            "(%N)[1] << (%N)[1]",
            "sum(%N/@k) idiv count(%N)",
            "exists(%N)",
            "every %V in %N %+satisfies %v[%T]",
            "for %V at $i in %N %+%C return switch (%v[1]/@k) case '1' return %N case '2' return $i default return %A",
            "let $f := function(%V) { %+%N } return %v/* ! $f(.)",
            "for %V in %N %+%C %C return %N",
            "for-each(%N, function($x) { $x/%S })",
            "switch (count(%N)) case 0 return %A default return %A",
        ];
        format!("({})", self.fill(&templates, 3, depth))
    }

    fn update(&mut self, depth: usize) -> String {
        let templates = [
            "delete nodes %N",
            "delete nodes collection('c')//%n",
            "for %V in doc('c/x.xml')//%n %+return insert node %v/text() after %v[1]/text()[1]",
            "for %V in %N/self::* %+return rename node %v[1] as '%n'",
            "for $k in %N/@k return replace value of node $k with %d",
            "for %V in %N/self::* %+return insert node <n>{ count(%N) }</n> into %v[1]",
            "insert nodes %N/self::* as first into doc('c/x.xml')/*",
            "%U, %U",
            "for %V in %N %+%C return %U",
            "for %V in %N %+return (%U, %U)",
            "for %V in %N %+return if (%v[%T]) then %U else %U",
            "if (%N) then %U else ()",
            "switch (count(%N)) case 0 return %U default return %U",
            "try { %U } catch * { %U }",
            "local:mark(%N)",
            "for $e in %N/* return replace node $e with (copy $c := $e modify delete nodes $c/%S return $c)",
            "let %V := %N %+return %U",
            "for %V in collection('c')/*/* %+return %U",
        ];
        format!("({})", self.fill(&templates, 7, depth))
    }

    pub fn updating_query(&mut self) -> String {
        let mark = "declare updating function local:mark($n) { \
            for $e in $n/self::* return insert node comment { $e/@k } as last into $e };";
        format!("{} {mark}\n{}", self.prolog(), self.update(3))
    }

    pub fn query(&mut self) -> String {
        format!("{}\n{}", self.prolog(), self.any(4))
    }

    fn prolog(&mut self) -> String {
        let norm = self.one_of(&["zadeh", "probabilistic", "lukasiewicz"]);
        let (root, up) = (
            self.one_of(&["doc('c/y.xml')/*", "collection('c')/*/*", "<a k='1'><b>sea</b></a>"]),
            self.one_of(&["..", "*"]),
        );
        let prolog = format!("declare option mf:norm '{norm}'; declare variable $v0 := {root};");
        let own = self.fill(&["%+%N"], 1, 3).replace("local:own", "reverse");
        let walk = self.fill(&["%+(%v[%T], for $c in $v1/* return local:walk($c))"], 1, 1);
        format!(
            "{prolog} declare function local:up($n) {{ $n/{up} | $v0[1] }}; \
             declare function local:own($v1) {{ {own} }}; \
             declare function local:walk($v1) {{ {walk} }};"
        )
    }

    pub fn element(&mut self, depth: usize) -> String {
        let (name, key) = (self.one_of(&NAMES), self.below(4));
        let count = if depth == 0 { 0 } else { 1 + self.below(3) };
        let children: String = (0..count).map(|_| self.element(depth - 1)).collect();
        format!(
            "<{name} k='{key}'>{} {children} {}</{name}>",
            self.one_of(&WORDS),
            self.one_of(&WORDS)
        )
    }
}

pub fn maker(choices: &[u8]) -> Maker<'_> {
    Maker { choices, next: 0, variables: 0 }
}
