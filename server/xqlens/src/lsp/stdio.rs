//! Standard input and output, as the transport needs them.
//!
//! tokio's own hand each read and write to another thread, and waking one takes longer than most
//! queries. So a pipe or a socket, which is what editors give, is served by the task itself.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::Notify;

type Reader = Box<dyn AsyncRead + Unpin + Send>;
type Writer = Box<dyn AsyncWrite + Unpin + Send>;

/// Standard input, telling of its end. tower-lsp would wait for the open requests first.
pub struct Input {
    reader: Reader,
    ended: Arc<Notify>,
}

pub fn input(ended: Arc<Notify>) -> Input {
    Input { reader: direct::reader().unwrap_or_else(|| Box::new(tokio::io::stdin())), ended }
}

pub fn output() -> Writer {
    direct::writer().unwrap_or_else(|| Box::new(tokio::io::stdout()))
}

impl AsyncRead for Input {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<std::io::Result<()>> {
        let room = buffer.remaining();
        let poll = Pin::new(&mut self.reader).poll_read(context, buffer);
        if poll.is_ready() && room > 0 && buffer.remaining() == room {
            self.ended.notify_one();
        }
        poll
    }
}

#[cfg(unix)]
mod direct {
    use std::fs::File;
    use std::io;
    use std::os::fd::{AsFd, OwnedFd};
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    use tokio::net::UnixStream;
    use tokio::net::unix::pipe;

    use super::{Reader, Writer};

    enum Channel {
        Pipe(File),
        Socket(UnixStream),
    }

    fn copy_of(stream: impl AsFd) -> Option<File> {
        stream.as_fd().try_clone_to_owned().ok().map(File::from)
    }

    /// Makes the stream non-blocking, unless standard error is the same and would suffer from it.
    fn channel(stream: impl AsFd) -> Option<Channel> {
        let file = copy_of(stream)?;
        let own = file.metadata().ok()?;
        let errors = copy_of(io::stderr()).and_then(|errors| errors.metadata().ok());
        if errors.is_some_and(|errors| (errors.dev(), errors.ino()) == (own.dev(), own.ino())) {
            return None;
        }
        if !own.file_type().is_socket() {
            return own.file_type().is_fifo().then_some(Channel::Pipe(file));
        }
        let socket = std::os::unix::net::UnixStream::from(OwnedFd::from(file));
        socket.set_nonblocking(true).ok()?;
        UnixStream::from_std(socket).ok().map(Channel::Socket)
    }

    pub fn reader() -> Option<Reader> {
        Some(match channel(io::stdin())? {
            Channel::Pipe(file) => Box::new(pipe::Receiver::from_file(file).ok()?),
            Channel::Socket(socket) => Box::new(socket),
        })
    }

    pub fn writer() -> Option<Writer> {
        Some(match channel(io::stdout())? {
            Channel::Pipe(file) => {
                // A long reply would otherwise wait for the client after each 64 kB.
                #[cfg(target_os = "linux")]
                let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
                Box::new(pipe::Sender::from_file(file).ok()?)
            }
            Channel::Socket(socket) => Box::new(socket),
        })
    }
}

#[cfg(not(unix))]
mod direct {
    pub fn reader() -> Option<super::Reader> {
        None
    }

    pub fn writer() -> Option<super::Writer> {
        None
    }
}
