package lab

import (
	"context"
	"errors"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/topologies"
)

// Runtime makes routers.
type Runtime interface {
	// Create makes a router with no links. It is called concurrently.
	Create(ctx context.Context, r topologies.RouterID) (Router, error)
	// Close is called after every router's.
	Close() error
}

// Router is a namespace and what runs in it.
type Router interface {
	Namespace() *netns.Namespace
	// Boot starts the agent, once the links are there. It is called concurrently.
	Boot(ctx context.Context, c router.Config) error
	// Watch finishes the start, once every router has booted.
	Watch() error
	// Table returns the table that the agent has installed, if it has one.
	Table(ctx context.Context) (*agents.Table, error)
	Close() error
}

// Container is a Router that can be stopped for real.
type Container interface {
	Router
	// Kill ends every process. The namespace lasts until Close.
	Kill(ctx context.Context) error
	Freeze(ctx context.Context, frozen bool) error
}

// Namespaces is the runtime whose routers are bare namespaces, with their agents
// in this process.
type Namespaces struct{}

// Create implements Runtime.
func (Namespaces) Create(context.Context, topologies.RouterID) (Router, error) {
	ns, err := netns.New()
	if err != nil {
		return nil, err
	}
	return &namespaceRouter{ns: ns}, nil
}

// Close implements Runtime.
func (Namespaces) Close() error { return nil }

type namespaceRouter struct {
	ns    *netns.Namespace
	agent *router.Agent
}

func (r *namespaceRouter) Namespace() *netns.Namespace { return r.ns }

func (r *namespaceRouter) Boot(_ context.Context, c router.Config) (err error) {
	c.Namespace = r.ns
	r.agent, err = router.Install(c)
	return err
}

func (r *namespaceRouter) Watch() error { return r.agent.Watch() }

func (r *namespaceRouter) Table(context.Context) (*agents.Table, error) { return r.agent.Table(), nil }

func (r *namespaceRouter) Close() error {
	var err error
	if r.agent != nil {
		err = r.agent.Close()
	}
	return errors.Join(err, r.ns.Close())
}
