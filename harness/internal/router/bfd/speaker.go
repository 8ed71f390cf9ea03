package bfd

import (
	"errors"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/faultline-net/faultline/harness/internal/router/onehop"
	"github.com/faultline-net/faultline/topologies"
)

// The UDP ports of RFC 5881, section 4.
const (
	controlPort = 3784
	sourcePort  = 49152
)

// timerSlack is how late Go's timers run on an idle machine. Any more is a stall.
const timerSlack = 1500 * time.Microsecond

// Status is what a session knows of its link.
type Status struct{ Up, Failed bool }

// Speaker holds a session on each port of one router.
type Speaker struct {
	in, out  *onehop.Socket
	sessions []*Session
}

// NewSpeaker opens the sockets in the calling thread's namespace.
func NewSpeaker(ports []topologies.Arc, t Timers) (*Speaker, error) {
	in, err := onehop.Listen(ports, controlPort)
	if err != nil {
		return nil, err
	}
	out, err := onehop.Listen(ports, sourcePort)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	s := &Speaker{in: in, out: out}
	for _, arc := range ports {
		s.sessions = append(s.sessions, NewSession(uint32(arc.ID)+1, t))
	}
	return s, nil
}

// Close ends Run.
func (s *Speaker) Close() error { return errors.Join(s.in.Close(), s.out.Close()) }

// Run speaks BFD until Close, and reports each change of a session's status.
func (s *Speaker) Run(report func(topologies.Port, Status)) error {
	var (
		packet   layers.BFD
		buf      = gopacket.NewSerializeBuffer()
		reported = make([]Status, len(s.sessions))
	)
	advance := func(p topologies.Port, now time.Time) {
		session := s.sessions[p]
		for out, ok := session.Advance(now); ok; out, ok = session.Advance(now) {
			if gopacket.SerializeLayers(buf, gopacket.SerializeOptions{}, &out) == nil {
				s.out.Send(p, controlPort, buf.Bytes())
			}
		}
		if status := (Status{session.Up(), session.Failed()}); status != reported[p] {
			reported[p] = status
			report(p, status)
		}
	}
	receive := func(p topologies.Port, payload []byte) {
		if packet.DecodeFromBytes(payload, gopacket.NilDecodeFeedback) == nil {
			now := time.Now()
			s.sessions[p].Receive(&packet, now)
			advance(p, now)
		}
	}
	for due := time.Now(); ; {
		if err := s.in.Receive(due, receive); err != nil {
			return err
		}
		now := time.Now()
		late := now.Sub(due)
		due = now.Add(SlowInterval)
		for p, session := range s.sessions {
			if late > timerSlack {
				session.Excuse(late)
			}
			advance(topologies.Port(p), now)
			due = session.Due(due)
		}
	}
}
