package probe

import (
	"sync/atomic"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/network"
)

// Stream probes some flows at a steady rate until it is stopped.
type Stream struct {
	round    *Round
	progress []progress
	stop     atomic.Bool
	ended    atomic.Bool
	wait     func()
	err      error
	busy     float64
}

// progress is one flow's latest unbroken run of delivered probes.
type progress struct {
	next     int          // belongs to the sender's thread
	from, to atomic.Int64 // send times
}

// lap is how often a stream gets round to every ring.
const lap = 2 * time.Millisecond

// Stream starts to send one probe of each flow every interval.
func (in *Instrument) Stream(flows []network.Pair, interval time.Duration) *Stream {
	s := &Stream{round: in.newRound(flows), progress: make([]progress, len(flows))}
	r := s.round
	r.onDelivery = func(flow, seq int) {
		p := &s.progress[flow]
		if seq < p.next {
			return
		}
		sent := int64(r.Probe(flow, seq).Sent)
		if seq > p.next || seq == 0 {
			p.from.Store(sent)
		}
		p.to.Store(sent)
		p.next = seq + 1
	}
	s.wait = precise.Go(func() {
		defer s.ended.Store(true)
		precise.TakeCore()
		if s.err = s.run(in, interval); s.err == nil {
			s.err = in.finish(r)
		}
	})
	return s
}

func (s *Stream) run(in *Instrument, interval time.Duration) error {
	rings := min(len(in.taps), int(time.Duration(len(in.taps))*interval/lap)+1)
	ticksPerRead := max(1, int(lap/2/interval))
	tick := func(n int) error {
		in.turn.Lock()
		defer in.turn.Unlock()
		for range s.round.flows {
			if err := in.sendNext(s.round, nil); err != nil {
				return err
			}
		}
		if n%ticksPerRead == 0 {
			in.readSockets(s.round)
		}
		return in.readRings(s.round, n*rings, rings)
	}
	start := precise.Now()
	var working time.Duration
	for n, due := 0, start; !s.stop.Load(); n++ {
		began := precise.Now()
		if err := tick(n); err != nil {
			return err
		}
		now := precise.Now()
		working += now - began
		// A late sender does not catch up in a burst. The gap stays on record.
		due = max(due+interval, now)
		s.busy = float64(working) / float64(due-start)
		for wake := now; wake < due; wake += lap {
			precise.SleepUntil(min(due, wake+lap))
			if wake+lap < due {
				// Probes on delayed links go on moving between slow ticks.
				if err := s.read(in); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *Stream) read(in *Instrument) error {
	in.turn.Lock()
	defer in.turn.Unlock()
	return in.readAll(s.round)
}

// Delivering returns the send times of the first and the last probe of a flow's
// latest unbroken run of deliveries. Both are zero before any.
func (s *Stream) Delivering(flow int) precise.Span {
	p := &s.progress[flow]
	to := p.to.Load() // first, so that a new run can only look shorter
	return precise.Span{From: time.Duration(p.from.Load()), To: time.Duration(to)}
}

// Ended reports whether the stream has ended, as it does early on an error.
func (s *Stream) Ended() bool { return s.ended.Load() }

// Stop ends the stream. It also returns the share of the time that the sender was at work.
func (s *Stream) Stop() (r *Round, busy float64, err error) {
	s.stop.Store(true)
	s.wait()
	return s.round, s.busy, s.err
}
