//! Which certificate the API server may show: one that the cluster's authority has signed, or the authority's
//! own. Small clusters use one for both, which kubectl accepts and rustls by itself does not.

use std::sync::Arc;

use tokio_rustls::rustls::client::WebPkiServerVerifier;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::{
    ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

use super::api::Outcome;

#[derive(Debug)]
struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    authorities: Vec<CertificateDer<'static>>,
}

/// `authorities` is PEM.
pub fn config(authorities: &str) -> Outcome<ClientConfig> {
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum keys, but builds with a C compiler alone"
    )]
    let provider = Arc::new(ring::default_provider());
    let authorities =
        Vec::from_iter(CertificateDer::pem_slice_iter(authorities.as_bytes()).flatten());
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(authorities.clone());
    let usual =
        WebPkiServerVerifier::builder_with_provider(roots.into(), Arc::clone(&provider)).build()?;
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let verifier = Arc::new(Verifier { usual, authorities });
    Ok(builder.dangerous().with_custom_certificate_verifier(verifier).with_no_client_auth())
}

/// Either way, the server must prove that it has the certificate's key.
impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.authorities.iter().any(|own| own == shown) {
            true => Ok(ServerCertVerified::assertion()),
            false => self.usual.verify_server_cert(shown, chain, name, ocsp, now),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, shown, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, shown, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

#[cfg(test)]
mod tests {
    use gass_common::tls::{COORDINATOR_NAME, write_new};
    use tokio_rustls::rustls::ServerConfig;
    use tokio_rustls::rustls::pki_types::PrivateKeyDer;
    use tokio_rustls::{TlsAcceptor, TlsConnector};

    use super::*;

    #[tokio::test]
    async fn only_a_server_of_the_clusters_authority_is_trusted() {
        let home = tempfile::tempdir().unwrap();
        let [own, other] = ["own", "other"].map(|name| home.path().join(name));
        [&own, &other].into_iter().for_each(|keys| write_new(keys).unwrap());
        for (keys, name, is_trusted) in [
            (&own, COORDINATOR_NAME, true),
            (&own, "elsewhere", false),
            (&other, COORDINATOR_NAME, false),
        ] {
            let client = config(&std::fs::read_to_string(own.join("ca.pem")).unwrap()).unwrap();
            let shown = CertificateDer::from_pem_file(keys.join("coordinator.pem")).unwrap();
            let key = PrivateKeyDer::from_pem_file(keys.join("coordinator.key")).unwrap();
            let server = ServerConfig::builder_with_provider(client.crypto_provider().clone())
                .with_safe_default_protocol_versions()
                .unwrap();
            let server = server.with_no_client_auth().with_single_cert(vec![shown], key).unwrap();
            let (near, far) = tokio::io::duplex(1 << 16);
            let connected =
                TlsConnector::from(Arc::new(client)).connect(name.try_into().unwrap(), near);
            let (connected, _) =
                tokio::join!(connected, TlsAcceptor::from(Arc::new(server)).accept(far));
            assert_eq!(connected.is_ok(), is_trusted);
        }
    }
}
