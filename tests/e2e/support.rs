//! Runs the binary in a folder of its own.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A temporary folder that commands run in, so that tests name files by relative paths.
pub struct Workspace {
    folder: TempDir,
}

impl Workspace {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in the folder, sorted, hidden ones included.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.folder.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The binary, with none of the caller's `LRLM_` variables.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lrlm"));
        command.args(args).current_dir(self.folder.path());
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("LRLM_") {
                command.env_remove(name);
            }
        }
        command
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        self.run_with_input(args, "")
    }

    pub fn run_with_input(&self, args: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        let mut command = self.command(args);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = std::thread::scope(|scope| {
            // A command may fail before it reads its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        Outcome {
            status: output.status,
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

#[derive(Debug)]
#[must_use]
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Standard output of a command that must have succeeded.
    #[track_caller]
    pub fn success(&self) -> String {
        assert!(self.status.success(), "{}: {}", self.status, self.stderr);
        self.stdout.clone()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.success()).unwrap()
    }

    #[track_caller]
    pub fn json_lines(&self) -> Vec<Value> {
        self.success().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Asserts a clean failure, not a panic or a signal, whose message has each of `parts`.
    #[track_caller]
    pub fn fails_with(&self, parts: &[&str]) {
        assert!(matches!(self.status.code(), Some(1 | 2)), "{}: {}", self.status, self.stderr);
        self.assert_says(parts);
    }

    /// Asserts that a batch ran to its end with some lattices failed, and said each of `parts`.
    #[track_caller]
    pub fn partly_fails_with(&self, parts: &[&str]) {
        assert_eq!(self.status.code(), Some(3), "{}", self.stderr);
        self.assert_says(parts);
    }

    #[track_caller]
    fn assert_says(&self, parts: &[&str]) {
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in: {}", self.stderr);
        }
    }
}

/// A file under `LRLM_DATA`.
pub fn data(name: &str) -> String {
    let folder = std::env::var_os("LRLM_DATA").expect("LRLM_DATA names the data folder");
    let path = Path::new(&folder).join(name).canonicalize().expect("the data file exists");
    path.into_os_string().into_string().unwrap()
}

/// A file of this repository, such as a bundled model's source.
pub fn repository_file(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The interpreter that `LRLM_PYTHON` names, or else `python3`.
pub fn python() -> Command {
    Command::new(std::env::var_os("LRLM_PYTHON").unwrap_or_else(|| "python3".into()))
}

/// Asserts that a log probability in JSON, where `null` is zero, is that of `expected`.
#[track_caller]
pub fn assert_probability(log_prob: &Value, expected: f64) {
    let actual = if log_prob.is_null() { 0.0 } else { log_prob.as_f64().unwrap().exp() };
    assert!((actual - expected).abs() <= 1e-6 * expected, "{actual} is not {expected}");
}
