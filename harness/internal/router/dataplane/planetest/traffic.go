package planetest

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/topologies"
)

const (
	// Port is the UDP port of every Socket.
	Port = 9000
	// Patience is how long to wait for what must come.
	Patience = 10 * time.Second
	// quiet is how long to wait for what must not.
	quiet = 20 * time.Millisecond
)

// Socket is a router's UDP socket.
type Socket struct {
	*net.UDPConn
	n *Network
}

// Listen opens a socket on all of a router's addresses.
func (n *Network) Listen(r topologies.RouterID) Socket {
	n.t.Helper()
	s := Socket{n: n}
	Must(n.t, n.Namespaces[r].Do(func() (err error) {
		s.UDPConn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: Port})
		return err
	}))
	n.t.Cleanup(func() { _ = s.Close() })
	s.SetOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 16<<20)
	return s
}

// SetOption sets a socket option.
func (s Socket) SetOption(level, option, value int) {
	s.n.t.Helper()
	raw, err := s.SyscallConn()
	Must(s.n.t, err)
	Must(s.n.t, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) }))
	Must(s.n.t, err)
}

// Send sends to a router's Socket. A plane that drops a packet at its source may
// refuse it too, which is no error here.
func (s Socket) Send(dst topologies.RouterID, payload string) {
	_, _ = s.WriteToUDPAddrPort([]byte(payload), netip.AddrPortFrom(s.n.Nodes[dst].Address, Port))
}

// Receive waits for count datagrams, and returns them with any more that follow.
func (s Socket) Receive(count int) []string {
	var got []string
	buf := make([]byte, 1<<16)
	for {
		wait := quiet
		if len(got) < count {
			wait = Patience
		}
		Must(s.n.t, s.SetReadDeadline(time.Now().Add(wait)))
		size, err := s.Read(buf)
		if err != nil {
			return got
		}
		got = append(got, string(buf[:size]))
	}
}

// Transfer fails the test unless TCP carries size bytes from src to dst unharmed.
func (n *Network) Transfer(src, dst topologies.RouterID, size int) {
	n.t.Helper()
	var listener net.Listener
	Must(n.t, n.Namespaces[dst].Do(func() (err error) {
		listener, err = net.Listen("tcp4", n.Nodes[dst].Address.String()+":0")
		return err
	}))
	defer listener.Close()
	var client net.Conn
	Must(n.t, n.Namespaces[src].Do(func() (err error) {
		client, err = net.DialTimeout("tcp4", listener.Addr().String(), Patience)
		return err
	}))
	server, err := listener.Accept()
	Must(n.t, err)
	defer server.Close()
	deadline := time.Now().Add(Patience)
	Must(n.t, errors.Join(client.SetDeadline(deadline), server.SetDeadline(deadline)))

	data, written := make([]byte, size), make(chan error, 1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	go func() {
		_, err := client.Write(data)
		written <- errors.Join(err, client.Close())
	}()
	got, err := io.ReadAll(server)
	Must(n.t, errors.Join(err, <-written))
	if !bytes.Equal(got, data) {
		n.t.Fatalf("TCP delivered %d bytes that are not the %d sent", len(got), size)
	}
}
