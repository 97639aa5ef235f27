//! Stands in for an editor: a folder, a session on it, and a plain run to compare with.

use std::fs;
use std::path::PathBuf;

use xqlens_engine::{Evaluator, FileHost, Interrupt, on_large_stack};
use xqlens_live::{
    Config, Edit, Execution, Monitor, Refusal, Session, Snapshot, Step, TreeCache, Watchlist,
    check_steps, prepare,
};
use xqlens_store::{Disk, Library, Settings};
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::update::{Action, PendingUpdates, Update};
use xqlens_xdm::{DateTime, Error, Node};

/// The items as printed, or the error's code and the text that it marks.
pub type Answer = Result<Vec<String>, String>;

pub struct Editor {
    folder: tempfile::TempDir,
    session: Session,
    watchlist: Watchlist,
}

fn placed(error: &Error, text: &str) -> String {
    let span = error.span().filter(|span| span.module == 0).unwrap_or_default();
    format!("{} at {}: {}", error.code_text(), span.start, &text[span.range()])
}

/// Each update's target, its kind and its new content.
fn described(updates: &PendingUpdates) -> Vec<String> {
    let text = |node: &Node| item_text(&node.clone().into()).unwrap_or_default();
    let texts = |nodes: &[Node]| Vec::from_iter(nodes.iter().map(text));
    let describe = |Update { target, action, .. }: &Update| {
        let action = match action {
            Action::Insert(position, nodes) => format!("{position:?} {:?}", texts(nodes)),
            Action::ReplaceNode(nodes) => format!("Replace {:?}", texts(nodes)),
            other => format!("{other:?}"),
        };
        format!("{:?} {} {}: {action}", target.label(), target.pre(), text(target))
    };
    updates.updates().iter().map(describe).collect()
}

pub fn live_updates(snapshot: &Snapshot) -> Answer {
    snapshot.value().map_err(|error| placed(&error, snapshot.text()))?;
    Ok(described(snapshot.updates().unwrap()))
}

