//! Prints the seconds that roxmltree alone takes to parse a file: the yardstick for loading.

use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: bare-parse FILE")?;
    let text = std::fs::read_to_string(path)?;
    let start = Instant::now();
    let _document = std::hint::black_box(roxmltree::Document::parse(&text)?);
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}
