//! An external procedure's process: a line in, a line out, and nothing left when it is dropped.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use xqlens_xdm::{Error, Result, Str};

use super::{excerpt, failure};
use xqlens_store::lock;

/// The units of work that a moment of waiting counts as: enough to have the interrupt looked at.
pub(crate) const WORK_PER_WAIT: usize = 1024;
const MOMENT: Duration = Duration::from_millis(20);
/// How long a sound program gets to end by itself, once its input has ended.
const GRACE: Duration = Duration::from_millis(500);
const MAX_LINE: usize = 16 << 20;
/// How much of the end of its standard error is kept.
const MAX_MESSAGES: usize = 8 << 10;

pub(crate) struct Program {
    child: Child,
    guard: Option<Child>,
    requests: Option<Sender<String>>,
    output: Receiver<Vec<u8>>,
    messages: Arc<Mutex<Vec<u8>>>,
    listener: Option<JoinHandle<()>>,
    /// Whether it has answered all that it was asked.
    is_sound: bool,
}

/// Puts the program in a process group, whose leader kills the group when its own input ends.
/// The system ends that input however this process ends, so even a `SIGKILL` leaves nothing.
#[cfg(unix)]
fn guard(program: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;
    let mut guard = Command::new("/bin/sh");
    guard.args(["-c", "read line; kill -s KILL 0"]).current_dir("/").process_group(0);
    let guard =
        guard.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    program.process_group(i32::try_from(guard.id()).ok()?);
    Some(guard)
}

#[cfg(not(unix))]
fn guard(_: &mut Command) -> Option<Child> {
    None
}

/// Passes on what a pipe gives, until it ends or `take` declines.
fn pump(mut pipe: impl Read, mut take: impl FnMut(&[u8]) -> bool) {
    let mut buffer = vec![0; 64 << 10];
    while pipe.read(&mut buffer).is_ok_and(|count| count > 0 && take(&buffer[..count])) {}
}

fn in_thread(work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    let started = thread::Builder::new().name("procedure".to_owned()).spawn(work);
    started.map_err(|cause| failure(format!("cannot start a thread: {cause}")))
}

fn wait_until(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() && start.elapsed() < GRACE {
        thread::sleep(Duration::from_millis(2));
    }
}

impl Program {
    pub(crate) fn start(words: &[Str], folder: Option<PathBuf>) -> Result<Program> {
        let (name, arguments) = words.split_first().ok_or_else(|| failure("it has no command"))?;
        let path = Path::new(name.as_str());
        // Systems differ in where a relative path starts, once the working directory is set.
        let beside = folder.as_ref().filter(|_| path.components().count() > 1);
        let mut command = Command::new(beside.map_or(path.to_owned(), |folder| folder.join(path)));
        command.args(arguments.iter().map(Str::as_str));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Python would hold its replies back until its buffer is full.
        command.env("PYTHONUNBUFFERED", "1");
        folder.iter().for_each(|folder| _ = command.current_dir(folder));
        let mut guard = guard(&mut command);
        let mut child = command.spawn().map_err(|cause| {
            guard.iter_mut().for_each(|guard| _ = guard.wait());
            failure(format!("cannot start `{name}`: {cause}"))
        })?;
        let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
        let ((requests, pending), (chunks, output)) = (channel::<String>(), sync_channel(1));
        let messages: Arc<Mutex<Vec<u8>>> = Arc::default();
        let mut program = Program {
            child,
            guard,
            requests: Some(requests),
            output,
            messages: messages.clone(),
            listener: None,
            is_sound: false,
        };
        let ((mut stdin, stdout), stderr) = pipes.ok_or_else(|| failure("it has no pipes"))?;
        in_thread(move || {
            _ = pending.iter().try_for_each(|line| stdin.write_all(line.as_bytes()))
        })?;
        in_thread(move || pump(stdout, |chunk| chunks.send(chunk.to_vec()).is_ok()))?;
        program.listener = Some(in_thread(move || {
            pump(stderr, |chunk| {
                let mut kept = lock(&messages);
                kept.extend_from_slice(chunk);
                let excess = kept.len().saturating_sub(MAX_MESSAGES);
                kept.drain(..excess);
                true
            });
        })?);
        Ok(program)
    }

    /// Sends a line, and waits for one. An error from `poll` ends the wait.
    pub(crate) fn ask(
        &mut self,
        request: String,
        limit: Duration,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<String> {
        self.is_sound = false;
        if let Ok(unasked) = self.output.try_recv() {
            return Err(surplus(&unasked));
        }
        self.requests.iter().for_each(|requests| _ = requests.send(request.clone() + "\n"));
        let (start, mut line) = (Instant::now(), Vec::new());
        let mut ended: Option<Instant> = None;
        loop {
            match self.output.recv_timeout(MOMENT) {
                Ok(chunk) => match chunk.iter().position(|&byte| byte == b'\n') {
                    Some(end) if !chunk[end..].trim_ascii().is_empty() => {
                        return Err(surplus(&[line, chunk].concat()));
                    }
                    Some(end) => break line.extend(&chunk[..end]),
                    None => line.extend(chunk),
                },
                Err(RecvTimeoutError::Disconnected) if !line.is_empty() => break,
                Err(RecvTimeoutError::Disconnected) => return Err(self.last_words()),
                // A child of its own may hold the pipe open after it has ended.
                Err(RecvTimeoutError::Timeout) if self.has_ended() => {
                    if ended.get_or_insert_with(Instant::now).elapsed() > GRACE {
                        return Err(self.last_words());
                    }
                }
                Err(RecvTimeoutError::Timeout) => poll()?,
            }
            if line.len() > MAX_LINE {
                return Err(failure(format!("it printed a line of over {MAX_LINE} bytes")));
            }
            if start.elapsed() > limit {
                return Err(failure(format!(
                    "it gave no answer within {} s: it must print one line and flush it; \
                     mf:procedure-timeout sets the limit",
                    limit.as_secs_f64()
                )));
            }
        }
        self.is_sound = true;
        String::from_utf8(line).map_err(|_| failure("it printed a line that is not UTF-8"))
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    /// What it has written to standard error since this was last asked.
    pub(crate) fn take_messages(&self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut *lock(&self.messages))).into_owned()
    }

    fn last_words(&mut self) -> Error {
        wait_until(|| self.has_ended());
        wait_until(|| self.listener.as_ref().is_none_or(JoinHandle::is_finished));
        let end = match self.child.try_wait() {
            Ok(Some(status)) => format!("it ended ({status})"),
            _ => "it closed its output".to_owned(),
        };
        let messages = self.take_messages();
        let last = messages.lines().rfind(|line| !line.trim().is_empty());
        let words = last.map(|line| format!(": {}", excerpt(line))).unwrap_or_default();
        failure(format!("{end} without an answer{words}"))
    }
}

fn surplus(output: &[u8]) -> Error {
    let text = excerpt(&String::from_utf8_lossy(output));
    failure(format!("it must print one line for each tuple, but printed more: {text}"))
}

impl Drop for Program {
    fn drop(&mut self) {
        self.requests = None;
        if self.is_sound {
            wait_until(|| self.has_ended());
        }
        if cfg!(windows) && !self.has_ended() {
            let id = self.child.id().to_string();
            let _ = Command::new("taskkill").args(["/T", "/F", "/PID", &id]).output();
        }
        let _ = self.child.kill();
        // Waiting closes the guard's input first.
        self.guard.iter_mut().for_each(|guard| _ = guard.wait());
        let _ = self.child.wait();
    }
}