impl Editor {
    /// Starts with the bundled example data.
    pub fn new() -> Editor {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().to_owned();
        let config = Config {
            file: Some(root.join("q.xq")),
            roots: Some(vec![root.clone()]),
            folder: root,
            ..Config::default()
        };
        let watchlist = Watchlist::default();
        let editor = Editor {
            folder,
            session: Session::new(config, TreeCache::default(), watchlist.clone()),
            watchlist,
        };
        let letters = fs::read_dir(examples().join("letters")).unwrap();
        let letters =
            letters.map(|entry| format!("letters/{}", entry.unwrap().file_name().display()));
        for name in letters.chain(["articles.xml".to_owned()]) {
            editor.write(&name, &fs::read_to_string(examples().join(&name)).unwrap());
        }
        editor
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn restart(&mut self) {
        self.session.restart(self.session.config().clone());
    }

    /// What the last evaluation compiled of the library modules.
    pub fn executed(&self) -> Vec<Execution> {
        self.session.modules.executed()
    }

    pub fn sees_a_change(&self) -> bool {
        self.watchlist.look()
    }

    pub fn watch(&mut self, text: &str, monitor: &Monitor) -> Option<Snapshot> {
        self.watchlist.look();
        on_large_stack(|| self.session.evaluate(text, monitor))
    }

    pub fn show(&mut self, text: &str) -> Snapshot {
        self.watch(text, &Monitor::default()).unwrap()
    }

    pub fn live(&mut self, text: &str) -> Answer {
        self.show(text).result_page(0, usize::MAX).map_err(|error| placed(&error, text))
    }

    /// What `xqlens run` gives, with nothing kept from before.
    pub fn fresh(&self, text: &str) -> Answer {
        self.run(text, |_| {})
    }

    /// The pending updates of a plain run.
    pub fn fresh_updates(&self, text: &str) -> Answer {
        self.with_host(|config, host| {
            let prepared = prepare(text, config, &host.library, host, None, DateTime::now());
            let query = &prepared.query;
            let value = Evaluator::new(query, host, &prepared.inputs, Interrupt::default()).run();
            let split = value.and_then(|value| query.split_updates(value));
            split.map(|(_, updates)| described(&updates)).map_err(|error| placed(&error, text))
        })
    }

    pub fn unplanned(&self, text: &str) -> Answer {
        self.run(text, |evaluator| evaluator.set_passes(xqlens_engine::Passes::NONE))
    }

    fn with_host<T>(&self, work: impl FnOnce(&Config, &FileHost) -> T) -> T {
        let config = self.session.config();
        let disk = Disk::new(config.access(), Vec::new());
        let settings = Settings::find(&config.folder, &disk).unwrap();
        let library = Library { files: &disk, folder: &config.folder, settings: &settings };
        on_large_stack(|| work(config, &FileHost { library, attended: false }))
    }

    /// Compares every step with a plain probed run, and gives their number.
    pub fn check_steps(&self, snapshot: &Snapshot) -> Result<usize, String> {
        let inputs = &snapshot.surroundings.as_ref().unwrap().inputs;
        self.with_host(|_, host| {
            check_steps(snapshot, || {
                Evaluator::new(&snapshot.query, host, inputs, Interrupt::default())
            })
        })
    }

    /// From now on, the text is that of a library module which the query in `q.xq` imports.
    pub fn open_module(&mut self, name: &str) {
        self.session
            .restart(Config { shown: Some(self.path(name)), ..self.session.config().clone() });
    }

    fn run(&self, text: &str, adjust: fn(&mut Evaluator)) -> Answer {
        self.with_host(|config, host| {
            let prepared = prepare(text, config, &host.library, host, None, DateTime::now());
            let mut evaluator =
                Evaluator::new(&prepared.query, host, &prepared.inputs, Interrupt::default());
            adjust(&mut evaluator);
            evaluator
                .run()
                .and_then(|items| items.iter().map(|item| item_text(&item)).collect())
                .map_err(|error| placed(&error, text))
        })
    }

    /// What a session that has seen nothing before shows.
    pub fn show_afresh(&self, text: &str) -> Snapshot {
        let mut session =
            Session::new(self.session.config().clone(), TreeCache::default(), Watchlist::default());
        on_large_stack(|| session.evaluate(text, &Monitor::default())).unwrap()
    }

    /// Checks the `id` and the score of each node, in order, in a plain run and live.
    #[track_caller]
    pub fn check_scores(&mut self, prolog: &str, nodes: &str, expected: &[(&str, f64)]) {
        let found = self.scores(prolog, nodes);
        let is_close = |((id, score), wanted): (&(String, f64), &(&str, f64))| {
            id == wanted.0 && (score - wanted.1).abs() < 1e-9
        };
        assert!(
            found.len() == expected.len() && found.iter().zip(expected).all(is_close),
            "{prolog} {nodes}\n    gave {found:?}\nexpected {expected:?}"
        );
    }

    #[track_caller]
    pub fn scores(&mut self, prolog: &str, nodes: &str) -> Vec<(String, f64)> {
        let query = format!("{prolog} for $n score $s in {nodes} return $n/@id || ' ' || $s");
        let lines = self.fresh(&query);
        assert_eq!(self.live(&query), lines, "{query}");
        let split = |line: &String| {
            let (id, score) = line.split_once(' ').unwrap();
            (id.to_owned(), score.parse().unwrap())
        };
        lines.unwrap_or_else(|error| panic!("{query}: {error}")).iter().map(split).collect()
    }

    /// Checks the code of a query's error, and the text that it marks, which is between `«»`.
    #[track_caller]
    pub fn check_error(&mut self, code: &str, marked: &str) {
        let (query, parts) = (marked.replace(['«', '»'], ""), marked.split(['«', '»']));
        let [before, text, _] = parts.collect::<Vec<_>>()[..] else { panic!("{marked}") };
        let expected = Err(format!("{code} at {}: {text}", before.len()));
        assert_eq!((&self.fresh(&query), &self.live(&query)), (&expected, &expected), "{query}");
    }

    /// The text after a click on `node` at the step with this label.
    pub fn click(&mut self, text: &str, at: &str, node: &str) -> Result<String, Refusal> {
        let snapshot = self.show(text);
        let edits =
            on_large_stack(|| xqlens_live::toggle(&snapshot, &find(&snapshot, at).id, node))?;
        Ok(Edit::apply(text, &edits))
    }
}

pub fn examples() -> PathBuf {
    xqlens_testkit::repository().join("examples")
}

/// A step's kind and text; a clause goes by its first word, a function by its name, and the
/// result by its kind.
pub fn label(snapshot: &Snapshot, step: &Step) -> String {
    let text = snapshot.excerpt(step, 200);
    match step.kind.name() {
        "result" => "result".to_owned(),
        "clause" => text.split(' ').next().unwrap().to_owned(),
        "function" => step.function.as_deref().unwrap().to_owned(),
        "variable" => text.split(' ').nth(2).unwrap().to_owned(),
        kind => format!("{kind} {text}"),
    }
}

pub fn find<'s>(snapshot: &'s Snapshot, wanted: &str) -> &'s Step {
    let found = snapshot.steps.iter().find(|step| label(snapshot, step) == wanted);
    found.unwrap_or_else(|| panic!("no step `{wanted}` among {:#?}", counts(snapshot)))
}

pub fn counts(snapshot: &Snapshot) -> Vec<String> {
    snapshot
        .steps
        .iter()
        .map(|step| format!("{} = {}", label(snapshot, step), step.count()))
        .collect()
}

/// The steps whose function salsa ran.
pub fn ran(snapshot: &Snapshot) -> Vec<String> {
    snapshot.steps.iter().filter(|step| step.recomputed).map(|step| label(snapshot, step)).collect()
}
