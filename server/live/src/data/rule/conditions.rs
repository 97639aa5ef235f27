//! The single conditions that a rule may be made of, each with how unnatural it is.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::columns::Column;
use super::set::Set;
use crate::data::budget::Budget;
use crate::data::spelling::quoted;

/// A condition costs this, a point for every few characters, and what follows.
const CONDITION: usize = 10;
const CHARACTERS_PER_POINT: usize = 4;
const EXTRA_STEP: usize = 4;
const NEGATION: usize = 3;
const THRESHOLD: usize = 4;
const COUNT: usize = 12;
const EXTRA_VALUE: usize = 2;
/// A value that one candidate alone has says nothing of any other, so it is picking by another name.
const ONE_PICK: usize = 6;
const ENUMERATION: usize = 60;
const ID: usize = 250;

pub(super) const MAX_VALUE_LENGTH: usize = 80;
/// A longer list is no rule, and no easier to read than the picks.
const MAX_LIST_LENGTH: usize = 160;
/// How many values of one path are tried alone, for and against; and the most in a list.
const MAX_SINGLES: usize = 24;
const MAX_EXCLUDED: usize = 6;
const MAX_LISTED: usize = 50;

pub(super) struct Condition {
    pub text: String,
    pub cost: usize,
    /// The candidates for which it is true.
    pub holds: Set,
}

struct Maker<'m> {
    picked: &'m Set,
    budget: &'m Budget,
    /// Of those that are true for the same candidates, only the best is kept.
    best: FxHashMap<Set, (usize, String)>,
}

/// The candidates that have one value.
struct Group<'v> {
    value: &'v str,
    rows: Vec<usize>,
    picks: usize,
}

/// The conditions that are true for some pick, the most natural first.
pub(super) fn of(columns: &[Column], picked: &Set, budget: &Budget) -> Vec<Condition> {
    let mut maker = Maker { picked, budget, best: FxHashMap::default() };
    for column in columns.iter().filter(|column| !column.cells.is_empty()) {
        maker.presence(column);
        if !column.path.starts_with("self::") {
            maker.values(column);
            maker.order(column);
        }
    }
    let all = maker.best.into_iter().map(|(holds, (cost, text))| Condition { text, cost, holds });
    let mut all: Vec<Condition> = all.collect();
    all.sort_by(|a, b| (a.cost, &a.text).cmp(&(b.cost, &b.text)));
    all
}

