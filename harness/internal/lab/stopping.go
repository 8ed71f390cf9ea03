package lab

import (
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// stopping returns how the parts stop r's container, or "" if they leave it running.
func stopping(parts fault.Parts, r topologies.RouterID) fault.Mode {
	for _, p := range parts {
		if p.IsRouter && p.Router == r && p.Mode.StopsContainer() {
			return p.Mode
		}
	}
	return ""
}

// Stop kills or freezes the containers of the failed routers. It is their links
// that stop the packets: a namespace goes on forwarding without its processes.
func (l *Lab) Stop(ctx context.Context) error {
	for _, p := range l.active {
		n, mode := l.nodes[p.Router], stopping(l.active, p.Router)
		if mode == "" || n.stopped != "" {
			continue
		}
		container, ok := n.Router.(Container)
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
		for _, arc := range l.Graph.Out(p.Router) {
			l.setReady(arc.ID, false)
		}
	}
	return nil
}

// Resume brings back the containers that the parts no longer stop. Their links stay as they are.
func (l *Lab) Resume(ctx context.Context, parts fault.Parts) error {
	for _, p := range l.active {
		n := l.nodes[p.Router]
		if n.stopped == "" || n.stopped == stopping(parts, p.Router) {
			continue
		}
		var err error
		if n.stopped == fault.Kill {
			err = l.revive(ctx, p.Router)
		} else {
			err = n.Router.(Container).Freeze(ctx, false)
		}
		if err != nil {
			return err
		}
		n.stopped = ""
	}
	return nil
}

// revive replaces a killed router. Its veth ends move into the new one, so its
// neighbours keep theirs.
func (l *Lab) revive(ctx context.Context, r topologies.RouterID) error {
	fresh, err := l.create(ctx, r)
	if err != nil {
		return err
	}
	old := l.nodes[r]
	l.nodes[r] = fresh
	for _, arc := range l.Graph.Out(r) {
		old.conn.MoveLink(addr.Index(arc.ID), fresh.Namespace().FD())
	}
	if err := errors.Join(old.conn.Flush(), old.close()); err != nil {
		return err
	}
	if err := l.configure(r); err != nil {
		return err
	}
	if l.Moved != nil {
		if err := l.Moved(r); err != nil {
			return err
		}
	}
	if err := l.boot(ctx, r); err != nil {
		return err
	}
	return fresh.Watch()
}
