//! Whether the other end of a connection on this machine is a process of our own user. The kernel's tables tell, so the
//! other end needs to do nothing.

use std::net::SocketAddr;

use procfs::net::{TcpNetEntry, tcp, tcp6};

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
    let sockets = [tcp, tcp6].repeat(READINGS).into_iter().flat_map(|read| read().unwrap_or_default());
    find(sockets, own, other, rustix::process::geteuid().as_raw())
}

fn find(mut sockets: impl Iterator<Item = TcpNetEntry>, own: SocketAddr, other: SocketAddr, user: u32) -> Peer {
    let same = |a: SocketAddr, b: SocketAddr| a.ip().to_canonical() == b.ip().to_canonical() && a.port() == b.port();
    match sockets.find(|socket| same(socket.local_address, other) && same(socket.remote_address, own)) {
        None => Peer::Unknown,
        // Such a socket may be listed as root's.
        Some(socket) if socket.inode == 0 => Peer::Unattended,
        Some(socket) if socket.uid == user => Peer::OwnUser,
        Some(socket) => Peer::OtherUser(socket.uid),
    }
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use procfs::FromReadSI;
    use procfs::net::TcpNetEntries;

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
        let table =
            format!("titles\n  0: {mapped}:A000 {mapped}:1D29 01 00000000:00000000 00:00000000 00000000  1001  0 77 1");
        let sockets = TcpNetEntries::from_read(table.as_bytes(), procfs::current_system_info()).unwrap().0;
        let [centre, agent] = ["127.0.0.1:7465", "127.0.0.1:40960"].map(|text| text.parse().unwrap());
        assert_eq!(find(sockets.iter().cloned(), centre, agent, 1000), Peer::OtherUser(1001));
        assert_eq!(find(sockets.into_iter(), agent, centre, 1000), Peer::Unknown);
    }
}
