package harness

import (
	"context"
	"fmt"
	"io"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/internal/model"
)

// Trace is the way that one probe went, from captures.
type Trace struct {
	Flow
	Delivered, Looped bool
	// Hops ends at the destination, where the probe was dropped, or once round its loop.
	Hops []Hop
}

// Hop is a probe crossing a link.
type Hop struct {
	From, To, Link string
	// Tags are outermost first.
	Tags []agents.Tag
}

// Trace sends one probe on each of the flows, or else on each of the spec's, and
// tells where it went.
func (l *Lab) Trace(ctx context.Context, flows ...Flow) ([]Trace, error) {
	g, pairs := l.job.g, l.job.flows
	if len(flows) > 0 {
		pairs = make([]network.Pair, len(flows))
	}
	for i, f := range flows {
		var err error
		if pairs[i], err = findFlow(g, f); err != nil {
			return nil, mark(ErrInput, err)
		}
	}
	var seen []probe.Trace
	if err := l.open(func() (err error) {
		seen, err = l.runner.Instrument().Census(ctx, pairs)
		return err
	}); err != nil {
		return nil, err
	}
	traces := make([]Trace, len(seen))
	for i, t := range seen {
		traces[i] = Trace{Flow: Flow{g.RouterName(pairs[i].Src), g.RouterName(pairs[i].Dst)}, Delivered: t.Outcome == model.Delivered, Looped: t.Loop != nil}
		for _, step := range t.Steps {
			arc := g.Arcs()[step.Arc]
			traces[i].Hops = append(traces[i].Hops, Hop{g.RouterName(arc.From), g.RouterName(arc.To), g.LinkName(arc.Link), step.Tags.List()})
		}
	}
	return traces, nil
}

// Table returns the table that a router's agent has installed now.
func (l *Lab) Table(ctx context.Context, router string) (table *agents.Table, err error) {
	r, err := l.job.g.Find(router)
	if err != nil {
		return nil, mark(ErrInput, err)
	}
	if l.scheme.plan.Daemons != nil {
		return nil, badInput(`scheme %s installs its own routes; run "ip route" inside the router to see them`, l.scheme.name)
	}
	err = l.open(func() (err error) {
		table, err = l.lab.Router(r).Table(ctx)
		return err
	})
	return table, err
}

// Capture writes every frame that crosses a link, named as "link:A:B", to w as
// pcapng, until ctx is done. Its first write comes once it is listening.
func (l *Lab) Capture(ctx context.Context, link string, w io.Writer) error {
	g := l.job.g
	target, err := fault.ParseTarget(g, link)
	if err == nil && target.IsRouter {
		err = fmt.Errorf("%s is a router; name one of its links", link)
	}
	if err != nil {
		return mark(ErrInput, err)
	}
	var live *probe.Live
	if err := l.open(func() (err error) {
		live, err = probe.Listen(g, target.Arc.Link(), l.lab.Namespace)
		return err
	}); err != nil {
		return err
	}
	defer live.Close()
	return live.Copy(ctx, w)
}
