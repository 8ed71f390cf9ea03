package testbed

import (
	"context"
	"fmt"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/parallel"
)

const (
	// Daemons mostly wait for their timers, so a core has room for several labs.
	jobsPerCore = 3
	// routersPerCore bounds the routers of all the copies.
	routersPerCore = 45
	// trialsPerJob keeps a copy from being built for less work than that takes.
	trialsPerJob = 2
	// quickDetection is a detection time that a busy moment of another lab could use up.
	quickDetection = 200 * time.Millisecond
	// longSettle is a settling time that makes even a carrier failure take a minute.
	longSettle = 5 * time.Second
	// closeLimit is a limit on outages that needs all of the sender's capacity.
	closeLimit = 20 * time.Millisecond
)

// chooseJobs decides how many copies of the lab share the sweep.
func (s *Setup) chooseJobs() error {
	o := &s.Run.Options
	s.Jobs = 1
	switch {
	case o.Jobs > 1 && o.Attach != "":
		return errkind.Inputf("a lab that is attached to cannot be copied, so it has one job")
	case o.Jobs > 1 && len(s.Run.Offered.Demands()) > 0 && s.Scheme.Plan.Daemons == nil:
		return errkind.Inputf("the demands of one lab take all of this machine, so a run with demands has one job")
	case s.purpose != ForSweep || o.Attach != "":
	case o.Jobs > 0:
		s.Jobs = max(1, min(o.Jobs, len(s.Run.Trials)))
	default:
		s.Jobs = s.suitableJobs()
	}
	return nil
}

// suitableJobs is one wherever a lab keeps the machine busy, or must not be kept waiting.
func (s *Setup) suitableJobs() int {
	o := &s.Run.Options
	timers := s.kind.timers()
	detectsQuickly := timers.Quickest > 0 && timers.Quickest < quickDetection
	probesClosely := o.ProbeInterval > 0 || o.CountsProbes() || (o.FinestLimit() > 0 && o.FinestLimit() < closeLimit)
	delayed := s.pacing.Transit > 0
	// Copies lengthen an outage that is all computing, so they are worth it only where a trial is long.
	waitsLong := timers.Settle >= longSettle || (timers.Settle > 0 && s.Run.AnyFailure(fault.Part.IsSilent))
	if !waitsLong || detectsQuickly || probesClosely || delayed || s.Run.AnyFailure(fault.Part.NeedsContainers) {
		return 1
	}
	cores := parallel.Cores()
	return max(1, min(jobsPerCore*cores, routersPerCore*cores/s.Run.Graph.NumRouters(), len(s.Run.Trials)/trialsPerJob))
}

// fitJobs says what the machine lacks for the copies of a lab. Unless their number was
// asked for, it first makes them fewer.
func (s *Setup) fitJobs(size machine.Size) error {
	withDaemons := s.Scheme.Plan.Daemons != nil
	err := machine.Fits(size.Times(s.Jobs, withDaemons))
	for err != nil && s.Jobs > 1 && s.Run.Options.Jobs == 0 {
		s.Jobs--
		err = machine.Fits(size.Times(s.Jobs, withDaemons))
	}
	if err != nil && s.Jobs > 1 {
		return fmt.Errorf("with %d jobs taken together, %w; or try fewer jobs", s.Jobs, err)
	}
	if s.Jobs > 1 {
		precise.MakeRoom(s.Jobs)
		s.turns = newTurns()
	}
	return err
}

// busyMoment is how long a lab has the machine to itself after a change, for its routers to compute.
const busyMoment = 120 * time.Millisecond

// turns keeps the busy moments of a lab's copies apart. A nil one has no need to.
type turns struct {
	token chan struct{}
	// collected is how much had been allocated at the last collection. It belongs to whoever holds the token.
	collected uint64
}

func newTurns() *turns { return &turns{token: make(chan struct{}, 1)} }

// take waits until no other copy is being built, changed or traced. The turn ends some time after release is called.
func (t *turns) take(ctx context.Context) (release func(after time.Duration), err error) {
	if t == nil {
		return func(time.Duration) {}, nil
	}
	select {
	case t.token <- struct{}{}:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	t.collectGarbage()
	return func(after time.Duration) {
		if after == 0 {
			<-t.token
			return
		}
		time.AfterFunc(after, func() { <-t.token })
	}, nil
}

// collectGarbage stands in for Go's collector, which is held while any copy is probed, and so nearly always.
func (t *turns) collectGarbage() {
	const mostGarbage = 96 << 20
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(allocated)
	if now := allocated[0].Value.Uint64(); now-t.collected > mostGarbage {
		t.collected = now
		runtime.GC()
	}
}
