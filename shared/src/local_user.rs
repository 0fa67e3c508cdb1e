//! Whether the other end of a connection on this machine is a process of our own user. The kernel's tables tell, so the
//! other end needs to do nothing.

use std::net::{IpAddr, SocketAddr};

/// A table that changes while it is read can skip a line.
const READINGS: usize = 3;

#[derive(Debug, PartialEq)]
pub enum Peer {
    OwnUser,
    OtherUser(u32),
    /// No process has accepted the connection yet, or it has been closed.
    Unattended,
    /// It is on another machine or in a container, or the tables cannot be read.
    Unknown,
}

pub fn peer(own: SocketAddr, other: SocketAddr) -> Peer {
    let tables = ["/proc/net/tcp", "/proc/net/tcp6"].repeat(READINGS).into_iter().flat_map(std::fs::read_to_string);
    let user = rustix::process::geteuid().as_raw();
    tables.filter_map(|table| find(&table, own, other, user)).next().unwrap_or(Peer::Unknown)
}

fn find(table: &str, own: SocketAddr, other: SocketAddr, user: u32) -> Option<Peer> {
    let is = |text: &str, wanted: SocketAddr| address(text) == Some((wanted.ip().to_canonical(), wanted.port()));
    let port = format!(":{:04X} ", other.port());
    table.lines().filter(|line| line.contains(&port)).find_map(|line| {
        let [_, local, remote, _, _, _, _, uid, _, inode, ..] = Vec::from_iter(line.split_whitespace())[..] else {
            return None;
        };
        let uid = uid.parse().ok().filter(|_| is(local, other) && is(remote, own))?;
        Some(match inode {
            // Such a socket may be listed as root's.
            "0" => Peer::Unattended,
            _ if uid == user => Peer::OwnUser,
            _ => Peer::OtherUser(uid),
        })
    })
}

/// The kernel prints each 32-bit word of an address in the machine's byte order.
fn address(text: &str) -> Option<(IpAddr, u16)> {
    let (words, port) = text.split_once(':')?;
    let words = words.as_bytes().chunks(8).flat_map(str::from_utf8).flat_map(|word| u32::from_str_radix(word, 16));
    let bytes = Vec::from_iter(words.flat_map(u32::to_ne_bytes));
    let ip = <[u8; 4]>::try_from(&bytes[..]).map(IpAddr::from).or(<[u8; 16]>::try_from(&bytes[..]).map(IpAddr::from));
    Some((ip.ok()?.to_canonical(), u16::from_str_radix(port, 16).ok()?))
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::*;

    #[test]
    fn a_connection_belongs_to_a_user_once_a_process_holds_it() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (near, far) = (client.local_addr().unwrap(), client.peer_addr().unwrap());
        assert_eq!(peer(near, far), Peer::Unattended);
        let _accepted = listener.accept().unwrap();
        assert_eq!([peer(near, far), peer(far, near)], [Peer::OwnUser, Peer::OwnUser]);
        assert_eq!(peer(near, "192.0.2.1:7465".parse().unwrap()), Peer::Unknown);
    }

    #[test]
    #[cfg(target_endian = "little")]
    fn an_ipv6_socket_with_a_mapped_address_is_found_with_its_user() {
        let mapped = "0000000000000000FFFF00000100007F";
        let table = format!("  0: {mapped}:A000 {mapped}:1D29 01 00000000:00000000 00:00000000 00000000  1001  0 77 1");
        let [centre, agent] = ["127.0.0.1:7465", "127.0.0.1:40960"].map(|text| text.parse().unwrap());
        assert_eq!(find(&table, centre, agent, 1000), Some(Peer::OtherUser(1001)));
        assert_eq!(find(&table, agent, centre, 1000), None);
    }
}
