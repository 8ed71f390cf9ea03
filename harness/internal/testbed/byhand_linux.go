package testbed

import (
	"context"
	"errors"
	"io"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

// This file has what the methods of harness.Lab do, which documents them.

// Graph returns the lab's network.
func (t *Testbed) Graph() *topologies.Graph { return t.Setup.Run.Graph }

func (t *Testbed) find(router string) (topologies.RouterID, error) {
	r, err := t.Graph().Find(router)
	return r, errkind.Input(err)
}

// Enter calls f in a router's network namespace.
func (t *Testbed) Enter(router string, f func() error) error {
	r, err := t.find(router)
	if err != nil {
		return err
	}
	var ns *netns.Namespace
	err = t.whileOpen(func() error {
		ns = t.current.lab.Namespace(r)
		return nil
	})
	if err != nil {
		return err
	}
	return ns.Do(f)
}

// Fail makes links and routers fail.
func (t *Testbed) Fail(ctx context.Context, what, mode string) error {
	o := &t.Setup.Run.Options
	event, err := plan.Event(t.Graph(), options.Event{Fail: what, Mode: mode}, o.Mode)
	switch {
	case err != nil:
		return errkind.Input(err)
	case len(event.Fail) == 0:
		return errkind.Inputf("nothing is named to fail")
	case event.Fail[0].Mode.StopsContainer() && !o.InContainers():
		return errNotContainers
	}
	return t.whileOpen(func() error {
		err := lab.Set(ctx, t.current.lab, event.Apply(t.current.lab.Active()))
		return errors.Join(err, unlessCrash(t.current.routing.Err()))
	})
}

// Restore brings back failed links and routers, or all of them if what is empty.
func (t *Testbed) Restore(ctx context.Context, what string) error {
	event, err := plan.Event(t.Graph(), options.Event{Restore: what}, "")
	if err != nil {
		return errkind.Input(err)
	}
	return t.whileOpen(func() error {
		active := t.current.lab.Active()
		if idle := event.Restore.Without(active); len(idle) > 0 {
			return errkind.Inputf("%s has not failed", idle.Name(t.Graph()))
		}
		if what == "" {
			event.Restore = active
		}
		if err := lab.Set(ctx, t.current.lab, event.Apply(active)); err != nil {
			return err
		}
		return unlessCrash(t.current.routing.WaitReady(ctx, t.current.lab.Active().Damage()))
	})
}

// unlessCrash lets a lab be worked by hand after a daemon has ended, as the user may have wished.
func unlessCrash(err error) error {
	if _, crashed := errors.AsType[*routing.Crash](err); crashed {
		return nil
	}
	return err
}

// Failed lists the links and routers that are failed now.
func (t *Testbed) Failed() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var names []string
	for _, p := range t.current.lab.Active() {
		names = append(names, p.Name(t.Graph()))
	}
	return names
}

// Err says why the lab can no longer be used, if it cannot.
func (t *Testbed) Err() error {
	return t.whileOpen(func() error { return t.current.routing.Err() })
}

// Trace sends one probe for each pair, or else on each of the run's flows, and tells where it went.
func (t *Testbed) Trace(ctx context.Context, pairs []network.Pair) (flows []network.Flow, traces []measure.Trace, err error) {
	err = t.whileOpen(func() error {
		if flows, err = t.flowsOf(pairs); err != nil {
			return err
		}
		traces, err = t.current.prober.Trace(ctx, flows)
		return err
	})
	return flows, traces, err
}

// Table returns the table that a router's agent has installed now.
func (t *Testbed) Table(ctx context.Context, router string) (table *agents.Table, err error) {
	r, err := t.find(router)
	if err != nil {
		return nil, err
	}
	if !t.HasAgents() {
		return nil, errkind.Inputf(`scheme %s installs its own routes; run "ip route" inside the router to see them`, t.Setup.Scheme.Name)
	}
	err = t.whileOpen(func() error {
		table, err = t.current.agents.Table(ctx, r)
		return err
	})
	return table, err
}

// Capture writes every frame that crosses a link to w, until ctx is done.
func (t *Testbed) Capture(ctx context.Context, link string, w io.Writer) error {
	target, err := fault.ParseTarget(t.Graph(), link)
	if err != nil {
		return errkind.Input(err)
	}
	if target.IsRouter {
		return errkind.Inputf("%s is a router; name one of its links", link)
	}
	var live *probe.Live
	err = t.whileOpen(func() error {
		live, err = probe.Listen(t.current.lab.Network(), target.Arc.Link(), t.current.lab.Namespace)
		return err
	})
	if err != nil {
		return err
	}
	defer live.Close()
	return live.Copy(ctx, w)
}

// Dir returns the directory of a router's outside routing software, or "" if it runs none.
func (t *Testbed) Dir(router string) (dir string, err error) {
	r, err := t.find(router)
	if err != nil || t.HasAgents() {
		return "", err
	}
	err = t.whileOpen(func() error {
		if node, ok := t.current.process(r); ok {
			dir = node.Dir()
		}
		return nil
	})
	return dir, err
}

// HasAgents reports whether Faultline's own agents route the lab, and no outside software.
func (t *Testbed) HasAgents() bool {
	_, is := t.Setup.kind.(builtinKind)
	return is
}