impl Maker<'_> {
    fn set(&self, rows: impl IntoIterator<Item = usize>) -> Set {
        Set::of(self.picked.universe, rows)
    }

    fn add(&mut self, column: &Column, text: String, extra: usize, holds: Set) {
        if !holds.meets(self.picked) || !self.budget.spend(4 * holds.work()) {
            return;
        }
        let cost = CONDITION
            + text.chars().count() / CHARACTERS_PER_POINT
            + column.depth.saturating_sub(1) * EXTRA_STEP
            + extra;
        let best = self.best.entry(holds).or_insert((usize::MAX, String::new()));
        if cost < best.0 {
            *best = (cost, text);
        }
    }

    fn presence(&mut self, column: &Column) {
        let (path, present) = (&column.path, self.set(column.cells.iter().map(|cell| cell.0)));
        self.add(column, format!("not({path})"), NEGATION, present.complement());
        self.add(column, path.clone(), 0, present);

        let mut counts = vec![0; self.picked.universe];
        column.cells.iter().for_each(|(row, _)| counts[*row] += 1);
        if counts.iter().any(|&count| count > 1) {
            let cells: Vec<(usize, usize)> = counts.into_iter().enumerate().collect();
            self.thresholds(column, &format!("count({path})"), COUNT, &cells, usize::to_string);
        }
    }

    fn values(&mut self, column: &Column) {
        let mut rows: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (row, value) in column.cells.iter().filter(|cell| cell.1.len() <= MAX_VALUE_LENGTH) {
            let rows = rows.entry(value).or_default();
            rows.extend((rows.last() != Some(row)).then_some(*row));
        }
        let group = |(value, rows): (_, Vec<usize>)| Group {
            value,
            picks: rows.iter().filter(|&&row| self.picked.has(row)).count(),
            rows,
        };
        let groups = rows.into_iter().map(group).filter(|group| !group.value.contains('\n'));
        let (mut held, mut absent): (Vec<Group>, Vec<Group>) = groups.partition(|g| g.picks > 0);
        held.sort_by_key(|group| (Reverse(group.picks), group.rows.len(), group.value));
        absent.sort_by_key(|group| (Reverse(group.rows.len()), group.value));

        for group in held.iter().take(MAX_SINGLES) {
            self.list(column, &[group], false);
        }
        for group in absent.iter().take(MAX_EXCLUDED) {
            self.list(column, &[group], true);
        }
        if absent.len() <= MAX_EXCLUDED {
            self.list(column, &Vec::from_iter(&absent), true);
        }
        // A value for each pick, from those that let in the fewest others.
        held.sort_by_key(|group| group.rows.len() - group.picks);
        let (mut covered, mut list) = (vec![false; self.picked.universe], Vec::new());
        for group in &held {
            if group.rows.iter().any(|&row| self.picked.has(row) && !covered[row]) {
                group.rows.iter().for_each(|&row| covered[row] = true);
                list.push(group);
            }
        }
        let pure = list.iter().take_while(|group| group.picks == group.rows.len()).count();
        self.list(column, &list[..pure], false);
        self.list(column, &list, false);
    }

    fn list(&mut self, column: &Column, groups: &[&Group], negated: bool) {
        let mut groups = groups.to_vec();
        groups.sort_by_key(|group| group.rows[0]);
        let values: Vec<String> = groups.iter().map(|group| quoted(group.value)).collect();
        let values = match &values[..] {
            [value] => value.clone(),
            [_, ..] if values.len() <= MAX_LISTED => format!("({})", values.join(", ")),
            _ => return,
        };
        if values.len() > MAX_LIST_LENGTH && !column.is_id {
            return;
        }
        let unique = groups.iter().filter(|group| group.rows.len() == 1).count();
        let extra = EXTRA_VALUE * (groups.len() - 1)
            + match unique == groups.len() {
                _ if column.is_id => ID,
                true if !negated && self.picked.len() == 1 => ONE_PICK,
                true if negated && self.picked.len() + 1 == self.picked.universe => ONE_PICK,
                true => ENUMERATION,
                false => ONE_PICK * unique,
            };
        let holds = self.set(groups.iter().flat_map(|group| group.rows.iter().copied()));
        let path = &column.path;
        if !negated {
            return self.add(column, format!("{path} = {values}"), extra, holds);
        }
        let is_single =
            groups.len() == 1 && column.cells.iter().map(|cell| cell.0).eq(0..self.picked.universe);
        let text = if is_single {
            format!("{path} != {values}")
        } else {
            format!("not({path} = {values})")
        };
        self.add(column, text, extra + NEGATION, holds.complement());
    }

    /// One value that is no number makes a numeric comparison an error.
    fn order(&mut self, column: &Column) {
        let extra = if column.is_id { ID } else { THRESHOLD };
        let number = |(row, value): &(usize, &str)| {
            let value = value.trim_ascii();
            let is_plain = value.len() < 16 && value.bytes().all(|b| b"0123456789.-".contains(&b));
            Some((*row, value.parse::<f64>().ok().filter(|_| is_plain)?))
        };
        // Such dates sort as their text does.
        let is_date = |(_, value): &(usize, &str)| {
            matches!(value.as_bytes(), [b'0'..=b'9', b'0'..=b'9', _, _, b'-', b'0' | b'1', ..])
                && value.len() <= MAX_VALUE_LENGTH
        };
        if let Some(cells) = column.cells.iter().map(number).collect::<Option<Vec<_>>>() {
            self.thresholds(column, &column.path, extra, &cells, f64::to_string);
        } else if column.cells.iter().all(is_date) {
            self.thresholds(column, &column.path, extra, &column.cells, |date| quoted(date));
        }
    }

    /// For each direction: the tightest bound that all picks pass, and the loosest that only picks do.
    fn thresholds<T: PartialOrd + Copy>(
        &mut self,
        column: &Column,
        operand: &str,
        extra: usize,
        cells: &[(usize, T)],
        write: impl Fn(&T) -> String,
    ) {
        type Passes<T> = fn(&T, &T) -> bool;
        for (sign, passes) in [(">=", T::ge as Passes<T>), ("<=", T::le)] {
            let best = |a: T, b: T| if passes(&a, &b) { a } else { b };
            let worst = |a: T, b: T| if passes(&a, &b) { b } else { a };
            let (mut picks, mut others) = (Vec::new(), Vec::new());
            for row in cells.chunk_by(|a, b| a.0 == b.0) {
                let side = if self.picked.has(row[0].0) { &mut picks } else { &mut others };
                side.extend(row.iter().map(|cell| cell.1).reduce(best));
            }
            let rival = others.into_iter().reduce(best);
            let unrivalled = |pick: &T| rival.is_none_or(|rival| !passes(&rival, pick));
            let pure = picks.iter().copied().filter(unrivalled).reduce(worst);
            for bound in [picks.into_iter().reduce(worst), pure].into_iter().flatten() {
                let passing = cells.iter().filter(|cell| passes(&cell.1, &bound));
                let holds = self.set(passing.map(|cell| cell.0));
                self.add(column, format!("{operand} {sign} {}", write(&bound)), extra, holds);
            }
        }
    }
}
