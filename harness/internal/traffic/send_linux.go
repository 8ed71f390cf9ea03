package traffic

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const (
	payloadSize = 470
	frameSize   = payloadSize + 8 + 20 + 14
	// hopBudget is the hops a second that shortest paths are given, where sending
	// a packet counts as sendHops. relayBudget takes its place when links are delayed.
	hopBudget, relayBudget = 80_000, 20_000
	sendHops               = 3
	// A queue holds this many packets, or as many as arrive in queueTime if that
	// is more. Half a frame is added so that BFD finds room in a full one.
	queueFrames = 30
	queueTime   = 8 * time.Millisecond
	burstFrames = 4

	tick = 200 * time.Microsecond
	// catchUp is the most that a late sender makes up for. A longer burst would
	// overflow queues that the demands themselves do not.
	catchUp = 2 * time.Millisecond
	// leadIn lets queues fill, and adaptiveLeadIn lets a scheme react to them too.
	leadIn, adaptiveLeadIn = 100 * time.Millisecond, 500 * time.Millisecond
	window                 = time.Second
	// mostBehind is the share of the window that the sender may lose to stalls.
	mostBehind = 0.03
)

// ErrDisturbed is the error of a measurement of which no attempt could be trusted.
var ErrDisturbed = errors.New("the traffic could not be measured")

// Sender sends a lab's demands, scaled down with its capacities to what the
// machine can carry. The scale depends only on the topology and the demands, so
// the losses of two schemes can be compared.
type Sender struct {
	config Config
	lab    lab.Lab
	g      *topologies.Graph
	scale  float64
	// rates is each arc's scaled capacity in bit/s.
	rates    []float64
	stations []*station
	limited  bool
}

// Config describes a sender.
type Config struct {
	Lab lab.Lab
	// Offered has the lab's links, and the demands to send.
	Offered *topologies.Graph
	// Signalling is that of the lab's scheme, if it has any.
	Signalling *agents.Signalling
	Monitor    trial.Monitor
	Seed       uint64
	// Attempts bounds how often a disturbed measurement is made.
	Attempts int
}

// NewSender returns a sender.
func NewSender(c Config) *Sender {
	g := c.Offered
	s := &Sender{config: c, lab: c.Lab, g: g, rates: load.Capacities(g)}
	total, budget := 0.0, float64(hopBudget)
	for _, bps := range load.Shortest(s.g, nil) {
		total += bps
	}
	for _, d := range s.g.Demands() {
		total += sendHops * d.Rate
	}
	if relay.LongestDelay(g) > 0 {
		budget = relayBudget
	}
	s.scale = min(1, budget*8*frameSize/total)
	for i := range s.rates {
		s.rates[i] *= s.scale
	}
	return s
}

