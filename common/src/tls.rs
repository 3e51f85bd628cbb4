//! Certificates, and the rule for when they are required. Workers run what the coordinator sends,
//! so each side checks the other.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::net::SocketAddr;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use tonic::transport::{Certificate, ClientTlsConfig, Identity, ServerTlsConfig};

use crate::evaluation::unique_number;

/// The name in a generated coordinator certificate. It is no host's, so the coordinator can move.
pub const COORDINATOR_NAME: &str = "gass-coordinator";
pub(crate) const KEY_FILES: [&str; 2] = ["coordinator.key", "worker.key"];
const AUTHORITY_FILE: &str = "ca.pem";

#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    #[error("cannot read {}: {source}; `gass keygen DIR` makes the files that --tls needs", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("{} already exists; keys are never overwritten, so give a new directory", .0.display())]
    Exists(PathBuf),
    #[error("{} holds no {what} in PEM form", path.display())]
    NotPem { path: PathBuf, what: &'static str },
    #[error("cannot make certificates: {0}")]
    Generate(#[from] rcgen::Error),
    #[error("the certificates in {} cannot be used: {reason}", directory.display())]
    Unusable { directory: PathBuf, reason: String },
    #[error(
        "{0} is not a loopback address, and workers run whatever the coordinator sends: \
         make certificates with `gass keygen DIR` and give --tls DIR to both sides, \
         or give --insecure on a network that you trust"
    )]
    Required(String),
}

/// How a role protects its connections.
#[derive(Clone, Debug)]
pub enum Security {
    /// Plain text, and so only on loopback.
    Loopback,
    /// Plain text anywhere.
    Insecure,
    /// Mutual TLS with the files in this directory.
    Tls(PathBuf),
}

impl Security {
    /// Refuses plain text off loopback, unless the user asked for it.
    pub fn permit(&self, address: SocketAddr) -> Result<(), TlsError> {
        match self {
            Self::Loopback if !address.ip().to_canonical().is_loopback() => {
                Err(TlsError::Required(address.to_string()))
            }
            _ => Ok(()),
        }
    }
}

/// One role's certificate and key, and the authority that must have signed its peer's.
#[derive(Clone)]
pub struct Credentials {
    authority: Certificate,
    identity: Identity,
    /// There is one if every user of the host can read the key.
    pub warning: Option<String>,
}

impl Credentials {
    pub fn coordinator(directory: &Path) -> Result<Self, TlsError> {
        Self::read(directory, "coordinator")
    }

    pub fn worker(directory: &Path) -> Result<Self, TlsError> {
        Self::read(directory, "worker")
    }

    fn read(directory: &Path, role: &str) -> Result<Self, TlsError> {
        let pem = |path: PathBuf, what: &'static str| match fs::read(&path) {
            Ok(content)
                if String::from_utf8_lossy(&content)
                    .contains(&format!("{}-----", what.to_uppercase())) =>
            {
                Ok(content)
            }
            Ok(_) => Err(TlsError::NotPem { path, what }),
            Err(source) => Err(TlsError::Read { path, source }),
        };
        let key = directory.join(format!("{role}.key"));
        let exposed =
            fs::metadata(&key).is_ok_and(|metadata| metadata.permissions().mode() & 0o004 != 0);
        Ok(Self {
            authority: Certificate::from_pem(pem(directory.join(AUTHORITY_FILE), "certificate")?),
            identity: Identity::from_pem(
                pem(directory.join(format!("{role}.pem")), "certificate")?,
                pem(key.clone(), "private key")?,
            ),
            warning: exposed.then(|| {
                format!("every user of this host can read {}; run chmod 600 on it", key.display())
            }),
        })
    }

    pub fn server(self) -> ServerTlsConfig {
        ServerTlsConfig::new().identity(self.identity).client_ca_root(self.authority)
    }

    /// For a coordinator whose certificate has this name.
    pub fn client(self, name: &str) -> ClientTlsConfig {
        ClientTlsConfig::new()
            .identity(self.identity)
            .ca_certificate(self.authority)
            .domain_name(name)
    }
}

/// One file of a set of certificates.
pub struct KeyFile {
    pub name: String,
    pub pem: String,
}

/// Makes an authority and a certificate for each role. The authority's key is thrown away, so
/// that nothing else can ever be signed, and neither role's certificate serves for the other.
pub fn generate() -> Result<Vec<KeyFile>, TlsError> {
    let mut authority = CertificateParams::default();
    authority
        .distinguished_name
        .push(DnType::CommonName, format!("gass authority {:016x}", unique_number()));
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority_key = KeyPair::generate()?;
    let mut files = vec![KeyFile {
        name: AUTHORITY_FILE.to_owned(),
        pem: authority.self_signed(&authority_key)?.pem(),
    }];
    let issuer = Issuer::new(authority, authority_key);
    for (role, name, usage) in [
        ("coordinator", COORDINATOR_NAME, ExtendedKeyUsagePurpose::ServerAuth),
        ("worker", "gass-worker", ExtendedKeyUsagePurpose::ClientAuth),
    ] {
        let mut params = CertificateParams::new([name.to_owned()])?;
        params.distinguished_name.push(DnType::CommonName, name);
        params.extended_key_usages = vec![usage];
        params.use_authority_key_identifier_extension = true;
        let key = KeyPair::generate()?;
        files.push(KeyFile {
            name: format!("{role}.pem"),
            pem: params.signed_by(&key, &issuer)?.pem(),
        });
        files.push(KeyFile { name: format!("{role}.key"), pem: key.serialize_pem() });
    }
    Ok(files)
}

/// Writes a new set into `directory`, for its owner's eyes only.
pub fn write_new(directory: &Path) -> Result<(), TlsError> {
    let files = generate()?;
    if let Some(path) =
        files.iter().map(|file| directory.join(&file.name)).find(|path| path.exists())
    {
        return Err(TlsError::Exists(path));
    }
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(directory)
        .map_err(|source| TlsError::Write { path: directory.to_owned(), source })?;
    for file in files {
        let path = directory.join(&file.name);
        let created = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&path);
        created
            .and_then(|mut created| created.write_all(file.pem.as_bytes()))
            .map_err(|source| TlsError::Write { path, source })?;
    }
    Ok(())
}
