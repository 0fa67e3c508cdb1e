//! Long messages, cut into pieces for the stream and joined again.

use counterplan_proto::{Bytes, Message};

use crate::protocol::{AgentMessage, CentreMessage, Piece, agent_message, centre_message};

const PIECE_BYTES: usize = 1 << 20;
/// The longest message on the stream itself. It is gRPC's usual limit.
pub const STREAMED_LIMIT: usize = 4 << 20;

/// A message of either direction.
pub trait Envelope: Message + Default {
    fn of_piece(piece: Piece) -> Self;

    fn piece(&self) -> Option<&Piece>;
}

macro_rules! envelope {
    ($message:ident, $module:ident) => {
        impl Envelope for $message {
            fn of_piece(piece: Piece) -> Self {
                Self { body: Some($module::Body::Piece(piece)) }
            }

            fn piece(&self) -> Option<&Piece> {
                if let Some($module::Body::Piece(piece)) = &self.body { Some(piece) } else { None }
            }
        }
    };
}
envelope!(AgentMessage, agent_message);
envelope!(CentreMessage, centre_message);

pub fn cut<M: Envelope>(message: M) -> Vec<M> {
    if message.encoded_len() <= PIECE_BYTES {
        return vec![message];
    }
    let mut rest = Bytes::from(message.encode_to_vec());
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let data = rest.split_to(rest.len().min(PIECE_BYTES));
        pieces.push(M::of_piece(Piece { data, last: rest.is_empty() }));
    }
    pieces
}

/// What the other side has done wrong.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum PieceError {
    #[error("it broke off a message in pieces")]
    BrokenOff,
    #[error("it sent a message of more than {} MiB", .limit >> 20)]
    TooLong { limit: usize },
    #[error("its pieces do not make a message")]
    Garbled,
}

/// The pieces so far of one stream.
#[derive(Default)]
pub struct Joiner(Vec<u8>);

impl Joiner {
    /// Gives the message that is now complete, if any. It may have `limit` bytes.
    pub fn take<M: Envelope>(&mut self, message: M, limit: usize) -> Result<Option<M>, PieceError> {
        match message.piece() {
            None if self.0.is_empty() => Ok(Some(message)),
            None => Err(PieceError::BrokenOff),
            Some(piece) if self.0.len() + piece.data.len() > limit => Err(PieceError::TooLong { limit }),
            Some(piece) => {
                self.0.extend_from_slice(&piece.data);
                let whole = piece.last.then(|| M::decode(Bytes::from(std::mem::take(&mut self.0))));
                whole.transpose().map_err(|_| PieceError::Garbled)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::Failure;

    #[test]
    fn a_long_message_travels_in_bounded_pieces_and_within_a_limit() {
        let long = AgentMessage { body: Some(agent_message::Body::Failure(Failure::new("x".repeat(5 << 20)))) };
        let pieces = cut(long.clone());
        assert!(pieces.len() == 6 && pieces.iter().all(|piece| piece.encoded_len() < STREAMED_LIMIT));
        let join = |limit| {
            let mut joiner = Joiner::default();
            pieces.iter().try_fold(None, |_, piece| joiner.take(piece.clone(), limit))
        };
        assert_eq!(join(6 << 20), Ok(Some(long)));
        assert_eq!(join(2 << 20), Err(PieceError::TooLong { limit: 2 << 20 }));
    }
}
