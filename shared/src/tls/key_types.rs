//! The types of key that ring can use.

use std::ops::RangeInclusive;
use std::path::Path;

use counterplan_model::InputError;
use x509_parser::public_key::PublicKey;
use x509_parser::x509::SubjectPublicKeyInfo;

pub(super) const SUPPORTED: &str = "use ECDSA on P-256 or P-384, Ed25519, or RSA of 2048 to 4096 bits, \
    as from `openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256`";
/// Larger keys than 4096 bits can be verified, but cannot sign.
const RSA_BITS: RangeInclusive<usize> = 2041..=8192;

/// `path` is the certificate or the request that has the key.
pub fn check_key_type(path: &Path, key: &SubjectPublicKeyInfo) -> Result<(), InputError> {
    let curve = key.algorithm.parameters.as_ref().and_then(|parameters| parameters.as_oid().ok());
    let kind = match (&*key.algorithm.algorithm.to_id_string(), key.parsed()) {
        ("1.3.101.112", _) => return Ok(()),
        ("1.2.840.113549.1.1.1", Ok(PublicKey::RSA(rsa))) => {
            match 8 * rsa.modulus.iter().skip_while(|&&byte| byte == 0).count() {
                bits if RSA_BITS.contains(&bits) => return Ok(()),
                bits => format!("RSA of {bits} bits"),
            }
        }
        ("1.2.840.10045.2.1", _) => match curve.map(|curve| curve.to_id_string()).as_deref() {
            Some("1.2.840.10045.3.1.7" | "1.3.132.0.34") => return Ok(()),
            Some("1.3.132.0.35") => "ECDSA on P-521".into(),
            Some("1.3.132.0.10") => "ECDSA on secp256k1".into(),
            Some(other) => format!("ECDSA on the curve {other}"),
            None => "ECDSA on a curve that is spelt out, and not named".into(),
        },
        ("1.3.101.113", _) => "Ed448".into(),
        ("1.2.840.10040.4.1", _) => "DSA".into(),
        ("1.2.840.113549.1.1.10", _) => "RSA that is restricted to PSS".into(),
        (other, _) => format!("of the algorithm {other}"),
    };
    Err(InputError::new(path, format!("its key is {kind}, which cannot be used")).hint(SUPPORTED))
}
