package builtin

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// Notice is an agent having taken a port out of use. The arc leaves that port.
type Notice struct {
	Arc topologies.ArcID
	At  time.Duration
}

// maxNotices bounds those of a lasting lab, where nobody collects them.
const maxNotices = 1 << 16

// ports is what the agents have said of their ports. Nothing flows the other way. It
// serves to wait for them and to spot false or late alarms, and yields no figure.
type ports struct {
	graph *topologies.Graph
	// limit bounds the wait for carrier and BFD, which is rarely over a second.
	limit  time.Duration
	errors routing.Errors

	mu      sync.Mutex // guards the rest
	ready   []bool     // by the arc that leaves the port
	notices []Notice
	// changed is closed at the next change, if anyone waits for one.
	changed chan struct{}
}

func newPorts(g *topologies.Graph, timers bfd.Timers) *ports {
	return &ports{
		graph: g,
		limit: 20*time.Second + timers.DetectionTime() + timers.Retry,
		ready: make([]bool, len(g.Arcs())),
	}
}

func (p *ports) set(arc topologies.ArcID, ready bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ready[arc] = ready
	if !ready && len(p.notices) < maxNotices {
		p.notices = append(p.notices, Notice{Arc: arc, At: precise.Now()})
	}
	p.wakeWaiters()
}

func (p *ports) fail(err error) {
	p.errors.Fail(err)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wakeWaiters()
}

func (p *ports) wakeWaiters() {
	if p.changed != nil {
		close(p.changed)
		p.changed = nil
	}
}

func (p *ports) takeNotices() []Notice {
	p.mu.Lock()
	defer p.mu.Unlock()
	notices := p.notices
	p.notices = nil
	return notices
}

// wait waits until every port works that the damage does not touch.
func (p *ports) wait(ctx context.Context, d topologies.Damage) error {
	down := p.graph.DownLinks(d)
	timeout := time.After(p.limit)
	for {
		arc, changed := p.firstUnready(down)
		if err := p.errors.Err(); err != nil || arc == nil {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout:
			return fmt.Errorf("after %v, %s still sees no carrier or no BFD session on link %s",
				p.limit, p.graph.RouterName(arc.From), p.graph.LinkName(arc.Link))
		}
	}
}

// firstUnready returns a port to wait for, if any, and a channel to wait on.
func (p *ports) firstUnready(down []bool) (*topologies.Arc, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.changed == nil {
		p.changed = make(chan struct{})
	}
	for i, arc := range p.graph.Arcs() {
		if !p.ready[arc.ID] && !down[arc.Link] {
			return &p.graph.Arcs()[i], p.changed
		}
	}
	return nil, nil
}