// Measure sends the demands through the lab as it is now, and sets what the links
// were offered beside the predicted utilisation. The links are limited only meanwhile.
func (s *Sender) Measure(ctx context.Context, predicted []float64) (t *reports.Traffic, err error) {
	defer func() { err = errors.Join(err, s.close(ctx)) }()
	if err := s.open(ctx); err != nil {
		return nil, err
	}
	for range s.config.Attempts {
		if t, err = s.attempt(ctx); !errors.Is(err, ErrDisturbed) {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	for arc, u := range t.Links {
		t.Max, t.Error = max(t.Max, u), max(t.Error, measure.Round(math.Abs(u-predicted[arc])))
	}
	return t, nil
}

// open readies each router to send, and limits the links. Call close even after an error.
func (s *Sender) open(ctx context.Context) error {
	s.stations = make([]*station, s.g.NumRouters())
	err := parallel.Each(ctx, len(s.stations), parallel.Waiting, func(r topologies.RouterID) (err error) {
		s.stations[r], err = openStation(s.lab.Namespace(r), s.lab.Network().Nodes[r].Address)
		return err
	})
	if err != nil {
		return err
	}
	if err := s.eachArc(s.limit); err != nil {
		return err
	}
	s.limited = true
	return nil
}

func (s *Sender) close(ctx context.Context) (err error) {
	if s.limited {
		s.limited = false
		err = errors.Join(s.eachArc(s.unlimit), s.letAdapt(ctx))
	}
	return errors.Join(err, parallel.All(s.stations, (*station).close))
}

// leadIn is how long the demands flow before anything is read from them.
func (s *Sender) leadIn() time.Duration {
	if s.config.Signalling != nil {
		return adaptiveLeadIn + s.config.Signalling.SettleTime
	}
	return leadIn
}

func (s *Sender) eachArc(do func(topologies.Arc, *shaper.Shaper) error) error {
	for _, arc := range s.g.Arcs() {
		if err := do(arc, s.stations[arc.From].shaper); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sender) bucket(arc topologies.ArcID) shaper.Bucket {
	frames := max(queueFrames, uint32(s.rates[arc]/8*queueTime.Seconds()/frameSize))
	// The burst must hold a full-sized frame, or those would never pass.
	burst := max(burstFrames*frameSize, uint32(s.rates[arc]/8*catchUp.Seconds()))
	return shaper.Bucket{Rate: s.rates[arc], Burst: burst, Queue: frames*frameSize + frameSize/2}
}

func (s *Sender) limit(arc topologies.Arc, sh *shaper.Shaper) error {
	return sh.Limit(s.lab.Network().Port(arc.ID).Index, s.bucket(arc.ID))
}

func (s *Sender) unlimit(arc topologies.Arc, sh *shaper.Shaper) error {
	if rate := s.g.Links()[arc.Link].Rate; rate > 0 {
		return sh.Limit(s.lab.Network().Port(arc.ID).Index, lab.LinkBucket(rate))
	}
	return sh.Unlimit(s.lab.Network().Port(arc.ID).Index)
}

// letAdapt gives a scheme that follows the load the time to see that it is gone.
func (s *Sender) letAdapt(ctx context.Context) error {
	if s.config.Signalling != nil {
		time.Sleep(adaptiveLeadIn / 2)
	}
	return context.Cause(ctx)
}

// tally is the counters of the whole lab at one time.
type tally struct {
	// offered is the bytes that each arc's queue took or refused.
	offered                    []float64
	dropped, queued, delivered int
}

func (s *Sender) count(withDelivered bool) (tally, error) {
	t := tally{offered: make([]float64, len(s.rates))}
	for r, st := range s.stations {
		queues, err := st.shaper.Read()
		if err != nil {
			return t, err
		}
		for _, arc := range s.g.Out(topologies.RouterID(r)) {
			q := queues[s.lab.Network().Port(arc.ID).Index]
			t.offered[arc.ID] = float64(q.SentBytes+q.QueuedBytes) + float64(q.Dropped)*frameSize
			t.dropped, t.queued = t.dropped+int(q.Dropped), t.queued+int(q.QueuedBytes/frameSize)
		}
		if withDelivered {
			n, err := st.delivered()
			if t.delivered += n; err != nil {
				return t, err
			}
		}
	}
	return t, nil
}

// attempt sends through a lead-in and a window. The sender waits while the
// counters are read, so they hold exactly what the window's packets did.
func (s *Sender) attempt(ctx context.Context) (*reports.Traffic, error) {
	random := rand.New(rand.NewPCG(s.config.Seed, 0))
	f := &feed{Sender: s, random: random, schedule: newSchedule(s.g.Demands(), s.scale/8/frameSize, s.lab.Active().Damage(), random)}
	var from, to tally
	var behind time.Duration
	before, err := s.count(true)
	if err != nil {
		return nil, err
	}
	precise.Go(func() {
		_, leadErr := f.send(ctx, s.leadIn())
		var fromErr, sendErr, toErr error
		from, fromErr = s.count(false)
		behind, sendErr = f.send(ctx, window)
		to, toErr = s.count(false)
		err = errors.Join(leadErr, fromErr, sendErr, toErr)
	})()
	if err != nil {
		return nil, err
	}
	after, err := s.drained(ctx)
	if err != nil {
		return nil, err
	}
	if behind.Seconds() > mostBehind*window.Seconds() {
		return nil, fmt.Errorf("%w: its sender fell behind by %v in %v", ErrDisturbed, behind.Round(time.Millisecond), window)
	}
	if err := s.checkLab(); err != nil {
		return nil, err
	}
	t := &reports.Traffic{Scale: s.scale, Sent: f.sent, CongestionLost: after.dropped - before.dropped}
	// A queue may also have dropped a few packets that were not the demands'.
	lost := f.sent - (after.delivered - before.delivered)
	t.CongestionLost = min(t.CongestionLost, lost)
	t.FailureLost = lost - t.CongestionLost
	for arc, rate := range s.rates {
		t.Links = append(t.Links, measure.Round((to.offered[arc]-from.offered[arc])*8/window.Seconds()/rate))
	}
	return t, nil
}

// checkLab looks for losses that are neither congestion's nor the failure's.
func (s *Sender) checkLab() error {
	down := s.g.DownLinks(s.lab.Active().Damage())
	for _, alarm := range s.config.Monitor.Alarms() {
		if arc := alarm.Arc; !down[arc.Link()] {
			return fmt.Errorf("%w: BFD took link %s for dead under the load; try slower timers", ErrDisturbed, s.g.LinkName(arc.Link()))
		}
	}
	dropped, err := s.config.Monitor.Dropped()
	if dropped.Probes > 0 {
		return fmt.Errorf("%w: the relay dropped %d frames", ErrDisturbed, dropped.Probes)
	}
	return err
}

// drained waits until no packet is left in a queue or on a link.
func (s *Sender) drained(ctx context.Context) (tally, error) {
	const limit = 5 * time.Second
	start := time.Now()
	for last := (tally{queued: -1}); ; {
		time.Sleep(5*time.Millisecond + 8*relay.LongestDelay(s.g))
		now, err := s.count(true)
		if err := errors.Join(err, context.Cause(ctx)); err != nil {
			return now, err
		}
		if now.queued == 0 && last.queued == 0 && now.delivered == last.delivered {
			return now, nil
		}
		if last = now; time.Since(start) > limit {
			return now, fmt.Errorf("%w: a queue is still full after %v, as its link's scaled capacity is too low", ErrDisturbed, limit)
		}
	}
}

// feed sends by a clock of its own, which stops while the sender is held up.
type feed struct {
	*Sender
	*schedule
	random *rand.Rand
	clock  time.Duration
	sent   int
}

// send runs the clock on by d, and returns how long it stood still.
func (f *feed) send(ctx context.Context, d time.Duration) (behind time.Duration, err error) {
	payload, to := make([]byte, payloadSize), &unix.SockaddrInet4{}
	start := precise.Now()
	for end, last := f.clock+d, start; f.clock < end && ctx.Err() == nil; {
		precise.SleepUntil(last + tick)
		now := precise.Now()
		f.clock, last = min(end, f.clock+min(now-last, catchUp)), now
		for p, ok := f.due(f.clock); ok; p, ok = f.due(f.clock) {
			to.Addr, to.Port = f.lab.Network().Nodes[p.dst].Address.As4(), firstPort+f.random.IntN(ports)
			// Any other error is the source router dropping the packet, and shows as loss.
			if err := unix.Sendto(f.stations[p.src].udp, payload, 0, to); errors.Is(err, unix.EAGAIN) {
				return 0, errors.New("a router's queues hold more than its socket may; raise sysctl net.core.wmem_max")
			}
			f.sent++
		}
	}
	return precise.Now() - start - d, context.Cause(ctx)
}
