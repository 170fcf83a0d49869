//! Lets gRPC's C library call over a Unix socket.
//!
//! It sends the socket's percent-encoded path as `:authority`, which the HTTP/2 library here refuses
//! as a host name. Each `%` becomes `-` on the way in. No length changes, so both sides' header
//! tables stay in step.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll, ready},
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tonic::transport::server::Connected;

const PREFACE_BYTES: usize = 24;
const FRAME_HEADER_BYTES: usize = 9;
const HEADERS_FRAME: u8 = 1;
/// The name as that library spells it out, after its length.
const NAME: &[u8] = b"\x0a:authority";
/// A first byte of a length from here up starts a longer number, or a compressed value.
const LONG_LENGTH: u8 = 0x7f;

pub(crate) struct AnyAuthority<Io> {
    io: Io,
    filter: Filter,
}

impl<Io> AnyAuthority<Io> {
    pub(crate) fn new(io: Io) -> Self {
        Self { io, filter: Filter::new() }
    }
}

/// Follows the frames, wherever the reads cut them.
struct Filter {
    header: Vec<u8>,
    payload_left: usize,
    field: Field,
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    /// In a frame that holds no headers, or past the value.
    Ignored,
    /// After this many bytes of `NAME`.
    Name(usize),
    LongLength,
    /// With this many bytes left.
    Value(usize),
}

impl Filter {
    fn new() -> Self {
        Self { header: Vec::new(), payload_left: PREFACE_BYTES, field: Field::Ignored }
    }

    fn apply(&mut self, mut bytes: &mut [u8]) {
        while !bytes.is_empty() {
            let in_payload = self.payload_left > 0;
            let wanted =
                if in_payload { self.payload_left } else { FRAME_HEADER_BYTES - self.header.len() };
            let part;
            (part, bytes) = bytes.split_at_mut(wanted.min(bytes.len()));
            if in_payload {
                self.payload_left -= part.len();
                if self.field != Field::Ignored {
                    part.iter_mut().for_each(|byte| self.field = self.field.after(byte));
                }
                continue;
            }
            self.header.extend_from_slice(part);
            if let [high, middle, low, kind, _, _, _, _, _] = self.header[..] {
                self.payload_left = u32::from_be_bytes([0, high, middle, low]) as usize;
                self.field = if kind == HEADERS_FRAME { Field::Name(0) } else { Field::Ignored };
                self.header.clear();
            }
        }
    }
}

impl Field {
    fn after(self, byte: &mut u8) -> Self {
        match (self, *byte) {
            (Self::Name(at), _) if NAME.get(at) == Some(byte) => Self::Name(at + 1),
            (Self::Name(at), _) if at < NAME.len() => Self::Name(usize::from(*byte == NAME[0])),
            (Self::Name(_), length @ ..LONG_LENGTH) => Self::Value(length.into()),
            (Self::Name(_), LONG_LENGTH) => Self::LongLength,
            (Self::LongLength, more @ ..=LONG_LENGTH) => Self::Value((LONG_LENGTH + more).into()),
            (Self::Value(left @ 1..), _) => {
                *byte = if *byte == b'%' { b'-' } else { *byte };
                Self::Value(left - 1)
            }
            _ => Self::Ignored,
        }
    }
}

impl<Io: AsyncRead + Unpin> AsyncRead for AnyAuthority<Io> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.io).poll_read(context, buffer))?;
        self.filter.apply(&mut buffer.filled_mut()[before..]);
        Poll::Ready(Ok(()))
    }
}

impl<Io: AsyncWrite + Unpin> AsyncWrite for AnyAuthority<Io> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(context)
    }
}

impl<Io: Connected> Connected for AnyAuthority<Io> {
    type ConnectInfo = Io::ConnectInfo;

    fn connect_info(&self) -> Self::ConnectInfo {
        self.io.connect_info()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_authority_changes_wherever_the_reads_end() {
        let frame = |kind: u8, payload: &[u8]| {
            [&[0, 0, payload.len() as u8, kind, 0, 0, 0, 0, 1], payload].concat()
        };
        let fields =
            |value: &[u8]| [b"\x40\x01a\x01%\x40", NAME, value, b"\x40\x01b\x01%"].concat();
        let connection = |slash: &str| {
            let short = format!("\x05a{slash}b");
            let long = format!("\x7f\x05{}", slash.repeat(44));
            let frames = [
                frame(HEADERS_FRAME, &fields(short.as_bytes())),
                frame(4, b""),
                frame(0, &fields(b"\x05a%2Fb")),
                frame(HEADERS_FRAME, &fields(long.as_bytes())),
            ];
            [vec![b'%'; PREFACE_BYTES], frames.concat()].concat()
        };
        for size in 1..40 {
            let (mut filter, mut bytes) = (Filter::new(), connection("%2F"));
            bytes.chunks_mut(size).for_each(|chunk| filter.apply(chunk));
            assert_eq!(bytes, connection("-2F"));
        }
    }
}
