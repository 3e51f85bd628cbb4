//! Fetches the shipped files: those that are copied into a directory where each is named by its
//! hash, and those that are linked into one that the host's workers share.

use std::fs;
use std::io;
use std::path::Path;
use std::time::Duration;

use gass_common::files::{Digest, FileKind, ShippedFile};
use gass_common::text::rough_size;
use gass_common::wire::WireError;
use gass_proto::v1::FetchRequest;
use tokio::io::AsyncWriteExt;

use crate::backoff::patiently;
use crate::dial::Client;
use crate::disk;
use crate::error::{SessionError, WorkerError};
use crate::links::{self, LinkSet, Ownership};
use crate::workspace::Workspace;

/// The pause while another worker of this host fetches the linked files.
const TURN_PAUSE: Duration = Duration::from_millis(100);
const PARTIAL: &str = ".gass-partial";

/// Fetches what is missing or spoilt. A disk that is full or away is waited for, up to `limit`.
pub(crate) async fn stock(
    client: &mut Client,
    files: &[ShippedFile],
    workspace: &Workspace,
    limit: Option<Duration>,
) -> Result<(), SessionError> {
    let attempt = async || {
        stock_copies(client, files, &workspace.cache_dir()).await?;
        stock_links(client, files, workspace).await
    };
    patiently(attempt, |_| true, limit).await
}

/// The same in mid-session. If the disk fails it, the session ends, so that others get the work.
pub(crate) async fn restock(
    client: &mut Client,
    files: &[ShippedFile],
    workspace: &Workspace,
) -> Result<(), SessionError> {
    match stock(client, files, workspace, Some(Duration::ZERO)).await {
        Err(SessionError::Fatal(error @ WorkerError::WorkDir { .. })) => {
            Err(SessionError::Lost(error.to_string()))
        }
        result => result,
    }
}

fn local(directory: &Path) -> impl Fn(io::Error) -> WorkerError + Copy {
    |source| WorkerError::WorkDir { path: directory.to_owned(), source }
}

async fn stock_copies(
    client: &mut Client,
    files: &[ShippedFile],
    directory: &Path,
) -> Result<(), SessionError> {
    for file in
        files.iter().filter(|file| matches!(file.kind, FileKind::Plain | FileKind::Template))
    {
        let target = directory.join(file.sha256.as_str());
        if !target.exists() {
            fetch(client, file, directory, &target).await?;
        }
    }
    Ok(())
}

async fn stock_links(
    client: &mut Client,
    files: &[ShippedFile],
    workspace: &Workspace,
) -> Result<(), SessionError> {
    let (shared_cache, current) = (&workspace.links.shared_cache, workspace.links.current());
    let (is_same, is_spoilt) = (current.is_of(files), current.spoilt().is_some());
    drop(current);
    if is_spoilt {
        workspace.links.give_up();
    } else if is_same {
        return Ok(());
    }
    // Only with a copy of its own can a worker tell which evaluation changes a file.
    let may_share = !is_same && links::linked(files).next().is_some();
    let turn = loop {
        match may_share.then(|| shared_cache.try_lock()) {
            Some(Ok(None)) => tokio::time::sleep(TURN_PAUSE).await,
            Some(Ok(turn)) => break turn,
            Some(Err(error)) => {
                tracing::warn!("this worker fetches its own copy of the linked files: {error}");
                break None;
            }
            None => break None,
        }
    };
    let place = match turn {
        Some(_) => shared_cache.place_for(files),
        None => workspace
            .private_dir()
            .map(|own| (own.path().to_owned(), Ownership::Private { _directory: own })),
    };
    let (directory, ownership) = place.map_err(local(&workspace.cache_dir()))?;
    for file in links::linked(files) {
        let target = directory.join(&file.path);
        if links::sealed(&target, file).is_none() {
            fetch(client, file, &directory, &target).await?;
            links::seal(&target, file).map_err(local(&directory))?;
        }
    }
    workspace
        .links
        .replace(LinkSet::new(directory.clone(), ownership, files).map_err(local(&directory))?);
    Ok(())
}

/// `target` lies within `directory`, and appears whole or not at all.
async fn fetch(
    client: &mut Client,
    file: &ShippedFile,
    directory: &Path,
    target: &Path,
) -> Result<(), SessionError> {
    let (local, partial) = (local(directory), directory.join(PARTIAL));
    target.parent().map_or(Ok(()), fs::create_dir_all).map_err(local)?;
    let _ = fs::remove_file(&partial);
    if disk::room(directory).is_some_and(|room| room < file.size) {
        let cause = format!("the disk is too full for {} ({})", file.path, rough_size(file.size));
        return Err(local(io::Error::new(io::ErrorKind::StorageFull, cause)).into());
    }
    tracing::debug!("fetching {}", file.path);
    let received = receive(client, file, &partial).await;
    let moved = received.and_then(|()| Ok(fs::rename(&partial, target).map_err(local)?));
    moved.inspect_err(|_| _ = fs::remove_file(&partial))
}

async fn receive(client: &mut Client, file: &ShippedFile, path: &Path) -> Result<(), SessionError> {
    let local = local(path.parent().unwrap_or(path));
    let mut output = tokio::fs::File::create(path).await.map_err(local)?;
    let request = FetchRequest { sha256: file.sha256.as_str().to_owned() };
    let mut chunks = client.fetch(request).await.map_err(SessionError::from_status)?.into_inner();
    let mut received = 0;
    while let Some(chunk) = chunks.message().await.map_err(SessionError::from_status)? {
        received += chunk.data.len() as u64;
        if received > file.size {
            return Err(WireError::Malformed("a file longer than announced").into());
        }
        output.write_all(&chunk.data).await.map_err(local)?;
    }
    output.flush().await.map_err(local)?;
    let written = path.to_owned();
    let digest = tokio::task::spawn_blocking(move || Digest::of(fs::File::open(written)?)).await;
    if digest.map_err(io::Error::other).flatten().map_err(local)? != file.sha256 {
        return Err(SessionError::Lost(format!("{} arrived damaged", file.path)));
    }
    Ok(())
}
