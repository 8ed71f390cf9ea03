package lab

import (
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/topologies"
)

// stopMode is how a node's container is stopped: fault.Kill, fault.Freeze or running.
type stopMode = fault.Mode

const running stopMode = ""

// stopModeOf returns how the parts stop a node's container.
func (l *Built) stopModeOf(parts fault.Parts, id topologies.RouterID) stopMode {
	for _, p := range parts {
		if p.Kind == fault.Node && p.Router == id && p.NeedsContainers() && !l.isSegment(id) {
			return p.Mode
		}
	}
	return running
}

// IsStopped reports whether a node's container is killed or frozen.
func (l *Built) IsStopped(id topologies.RouterID) bool { return l.nodes[id].stopped != running }

// Suspend implements Lab. It is a failed node's links that stop the packets: a
// namespace goes on forwarding without its processes.
func (l *Built) Suspend(ctx context.Context) error {
	for _, p := range l.active {
		n := l.nodes[p.Router]
		mode := l.stopModeOf(l.active, p.Router)
		if mode == running || n.stopped != running {
			continue
		}
		container, ok := n.Node.(Container)
		if !ok {
			return fmt.Errorf("mode %s needs a container runtime", mode)
		}
		n.stopped = mode
		if mode == fault.Freeze {
			if err := container.Freeze(ctx, true); err != nil {
				return err
			}
			continue
		}
		if err := container.Kill(ctx); err != nil {
			return err
		}
		l.config.Software.Killed(p.Router)
	}
	return nil
}

// Resume implements Lab. The nodes' links stay as they are.
func (l *Built) Resume(ctx context.Context, parts fault.Parts) error {
	for _, p := range l.active {
		n := l.nodes[p.Router]
		if n.stopped == running || n.stopped == l.stopModeOf(parts, p.Router) {
			continue
		}
		var err error
		if n.stopped == fault.Kill {
			err = l.revive(ctx, p.Router)
		} else {
			err = n.Node.(Container).Freeze(ctx, false)
		}
		if err != nil {
			return err
		}
		n.stopped = running
	}
	return nil
}

// revive replaces a killed node. Its veth ends move into the new one, so its
// neighbours keep theirs.
func (l *Built) revive(ctx context.Context, id topologies.RouterID) error {
	fresh, err := l.create(ctx, id)
	if err != nil {
		return err
	}
	old := l.nodes[id]
	l.nodes[id] = fresh
	for _, arc := range l.graph.Out(id) {
		old.conn.MoveLink(l.config.Network.Port(arc.ID).Index, fresh.Namespace().FD())
	}
	moveErr := old.conn.Flush()
	if err := errors.Join(moveErr, l.remove(id, old)); err != nil {
		return err
	}
	if err := l.configure(id); err != nil {
		return err
	}
	if l.Moved != nil {
		if err := l.Moved(id); err != nil {
			return err
		}
	}
	if err := l.boot(ctx, id); err != nil {
		return err
	}
	return l.run(id)
}
