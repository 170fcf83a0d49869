//! Compiling the large grammars to LALR.

use std::fmt::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use lrlm_engine::grammar::{Cfg, Sym};

use crate::report::{self, Target};
use crate::{data, process};

/// Bison is stopped once it has lost by this much.
const PATIENCE: f64 = 10.0;

pub fn run() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let grammars =
        [("ATIS", "large-grammars/atis.cfg"), ("CommandTalk", "large-grammars/commandtalk.cfg")];
    let compile = |(_, file): &(&str, &str)| {
        let mut command = process::lrlm("compile")?;
        process::measure(command.arg(data::path(file)?).arg("-o").arg(folder.path().join("m")), 3)
    };
    let costs = grammars.iter().map(compile).collect::<Result<Vec<_>>>()?;
    for ((name, file), ours) in grammars.into_iter().zip(costs) {
        let grammar = Cfg::new(&data::grammar_of(&data::text(file)?)?, &[], &mut Vec::new())?;
        std::fs::write(folder.path().join("grammar.y"), for_bison(&grammar)?)?;

        let started = Instant::now();
        let mut bison = Command::new("bison");
        let mut bison = bison
            .args(["-Wnone", "grammar.y"])
            .current_dir(&folder)
            .stderr(Stdio::null())
            .spawn()
            .context("bison")?;
        while bison.try_wait()?.is_none()
            && started.elapsed().as_secs_f64() < PATIENCE * ours.seconds
        {
            std::thread::sleep(Duration::from_millis(5));
        }
        let (theirs, status) = (started.elapsed().as_secs_f64(), bison.try_wait()?);
        ensure!(status.is_none_or(|status| status.success()), "Bison refused the grammar");
        bison.kill()?;
        bison.wait()?;
        let peer = if status.is_some() {
            "Bison's GLR build"
        } else {
            "Bison's GLR build, stopped unfinished"
        };
        report::times(
            &format!("Compiling {name} to LALR"),
            peer,
            (ours.seconds, theirs),
            Target::Faster(PATIENCE),
        );
        report::row(
            "Its peak memory",
            &report::megabytes(ours.peak_bytes),
            "the bound",
            "1 GB",
            ours.peak_bytes / 1e9,
            Target::AtMost(1.0),
        );
    }
    Ok(())
}

fn for_bison(grammar: &Cfg) -> Result<String> {
    let mut text = format!("%glr-parser\n%start n{}\n", grammar.start.0);
    (1..grammar.column_count).try_for_each(|column| writeln!(text, "%token t{column}"))?;
    text.push_str("%%\n");
    for rule in &grammar.rules {
        let name = |symbol: &Sym| match symbol {
            Sym::Column(column) => format!(" t{}", column.0),
            Sym::Nonterminal(nonterminal) => format!(" n{}", nonterminal.0),
        };
        writeln!(text, "n{}:{};", rule.lhs.0, rule.rhs.iter().map(name).collect::<String>())?;
    }
    Ok(text)
}
