package bfd

import (
	"errors"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/onehop"
	"github.com/faultline-net/faultline/topologies"
)

// The UDP ports of RFC 5881, section 4. All sessions receive on controlPort, and
// each sends from a port of its own, counted from firstSourcePort.
const (
	controlPort     = 3784
	firstSourcePort = 49152
)

// timerSlack is how late Go's timers run on an idle machine. Any more is a stall.
const timerSlack = 1500 * time.Microsecond

// Status is what a session knows of its link.
type Status struct{ Up, Failed bool }

// Speaker holds a session on each port of one router. It keeps one socket open
// for each session, and one more.
type Speaker struct {
	in *onehop.Socket
	// peers is indexed by port.
	peers  []peer
	buffer gopacket.SerializeBuffer
}

// peer is the session with one neighbour.
type peer struct {
	session  *Session
	out      *onehop.Socket
	reported Status
}

// NewSpeaker opens the sockets of the router self in the calling thread's namespace.
func NewSpeaker(n *network.Network, self topologies.RouterID, t Timers) (*Speaker, error) {
	in, err := onehop.Listen(n, self, controlPort)
	if err != nil {
		return nil, err
	}
	s := &Speaker{in: in, buffer: gopacket.NewSerializeBuffer()}
	for _, arc := range n.Graph.Out(self) {
		out, err := onehop.Listen(n, self, firstSourcePort+int(arc.Port))
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		discriminator := uint32(arc.ID) + 1
		s.peers = append(s.peers, peer{session: NewSession(discriminator, t), out: out})
	}
	return s, nil
}

// Close ends Run.
func (s *Speaker) Close() error {
	errs := []error{s.in.Close()}
	for p := range s.peers {
		errs = append(errs, s.peers[p].out.Close())
	}
	return errors.Join(errs...)
}

// Run speaks BFD until Close, and reports each change of a session's status.
func (s *Speaker) Run(report func(topologies.Port, Status)) error {
	var packet layers.BFD
	receive := func(p topologies.Port, payload []byte) {
		if packet.DecodeFromBytes(payload, gopacket.NilDecodeFeedback) != nil {
			return
		}
		now := time.Now()
		s.peers[p].session.Receive(&packet, now)
		s.advance(p, now, report)
	}
	due := time.Now()
	for {
		if err := s.in.Receive(due, receive); err != nil {
			return err
		}
		now := time.Now()
		late := now.Sub(due)
		due = now.Add(SlowInterval)
		for p := range s.peers {
			session := s.peers[p].session
			if late > timerSlack {
				session.Excuse(late, now)
			}
			s.advance(topologies.Port(p), now, report)
			due = session.Due(due)
		}
	}
}

// advance sends the packets that a session has due, and reports its status if that has changed.
func (s *Speaker) advance(p topologies.Port, now time.Time, report func(topologies.Port, Status)) {
	peer := &s.peers[p]
	for {
		packet, ok := peer.session.Advance(now)
		if !ok {
			break
		}
		if gopacket.SerializeLayers(s.buffer, gopacket.SerializeOptions{}, &packet) == nil {
			peer.out.Send(p, controlPort, s.buffer.Bytes())
		}
	}
	status := Status{Up: peer.session.Up(), Failed: peer.session.Failed()}
	if status != peer.reported {
		peer.reported = status
		report(p, status)
	}
}
