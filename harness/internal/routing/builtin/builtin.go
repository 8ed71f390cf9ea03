// Package builtin routes a lab by a scheme's tables, with an agent on each router.
package builtin

import (
	"context"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes the routing.
type Config struct {
	Network *network.Network
	Plan    *agents.Plan
	Driver  dataplane.Driver
	// BFD runs no sessions when it is zero.
	BFD bfd.Timers
}

// recoveryTime is far longer than any agent needs to act, even on a busy machine.
const recoveryTime = 600 * time.Millisecond

// Timers returns the timers of a lab with this routing.
func (c Config) Timers() routing.Timers {
	t := routing.Timers{Start: recoveryTime, Recovery: recoveryTime, Detection: c.BFD.DetectionTime()}
	if signalling := c.Plan.Signalling; signalling != nil {
		t.Adapts = true
		t.Reaction = signalling.SettleTime
	}
	return t
}

// AgentHost is a node that runs its agent in a process of its own. In any other, the
// agent runs in this process.
type AgentHost interface {
	StartAgent(context.Context, router.Config) error
	// Table returns the table that the agent has installed.
	Table(context.Context) (*agents.Table, error)
}

// Routing is the agents of one lab.
type Routing struct {
	config Config
	ports  *ports
	// Each router has one of these two, once it has booted.
	local  []*router.Agent
	hosted []AgentHost
}

var (
	_ routing.Routing = (*Routing)(nil)
	_ lab.Software    = (*Routing)(nil)
)

// New returns the routing of a lab that is yet to be built.
func New(c Config) *Routing {
	routers := len(c.Network.Nodes)
	return &Routing{
		config: c,
		ports:  newPorts(c.Network.Graph, c.BFD),
		local:  make([]*router.Agent, routers),
		hosted: make([]AgentHost, routers),
	}
}

// Boot implements lab.Software.
func (r *Routing) Boot(ctx context.Context, id topologies.RouterID, node lab.Node) (err error) {
	out := r.config.Network.Graph.Out(id)
	config := router.Config{
		Network: r.config.Network,
		Self:    id,
		Plan:    r.config.Plan,
		Driver:  r.config.Driver,
		BFD:     r.config.BFD,
		Ready:   func(p topologies.Port, ready bool) { r.ports.set(out[p].ID, ready) },
		Fail:    r.ports.fail,
	}
	if host, ok := node.(AgentHost); ok {
		r.hosted[id] = host
		return host.StartAgent(ctx, config)
	}
	config.Namespace = node.Namespace()
	r.local[id], err = router.Install(config)
	return err
}

// Run implements lab.Software. An agent in its own process does not wait to be told.
func (r *Routing) Run(id topologies.RouterID) error {
	if r.local[id] == nil {
		return nil
	}
	return r.local[id].Watch()
}

// Killed implements lab.Software.
func (r *Routing) Killed(id topologies.RouterID) {
	for _, arc := range r.config.Network.Graph.Out(id) {
		r.ports.set(arc.ID, false)
	}
}

// Stop implements lab.Software.
func (r *Routing) Stop(id topologies.RouterID) error {
	agent := r.local[id]
	if agent == nil {
		return nil
	}
	r.local[id] = nil
	return agent.Close()
}

// Table returns the table that a router's agent has installed now.
func (r *Routing) Table(ctx context.Context, id topologies.RouterID) (*agents.Table, error) {
	if r.hosted[id] != nil {
		return r.hosted[id].Table(ctx)
	}
	return r.local[id].Table(), nil
}

// Timers implements routing.Routing.
func (r *Routing) Timers() routing.Timers { return r.config.Timers() }

// Pending implements routing.Routing. The timers bound all that the agents do.
func (r *Routing) Pending(topologies.Damage) *routing.Work { return nil }

// Accept implements routing.Routing.
func (r *Routing) Accept() {}

// WaitReady implements routing.Routing.
func (r *Routing) WaitReady(ctx context.Context, d topologies.Damage) error {
	return r.ports.wait(ctx, d)
}

// Err implements routing.Routing.
func (r *Routing) Err() error { return r.ports.errors.Err() }

// Notices lists the times that an agent took a port out of use, since the last call.
func (r *Routing) Notices() []Notice { return r.ports.takeNotices() }
