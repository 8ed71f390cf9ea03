// Package router is the agent that runs on a router. It installs the router's table, and
// learns of failures as a router would: from its own carrier, from BFD and from
// its neighbours' messages. Nothing here lets the harness tell it of one.
package router

import (
	"errors"
	"fmt"
	"sync"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes an agent.
type Config struct {
	Network *network.Network
	Self    topologies.RouterID
	Plan    *agents.Plan
	Driver  dataplane.Driver
	// Namespace is nil for an agent that runs inside its router.
	Namespace *netns.Namespace
	// BFD runs no sessions when it is zero.
	BFD bfd.Timers
	// Ready is told when a port starts or stops working, once the data plane has
	// caught up. A port works when it has carrier and its BFD session, if any, is up.
	Ready func(p topologies.Port, ready bool)
	// Fail is told of an error that leaves the router's state in doubt.
	Fail func(error)
}

// Agent is a running agent.
type Agent struct {
	Config
	carriers *rtnl.Carriers
	speaker  *bfd.Speaker
	host     *host
	running  sync.WaitGroup

	// mu guards what follows, and lets one event at a time reach the protocol.
	mu       sync.Mutex
	plane    dataplane.Plane
	table    *agents.Table
	ports    []port
	protocol agents.Protocol
	closed   bool
}

// port is what the agent knows of one of its ports.
type port struct {
	carrier bool
	session bfd.Status
	state   dataplane.PortState
	ready   bool
}

// Install installs the router's table. Watch starts the rest.
//
// They are two steps because the kernel looks at every watcher on the machine
// whenever any route is added, so a large lab installs all its tables first.
func Install(c Config) (*Agent, error) {
	a := &Agent{Config: c, table: c.Plan.Tables[c.Self], ports: make([]port, len(c.Network.Graph.Out(c.Self)))}
	if err := a.install(); err != nil {
		return nil, errors.Join(a.named(err), a.Close())
	}
	return a, nil
}

// named adds the router's name to an error.
func (a *Agent) named(err error) error {
	return fmt.Errorf("agent of %s: %w", a.Network.Graph.RouterName(a.Self), err)
}

func (a *Agent) install() (err error) {
	if err := a.Namespace.Do(a.openSockets); err != nil {
		return err
	}
	a.plane, err = a.Driver.Open(a.Namespace, a.Network, a.Self)
	if err != nil {
		return err
	}
	return a.plane.Install(a.table)
}

// Watch starts to watch the router's ports and to run its protocol.
func (a *Agent) Watch() error {
	err := a.Namespace.Do(func() (err error) {
		a.carriers, err = rtnl.WatchCarriers()
		return err
	})
	if err != nil {
		return a.named(err)
	}
	if a.host != nil {
		a.locked(func() { a.protocol = a.Plan.Signalling.Start(a.host) })
	}
	if err := a.carriers.Current(a.carrierChanged); err != nil {
		return a.named(err)
	}
	a.repeat(func() error { return a.carriers.Next(a.carrierChanged) })
	if a.speaker != nil {
		a.repeat(func() error { return a.speaker.Run(a.sessionChanged) })
	}
	if a.host != nil {
		a.repeat(a.host.receive)
	}
	return nil
}

func (a *Agent) openSockets() (err error) {
	if a.BFD.Interval > 0 {
		a.speaker, err = bfd.NewSpeaker(a.Network, a.Self, a.BFD)
		if err != nil {
			return err
		}
	}
	if a.Plan.Signalling != nil {
		a.host, err = newHost(a)
	}
	return err
}

// repeat calls step in the background, over and over, until it fails, as it does after Close.
func (a *Agent) repeat(step func() error) {
	a.running.Go(func() {
		var err error
		for err == nil {
			err = step()
		}
		a.locked(func() { a.failOn(err) })
	})
}

// locked calls f with the lock held, unless the agent is closed.
func (a *Agent) locked(f func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.closed {
		f()
	}
}

// failOn reports an error, if there is one, through Fail.
func (a *Agent) failOn(err error) {
	if err != nil {
		a.Fail(a.named(err))
	}
}

func (a *Agent) carrierChanged(index int, carrier bool) {
	arc, isPort := a.Network.ArcAt(a.Self, index)
	if !isPort {
		return
	}
	a.locked(func() {
		a.ports[arc.Port].carrier = carrier
		a.update(arc.Port)
	})
}

func (a *Agent) sessionChanged(p topologies.Port, status bfd.Status) {
	a.locked(func() {
		a.ports[p].session = status
		a.update(p)
	})
}

// update tells the data plane, the lab and the protocol, in that order, what has
// changed about a port.
func (a *Agent) update(id topologies.Port) {
	p := &a.ports[id]
	was := *p
	switch {
	case p.session.Failed:
		p.state = dataplane.Silent
	case !p.carrier:
		p.state = dataplane.NoCarrier
	default:
		p.state = dataplane.Up
	}
	if p.state != was.state {
		a.failOn(a.plane.SetPort(id, p.state))
	}
	p.ready = p.carrier && (a.speaker == nil || p.session.Up)
	if p.ready != was.ready {
		a.Ready(id, p.ready)
	}
	up := p.state == dataplane.Up
	wasUp := was.state == dataplane.Up
	if a.protocol != nil && up != wasUp {
		a.protocol.PortChanged(id, up)
	}
}

// Table returns the table that is installed now.
func (a *Agent) Table() *agents.Table {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.table
}

// Close stops the agent.
func (a *Agent) Close() error {
	a.mu.Lock()
	a.closed = true
	a.mu.Unlock()
	var errs []error
	if a.carriers != nil {
		errs = append(errs, a.carriers.Close())
	}
	if a.speaker != nil {
		errs = append(errs, a.speaker.Close())
	}
	if a.host != nil {
		errs = append(errs, a.host.close())
	}
	a.running.Wait()
	if a.plane != nil {
		errs = append(errs, a.plane.Close())
	}
	return errors.Join(errs...)
}
