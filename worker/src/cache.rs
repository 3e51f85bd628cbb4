//! Fetches the shipped files into a directory, where each is named by its hash.

use std::io;
use std::path::Path;

use gass_common::files::{Digest, FileKind, ShippedFile};
use gass_common::wire::WireError;
use gass_proto::v1::FetchRequest;
use tokio::io::AsyncWriteExt;

use crate::dial::Client;
use crate::error::{SessionError, WorkerError};

pub(crate) async fn fetch_missing(
    client: &mut Client,
    files: &[ShippedFile],
    directory: &Path,
) -> Result<(), SessionError> {
    for file in files.iter().filter(|file| file.kind != FileKind::Directory) {
        if !directory.join(file.sha256.as_str()).exists() {
            fetch(client, file, directory).await?;
        }
    }
    Ok(())
}

async fn fetch(
    client: &mut Client,
    file: &ShippedFile,
    directory: &Path,
) -> Result<(), SessionError> {
    let local = |source: io::Error| WorkerError::WorkDir { path: directory.to_owned(), source };
    let partial = directory.join("partial");
    tokio::fs::create_dir_all(directory).await.map_err(local)?;
    let mut output = tokio::fs::File::create(&partial).await.map_err(local)?;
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
    let written = partial.clone();
    let digest =
        tokio::task::spawn_blocking(move || Digest::of(std::fs::File::open(written)?)).await;
    if digest.map_err(io::Error::other).flatten().map_err(local)? != file.sha256 {
        return Err(SessionError::Lost(format!("{} arrived damaged", file.path)));
    }
    Ok(tokio::fs::rename(partial, directory.join(file.sha256.as_str())).await.map_err(local)?)
}
