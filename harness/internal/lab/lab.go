// Package lab builds a network of nodes and veth links, or attaches to one that is
// running, and breaks it. It knows nothing of what routes the network.
//
// It touches nothing in the host's network namespace: every interface that it makes
// is born in a namespace of the lab's, and none leads out.
package lab

import (
	"context"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Lab is a running network. One goroutine at a time may change it.
type Lab interface {
	// Network gives each port's interface as it really is.
	Network() *network.Network
	Namespace(topologies.RouterID) *netns.Namespace

	// Active lists the parts that are failed now.
	Active() fault.Parts
	// Blocked reports whether they stop every packet on an arc.
	Blocked(topologies.ArcID) bool
	// Prepare does ahead of time what would slow down the failing of these parts.
	Prepare(context.Context, fault.Parts) error
	// Resume brings back the containers that these parts no longer stop.
	Resume(context.Context, fault.Parts) error
	// SetLinks makes exactly these parts the failed ones, as far as links go.
	SetLinks(fault.Parts) error
	// SetProcesses then does the same for daemons and commands, and lists the commands that it ran.
	SetProcesses(context.Context) ([]reports.Command, error)
	// Suspend kills or freezes the containers of the failed nodes.
	Suspend(context.Context) error

	// Close removes a lab that was built, and leaves an attached one as it was found.
	Close() error
}

// Set makes exactly these parts the failed ones, and lists the commands that it ran.
// It never tells the routing. A caller that times the change takes the steps itself,
// since an engine's work would disturb the probes.
func Set(ctx context.Context, l Lab, parts fault.Parts) ([]reports.Command, error) {
	if err := l.Resume(ctx, parts); err != nil {
		return nil, err
	}
	if err := l.SetLinks(parts); err != nil {
		return nil, err
	}
	commands, err := l.SetProcesses(ctx)
	if err != nil {
		return commands, err
	}
	return commands, l.Suspend(ctx)
}
