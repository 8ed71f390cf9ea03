// Package ebpf forwards by a table with one tc program, which carries tags as MPLS labels.
//
// The program, in bpf/, runs where frames come in on each port. One route leads the
// router's own packets into the loopback interface, where they come in to it too.
// One nftables rule sends what the program has made ready.
//
// An entry is an element of a hash map that names a span of hops in an array, and a
// port's state is an element of another, so a failure changes no entry.
package ebpf

//go:generate go run github.com/cilium/ebpf/cmd/bpf2go -cc clang-14 -strip llvm-strip-14 forward bpf/forward.c -- -mcpu=v3 -nostdinc -Wall -Werror

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/features"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/topologies"
)

// Driver is the eBPF data plane.
var Driver = dataplane.Driver{
	Name: "ebpf", Check: check, Usable: sync.OnceValue(usable), Open: open, Capabilities: []string{"CAP_BPF"},
	FilesPerRouter: 15, FilesPerPort: 1,
}

const (
	maxTag    = 1<<20 - 1 - dataplane.LabelOffset
	maxPushed = len(forwardHop{}.Labels)
	// maxHops keeps the sum of a group's weights within 32 bits.
	maxHops = 1 << 16
)

func check(t *agents.Table) error {
	highest := agents.Untagged
	for k, action := range t.All() {
		if action.Replicate && k.Tag != agents.Untagged {
			return errors.New("it copies packets that have a tag, and only those without one can be numbered")
		}
		highest = max(highest, k.Tag)
		hops := 0
		for _, group := range action.Groups {
			hops += len(group)
			for _, h := range group {
				if h.Tags.Depth() > maxPushed {
					return fmt.Errorf("it pushes %d tags at once, and the most is %d", h.Tags.Depth(), maxPushed)
				}
				for rest := h.Tags; rest.Depth() > 0; rest = rest.ReplaceTop(agents.Stack{}) {
					highest = max(highest, rest.Top())
				}
			}
		}
		if hops > maxHops {
			return fmt.Errorf("it has an entry with %d hops, and the most is %d", hops, maxHops)
		}
	}
	if highest > maxTag {
		return fmt.Errorf("it uses tag %d, and an MPLS label carries only tags up to %d", highest, maxTag)
	}
	return nil
}

// tryLoading loads the program of a router with no ports.
func tryLoading() error {
	s, err := newState(forwardRouter{}, 1)
	if err != nil {
		return err
	}
	defer s.Close()
	p, err := load(s, sizes{})
	if err != nil {
		return err
	}
	return p.Close()
}

// usable says what keeps this process from loading the program.
func usable() error {
	err := tryLoading()
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EPERM):
		return errors.New("this process may not load BPF programs: that takes CAP_BPF and CAP_NET_ADMIN on the host, " +
			"which a user namespace cannot give. Run with sudo, or start the container with --privileged. " +
			"\"faultline verify\" needs no privileges")
	case errors.Is(features.HaveProgramHelper(ebpf.SchedCLS, asm.FnLoop), ebpf.ErrNotSupported):
		return errors.New("it needs Linux 5.17 or later, built with BPF. \"faultline verify\" needs neither")
	}
	return err
}

type plane struct {
	ns    *netns.Namespace
	site  *site
	state *state

	// These are nil until the first table says how large the maps must be.
	program *program
	hooks   *hooks

	// discardIDs holds the Overtaken discards that are installed.
	discardIDs    map[agents.Discard]uint32
	lastDiscardID uint32
	attach        attacher
}

func open(ns *netns.Namespace, n *network.Network, self topologies.RouterID) (dataplane.Plane, error) {
	return openWith(attachBest, ns, n, self)
}

func openWith(attach attacher, ns *netns.Namespace, n *network.Network, self topologies.RouterID) (dataplane.Plane, error) {
	site, err := newSite(n, self)
	if err != nil {
		return nil, err
	}
	config := forwardRouter{
		// A router that starts again must not repeat the numbers of its last life.
		FirstNumber: rand.Uint64(),
		SelfAddress: asNumber(site.address()),
		HostMask:    site.hostMask,
		LabelOffset: dataplane.LabelOffset,
		Ports:       uint32(len(site.arcs())),
	}
	s, err := newState(config, int(site.highestHost))
	if err != nil {
		return nil, err
	}
	return &plane{ns: ns, site: site, state: s, attach: attach}, nil
}

func (p *plane) Close() error {
	return errors.Join(p.hooks.Close(), p.program.Close(), p.state.Close())
}

func (p *plane) SetPort(port topologies.Port, state dataplane.PortState) error {
	if err := p.state.portStates().Put(uint32(port), uint32(state)); err != nil {
		return fmt.Errorf("setting the state of port %d: %w", port, err)
	}
	return nil
}

func (p *plane) Install(t *agents.Table) error {
	if err := check(t); err != nil {
		return fmt.Errorf("the ebpf data plane cannot install the table: %w", err)
	}
	discards := p.encodeDiscards(t.Discards)
	if p.program != nil {
		if u := p.program.contents.update(p.site, t, discards); p.program.size.holds(u.needs) {
			return p.program.apply(u)
		}
	}
	return p.replaceProgram(new(contents).update(p.site, t, discards))
}

// replaceProgram loads the program with new maps, since a map cannot grow, and
// switches each interface over in one step.
func (p *plane) replaceProgram(whole *update) error {
	fresh, err := load(p.state, whole.needs.withSpare())
	if err != nil {
		return err
	}
	if err := fresh.apply(whole); err != nil {
		return errors.Join(err, fresh.Close())
	}
	if p.hooks == nil {
		p.hooks, err = hook(p.attach, p.ns, p.site, fresh.Forward)
	} else {
		err = p.hooks.replace(fresh.Forward)
	}
	if err != nil {
		return errors.Join(err, fresh.Close())
	}
	old := p.program
	p.program = fresh
	return old.Close()
}

func closeAll[C io.Closer](closers []C) error {
	var errs []error
	for _, c := range closers {
		errs = append(errs, c.Close())
	}
	return errors.Join(errs...)
}
