package lab

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/topologies"
)

// status is what the agents have told the lab. Nothing flows the other way. It
// serves to wait for them and to spot false or late alarms, and yields no figure.
type status struct {
	g *topologies.Graph
	// mute is set when outside software runs the routers, which reports nothing.
	mute bool
	// limit bounds the wait for carrier and BFD, which is rarely over a second.
	limit time.Duration

	mu      sync.Mutex // guards the rest
	ready   []bool     // by the arc that leaves the port
	alarms  []topologies.ArcID
	noticed []Notice
	err     error
	changed chan struct{} // closed and replaced on each change that someone waits for
}

func newStatus(c Config) *status {
	return &status{
		g: c.Graph, mute: c.Plan.Daemons != nil, ready: make([]bool, len(c.Graph.Arcs())),
		limit: 20*time.Second + c.BFD.DetectionTime() + c.BFD.Retry,
	}
}

func (s *status) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

func (s *status) setReady(a topologies.ArcID, ready bool) {
	s.update(func() {
		s.ready[a] = ready
		if !ready && !slices.Contains(s.alarms, a) {
			s.alarms = append(s.alarms, a)
		}
		if !ready && len(s.noticed) < maxNotices {
			s.noticed = append(s.noticed, Notice{a, precise.Now()})
		}
	})
}

func (s *status) fail(err error) {
	s.update(func() {
		if s.err == nil {
			s.err = err
		}
	})
}

// Err returns the first error of any agent. After one, the lab cannot be trusted.
func (s *status) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Alarms lists the ports that have stopped working since the last call.
func (s *status) Alarms() []topologies.ArcID {
	s.mu.Lock()
	defer s.mu.Unlock()
	alarms := s.alarms
	s.alarms = nil
	return alarms
}

// Notice is an agent having taken a port out of use.
type Notice struct {
	Arc topologies.ArcID
	At  time.Duration
}

// maxNotices bounds those of a lasting lab, where nobody collects them.
const maxNotices = 1 << 16

// Notices lists those since the last call.
func (s *status) Notices() []Notice {
	s.mu.Lock()
	defer s.mu.Unlock()
	noticed := s.noticed
	s.noticed = nil
	return noticed
}

// WaitReady waits until every port works that no failure touches.
func (l *Lab) WaitReady(ctx context.Context) error {
	return l.wait(ctx, l.Graph.DownLinks(l.active.Damage()))
}

func (s *status) wait(ctx context.Context, down []bool) error {
	timeout := time.After(s.limit)
	for !s.mute {
		s.mu.Lock()
		if s.changed == nil {
			s.changed = make(chan struct{})
		}
		waiting, err, changed := slices.IndexFunc(s.g.Arcs(), func(a topologies.Arc) bool { return !s.ready[a.ID] && !down[a.Link] }), s.err, s.changed
		s.mu.Unlock()
		if waiting < 0 || err != nil {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout:
			arc := s.g.Arcs()[waiting]
			return fmt.Errorf("after %v, %s still sees no carrier or no BFD session on link %s", s.limit, s.g.RouterName(arc.From), s.g.LinkName(arc.Link))
		}
	}
	return s.Err()
}
