package testbed

import (
	"net/netip"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing/own"
	"github.com/faultline-net/faultline/topologies"
)

// This file tells of a lab's nodes, for the methods of harness.Lab.

// Address returns a node's own address.
func (t *Testbed) Address(name string) (netip.Addr, error) {
	id, err := t.find(name)
	if err != nil {
		return netip.Addr{}, err
	}
	if t.Setup.Run.Own == nil {
		return t.Setup.Network.Nodes[id].Address, nil
	}
	var address netip.Addr
	err = t.whileOpen(func() error {
		address, err = t.current.own.AddressOf(id)
		return errkind.Input(err)
	})
	return address, err
}

// flowsOf returns a flow for each of the pairs, or with none the run's own.
func (t *Testbed) flowsOf(pairs []network.Pair) ([]network.Flow, error) {
	if len(pairs) == 0 {
		return t.flows, nil
	}
	if t.current.own == nil {
		return t.Setup.Network.Flows(pairs), nil
	}
	flows := make([]network.Flow, len(pairs))
	for i, pair := range pairs {
		if at := slices.IndexFunc(t.flows, func(f network.Flow) bool { return f.Pair == pair && f.Service == nil }); at >= 0 {
			flows[i] = t.flows[at]
			continue
		}
		var err error
		if flows[i], err = t.current.own.FlowBetween(pair); err != nil {
			return nil, errkind.Input(err)
		}
	}
	return flows, nil
}

// NodeState is a node as it is now.
type NodeState struct {
	Addresses []own.Address
	// Ended names the daemons that have.
	Ended []string
}

// State returns a node as it is now.
func (t *Testbed) State(id topologies.RouterID) (state NodeState, err error) {
	err = t.whileOpen(func() error {
		if software, ok := t.current.routing.(interface {
			EndedDaemons(topologies.RouterID) []string
		}); ok {
			state.Ended = software.EndedDaemons(id)
		}
		state.Addresses, err = own.ReadAddresses(t.current.lab, id)
		return err
	})
	return state, err
}

// Inside calls f among a node's files and processes, or else in its network namespace.
func (t *Testbed) Inside(name string, f func() error) error {
	id, err := t.find(name)
	if err != nil {
		return err
	}
	var enter func(func() error) error
	err = t.whileOpen(func() error {
		enter = t.current.lab.Namespace(id).Do
		// A killed container has only its namespace left.
		if node, ok := t.current.process(id); ok && !t.HasAgents() && !t.current.built.IsStopped(id) {
			enter = node.Inside
		}
		return nil
	})
	if err != nil {
		return err
	}
	return enter(f)
}
