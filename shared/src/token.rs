//! Random tokens for secrets and unique names.

/// 32 hexadecimal digits, with 122 bits from the system's secure generator.
pub fn new_token() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}
