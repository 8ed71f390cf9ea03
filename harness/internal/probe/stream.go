package probe

import (
	"iter"
	"sync/atomic"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
)

// usualLap is how often a stream gets round to every ring.
const usualLap = 2 * time.Millisecond

// Stream probes some flows at a steady rate until it is stopped.
type Stream struct {
	prober    *Prober
	round     *round
	tick, lap time.Duration
	flows     []streamed
	// groups holds the flows by how often they are probed.
	groups []group

	// These belong to the sender's thread until it has ended.
	compared int // the probes whose way has been compared with the one before
	nextRing int
	lapBegan time.Duration
	busy     float64
	err      error

	checked, lastChange atomic.Int64
	stop, ended         atomic.Bool
	wait                func()
	releaseCollector    func()
}

// streamed is one flow of a stream.
type streamed struct {
	// from and to are the send times of its latest unbroken run of delivered probes.
	from, to atomic.Int64

	// These belong to the sender's thread.
	nextSeq int32
	way     uint64
	hasWay  bool
}

// group is the flows that get a probe at every so many ticks. They take turns, so
// that no tick has them all.
type group struct {
	every int
	flows []int
}

// Stream starts to probe the flows. Go's garbage collector is held until it stops.
func (p *Prober) Stream(tick time.Duration, paced []measure.Paced) (*Stream, error) {
	s := &Stream{prober: p, tick: tick, lap: usualLap * time.Duration(max(1, p.config.Copies)), flows: make([]streamed, len(paced))}
	flows := make([]network.Flow, len(paced))
	groupOf := map[int]int{}
	for i, f := range paced {
		flows[i] = f.Flow
		if _, known := groupOf[f.Every]; !known {
			groupOf[f.Every] = len(s.groups)
			s.groups = append(s.groups, group{every: f.Every})
		}
		g := &s.groups[groupOf[f.Every]]
		g.flows = append(g.flows, i)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	r, err := p.newRound(flows)
	if err != nil {
		return nil, err
	}
	r.numbers = make([][]int32, len(flows))
	r.onDelivery = s.noteDelivery
	s.round = r
	s.releaseCollector = precise.HoldCollector()
	s.wait = precise.Go(func() {
		defer s.ended.Store(true)
		precise.TakeCore()
		s.err = s.run()
	})
	return s, nil
}

func (s *Stream) noteDelivery(record *probe) {
	f := &s.flows[record.flow]
	if record.seq < f.nextSeq {
		return
	}
	if record.seq > f.nextSeq || record.seq == 0 {
		f.from.Store(int64(record.sent))
	}
	f.to.Store(int64(record.sent))
	f.nextSeq = record.seq + 1
}

func (s *Stream) run() error {
	start := precise.Now()
	due := start
	var working time.Duration
	for n := 0; !s.stop.Load(); n++ {
		began := precise.Now()
		if err := s.sendAndRead(n); err != nil {
			return err
		}
		now := precise.Now()
		working += now - began
		// A late sender does not catch up in a burst. The gap stays on record.
		due = max(due+s.tick, now)
		s.busy = float64(working) / float64(due-start)
		s.sleepUntil(due)
	}
	s.prober.mu.Lock()
	defer s.prober.mu.Unlock()
	s.prober.finish(s.round)
	return nil
}

// sendAndRead does the work of tick n.
func (s *Stream) sendAndRead(n int) error {
	p := s.prober
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, g := range s.groups {
		for i := n % g.every; i < len(g.flows); i += g.every {
			if err := p.send(s.round, s.round.add(g.flows[i])); err != nil {
				return err
			}
		}
	}
	ticksPerRead := max(1, int(s.lap/2/s.tick))
	if n%ticksPerRead == 0 {
		s.readSockets()
	}
	ringsPerTick := int(time.Duration(len(p.taps))*s.tick/s.lap) + 1
	s.readRings(ringsPerTick)
	return nil
}

// sleepUntil wakes every lap to read, since probes on delayed links go on moving between slow ticks.
func (s *Stream) sleepUntil(due time.Duration) {
	for precise.Now()+s.lap < due && !s.stop.Load() {
		precise.SleepUntil(precise.Now() + s.lap)
		s.readAll()
	}
	if !s.stop.Load() {
		precise.SleepUntil(due)
	}
}

func (s *Stream) readAll() {
	s.prober.mu.Lock()
	defer s.prober.mu.Unlock()
	s.readSockets()
	s.readRings(len(s.prober.taps))
}

// readSockets takes the time of the latest probe for that of the look, so that a
// stalled sender does not make the flows seem overdue.
func (s *Stream) readSockets() {
	s.prober.readSockets(s.round)
	s.checked.Store(int64(s.round.probes.at(s.round.probes.len - 1).sent))
}

// readRings reads the next few rings. At the end of each lap, all is known of the
// probes that had reached their end when it began.
func (s *Stream) readRings(count int) {
	rings := len(s.prober.taps)
	count = min(count, rings-s.nextRing)
	s.prober.readRings(s.round, s.nextRing, count)
	s.nextRing += count
	if s.nextRing == rings {
		known := min(s.lapBegan, time.Duration(s.checked.Load()))
		s.compareWays(known - s.prober.config.Transit - longestSoftirq)
		s.nextRing = 0
		s.lapBegan = precise.Now()
	}
}

// longestSoftirq is how long the kernel may put off the forwarding of a probe on a busy machine.
const longestSoftirq = 20 * time.Millisecond

// compareWays looks for changes among the probes that were sent before the given time.
func (s *Stream) compareWays(before time.Duration) {
	for ; s.compared < s.round.probes.len; s.compared++ {
		record := s.round.probes.at(s.compared)
		if record.sent >= before {
			return
		}
		if record.copies == 0 && s.prober.config.Lossy {
			continue
		}
		way := record.way + uint64(min(record.copies, 1))
		f := &s.flows[record.flow]
		if f.hasWay && way != f.way {
			s.lastChange.Store(int64(record.sent))
		}
		f.way = way
		f.hasWay = true
	}
}

// Progress tells how a flow has fared so far.
func (s *Stream) Progress(flow int) measure.Progress {
	f := &s.flows[flow]
	// In this order, a flow can only look worse than it is for having started a new run.
	checked := s.checked.Load()
	to := f.to.Load()
	from := f.from.Load()
	return measure.Progress{
		Delivered: measure.Span{From: time.Duration(from), To: time.Duration(to)},
		Checked:   time.Duration(checked),
	}
}

// LastChange is when a probe last met another fate or took another path than the
// one before it in its flow, or zero.
func (s *Stream) LastChange() time.Duration { return time.Duration(s.lastChange.Load()) }

// Ended reports whether the stream has ended, as it does early on an error.
func (s *Stream) Ended() bool { return s.ended.Load() }

// Stop ends the stream. It returns the share of the time that the sender was at work.
func (s *Stream) Stop() (busy float64, err error) {
	s.stop.Store(true)
	s.wait()
	s.releaseCollector()
	return s.busy, s.err
}

// A probe that a node holds for longer than longHold, while it resolves a neighbour,
// counts as lost. So do those behind it in the queue, down to shortHold.
const (
	longHold  = longestSoftirq
	shortHold = time.Millisecond
)

// Probes gives each probe of a flow in order, once the stream has stopped.
func (s *Stream) Probes(flow int) iter.Seq2[measure.Sample, *measure.Trace] {
	config := &s.prober.config
	return func(yield func(measure.Sample, *measure.Trace) bool) {
		held := false
		for _, number := range s.round.numbers[flow] {
			record := s.round.probes.at(int(number))
			trace, end := s.round.trace(int(number))
			sample := measure.Sample{
				Sent:    record.sent,
				Took:    record.took,
				Copies:  int(record.copies),
				Order:   int(record.order),
				Arrived: end,
			}
			if config.Bridged && record.copies > 0 {
				delay := end - record.sent - record.took - config.Transit
				held = delay > longHold || (held && delay > shortHold)
				if held {
					sample.Copies = 0
				}
			}
			if !yield(sample, &trace) {
				return
			}
		}
	}
}
