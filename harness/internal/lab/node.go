package lab

import (
	"context"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/topologies"
)

// Runtime makes nodes.
type Runtime interface {
	// Create makes a node with no links. It is called concurrently.
	Create(ctx context.Context, id topologies.RouterID) (Node, error)
	// Close is called after every node's.
	Close() error
}

// Node is a network namespace, and a place to run software.
type Node interface {
	Namespace() *netns.Namespace
	Close() error
}

// Container is a Node that can be stopped for real.
type Container interface {
	Node
	// Kill ends every process. The namespace lasts until Close.
	Kill(ctx context.Context) error
	Freeze(ctx context.Context, frozen bool) error
}

// Software is what runs on a lab's nodes. Its methods are called concurrently, for
// different nodes, and never for a segment.
type Software interface {
	// Boot starts it on a node whose links are there.
	Boot(ctx context.Context, id topologies.RouterID, node Node) error
	// Run finishes the start, once every node has booted.
	Run(id topologies.RouterID) error
	// Killed says that a node's processes were ended. It may boot again.
	Killed(id topologies.RouterID)
	// Stop is called before a node is removed, whether it booted or not.
	Stop(id topologies.RouterID) error
}

// Namespaces is the runtime whose nodes are bare namespaces, with no process of their own.
type Namespaces struct{}

// Create implements Runtime.
func (Namespaces) Create(context.Context, topologies.RouterID) (Node, error) {
	ns, err := netns.New()
	if err != nil {
		return nil, err
	}
	return bareNode{ns}, nil
}

// Close implements Runtime.
func (Namespaces) Close() error { return nil }

type bareNode struct{ ns *netns.Namespace }

func (n bareNode) Namespace() *netns.Namespace { return n.ns }
func (n bareNode) Close() error                { return n.ns.Close() }
