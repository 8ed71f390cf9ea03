// Package own routes a user's lab by the lab's own configuration. It starts the
// nodes, finds out who can reach whom, and watches the kernel's state for signs that
// the routing has work left.
package own

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// Starter is a node that can start from a lab's own files and commands.
type Starter interface {
	// Start calls fail if a daemon or the node itself ends later.
	Start(ctx context.Context, setup *network.Setup, fail func(error)) (startup.Outcome, error)
}

// Routing is whatever routes one lab of a user's.
type Routing struct {
	routing.Opaque
	network *network.Network
	waits   Waits

	mu       sync.Mutex // guards outcomes
	outcomes []startup.Outcome

	// These are set by Watch.
	lab              lab.Lab
	started, watched time.Time
	watcher          watcher
}

var (
	_ routing.Routing = (*Routing)(nil)
	_ lab.Software    = (*Routing)(nil)
)

// New returns the routing of a lab that is yet to be built or attached to.
func New(n *network.Network, waits Waits) *Routing {
	return &Routing{
		network:  n,
		waits:    waits,
		outcomes: make([]startup.Outcome, len(n.Nodes)),
	}
}

// Boot implements lab.Software.
func (r *Routing) Boot(ctx context.Context, id topologies.RouterID, node lab.Node) error {
	starter, ok := node.(Starter)
	if !ok {
		return errors.New("this runtime cannot run a lab's own nodes")
	}
	outcome, err := starter.Start(ctx, r.network.Nodes[id].Setup, r.Fail)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.outcomes[id] = outcome
	return err
}

// Watch gives the routing its lab, whose routing software started at the given time.
func (r *Routing) Watch(l lab.Lab, started time.Time) {
	r.lab = l
	r.started = started
	r.watched = time.Now()
}

// Timers implements routing.Routing.
func (r *Routing) Timers() routing.Timers { return r.waits.Timers }

// Rejected lists the configuration that the nodes' software did not take.
func (r *Routing) Rejected() []string {
	return r.byNode(func(o startup.Outcome) []string { return o.Rejected })
}

// Problems lists the commands that failed and the daemons that did not start.
func (r *Routing) Problems() []string {
	return r.byNode(func(o startup.Outcome) []string { return o.Problems })
}

// byNode says each thing once, with the nodes that it is true of.
func (r *Routing) byNode(texts func(startup.Outcome) []string) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	nodes := map[string][]string{}
	for id, outcome := range r.outcomes {
		for _, text := range texts(outcome) {
			nodes[text] = append(nodes[text], r.network.Graph.RouterName(topologies.RouterID(id)))
		}
	}
	var lines []string
	for text := range maps.Keys(nodes) {
		lines = append(lines, fmt.Sprintf("%s: %s", strings.Join(nodes[text], ", "), text))
	}
	slices.Sort(lines)
	return lines
}
