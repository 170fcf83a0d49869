use std::io;

use lrlm_server::Command;
use tokio::sync::mpsc;

/// The process's signals, as commands to the server.
#[cfg(unix)]
pub fn commands() -> io::Result<mpsc::Receiver<Command>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (sender, receiver) = mpsc::channel(1);
    for (kind, command) in [
        (SignalKind::hangup(), Command::Reload),
        (SignalKind::terminate(), Command::Terminate),
        (SignalKind::interrupt(), Command::Interrupt),
    ] {
        let (mut signals, sender) = (signal(kind)?, sender.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() && sender.send(command).await.is_ok() {}
        });
    }
    Ok(receiver)
}

#[cfg(not(unix))]
pub fn commands() -> io::Result<mpsc::Receiver<Command>> {
    let (sender, receiver) = mpsc::channel(1);
    tokio::spawn(async move {
        while tokio::signal::ctrl_c().await.is_ok() && sender.send(Command::Interrupt).await.is_ok()
        {
        }
    });
    Ok(receiver)
}
