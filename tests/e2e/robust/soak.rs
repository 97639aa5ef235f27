//! Random edits and clicks in one server. Each result must be what `xqlens run` prints, and the
//! process must stay within its memory budget. `XQLENS_SOAK` sets the number of actions.

use std::collections::HashMap;
use std::fs;

use fastrand::Rng;
use serde_json::Value;

use super::{Client, Outcome, Workspace};

const WORDS: [&str; 6] = ["tide", "harbour", "storm", "mast", "salt", "gull"];
/// `live-memory` for each action, so that 10,000 have the default and fewer fill their budget too.
const BYTES_PER_ACTION: usize = 200_000;

/// Each new `$from` leaves about 800 KB behind. Kept for ever, that would be all of `live-memory`.
const QUERY: &str = "declare variable $from := 1000;
declare variable $pad := reverse($from to $from + 25000);
for $b in collection('shelf')//book[@year > 1900]
let $notes := $b/note[. contains text 'tide']
where count($notes) >= 1
order by $b/@year, $b/title
return <hit n='{ $pad[1] }'>{ $b/title/text(), count($notes) }</hit>";

fn shelf(random: &mut Rng) -> String {
    let mut book = |_| {
        let mut note = |_| {
            let words = [(); 4].map(|()| WORDS[random.usize(..WORDS.len())]);
            format!("<note>{}</note>", words.join(" "))
        };
        let notes: String = (0..3).map(&mut note).collect();
        let (year, title) = (random.u32(1850..2000), random.u32(..));
        format!("<book year='{year}'><title>t{title}</title>{notes}</book>")
    };
    format!("<shelf>{}</shelf>", (0..15).map(&mut book).collect::<String>())
}

struct Soak {
    workspace: Workspace,
    random: Rng,
    /// Earlier texts that had no error.
    history: Vec<String>,
    /// What `run` printed for each text, since the data last changed.
    expected: HashMap<String, Outcome>,
    picks: usize,
}

impl Soak {
    /// Replaces what stands between `before` and the next `after`.
    fn retype(&mut self, before: &str, after: char, new: impl ToString) {
        let client = &mut self.workspace.client;
        let Some((_, rest)) = client.text.split_once(before) else { return self.undo() };
        let old = format!("{before}{}", rest.split(after).next().unwrap());
        client.replace(&old, &format!("{before}{}", new.to_string()));
    }

    fn undo(&mut self) {
        let back = self.random.usize(..self.history.len().min(20));
        self.workspace.client.set_text(&self.history[self.history.len() - 1 - back]);
    }

    fn click(&mut self) {
        let lenses = self.workspace.client.lenses();
        let Some(lens) = self.random.choice(&lenses) else { return };
        let version = self.workspace.client.version;
        self.workspace.client.run(lens);
        self.picks += usize::from(self.workspace.client.version > version);
    }

    /// Says whether the text is to be taken back afterwards.
    fn act(&mut self) -> bool {
        let (number, choice) = (self.random.u32(..1_000_000), self.random.u32(..100));
        match choice {
            0..25 => self.retype("$from := ", ';', number),
            25..35 => self.retype("@year > ", ']', 1850 + number % 130),
            35..43 => self.retype("text '", '\'', WORDS[number as usize % WORDS.len()]),
            43..47 => self.retype("$notes) >= ", '\n', number % 3),
            47..52 => self.undo(),
            52..55 => self.workspace.client.set_text(QUERY),
            55..57 => {
                let name = format!("shelf/{}.xml", number % 3);
                self.workspace.write(&name, shelf(&mut self.random));
                self.workspace.announce(&name);
                self.expected.clear();
            }
            57..67 => {
                let mut text = self.workspace.client.text.clone();
                let at = text.floor_char_boundary(number as usize % text.len());
                match self.random.choice(b"([/$'<,  ").filter(|_| choice % 2 == 0) {
                    Some(typed) => text.insert(at, char::from(*typed)),
                    None => drop(text.remove(at)),
                }
                self.workspace.client.set_text(&text);
                return true;
            }
            _ => self.click(),
        }
        false
    }

    fn compare(&mut self) {
        let (live, text) = (self.workspace.output(), self.workspace.client.text.clone());
        let plain = self.expected.entry(text.clone());
        match (live, &*plain.or_insert_with(|| self.workspace.run(&text, &[]))) {
            (Err(live), Err(plain)) => {
                let code = live.split(": ").next().unwrap();
                assert!(plain.starts_with(&format!("error[{code}]")), "{text}\n{live}\n{plain}");
            }
            (live, plain) => assert_eq!(&live, plain, "{text}"),
        }
        self.workspace.client.forget();
    }
}

/// The server's memory in RAM, without mapped files.
fn memory(client: &Client) -> usize {
    let status = fs::read_to_string(format!("/proc/{}/status", client.server.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() * 1024
}

#[test]
#[cfg(target_os = "linux")]
fn edits_and_clicks_stay_right_and_within_the_budget() {
    let actions: usize = std::env::var("XQLENS_SOAK").map_or(250, |count| count.parse().unwrap());
    let (mut random, mut workspace) = (Rng::with_seed(1), Workspace::new(&[]));
    let allowed = actions * BYTES_PER_ACTION;
    workspace.write("xqlens.toml", format!("limits.live-memory = {allowed}"));
    (0..3).for_each(|n| workspace.write(&format!("shelf/{n}.xml"), shelf(&mut random)));
    workspace.client = Client::start(&workspace.folder, QUERY, Value::Null);
    let (history, expected) = (vec![QUERY.to_owned()], HashMap::new());
    let mut soak = Soak { workspace, random, history, expected, picks: 0 };
    soak.compare();

    let start = memory(&soak.workspace.client);
    let mut peak = start;
    for _ in 0..actions {
        let is_passing = soak.act();
        soak.compare();
        if is_passing {
            soak.undo();
            soak.compare();
        }
        soak.history.push(soak.workspace.client.text.clone());
        peak = peak.max(memory(&soak.workspace.client));
    }
    let [start_mb, peak_mb] = [start, peak].map(|bytes| bytes / 1_000_000);
    println!(
        "{actions} actions, {} picks; from {start_mb} MB to a peak of {peak_mb} MB",
        soak.picks
    );
    assert!(soak.picks > actions / 20);
    // Old values have a quarter. As much again is left for what the graph cannot count.
    assert!(peak - start < allowed / 2);
}
