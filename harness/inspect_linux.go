package harness

import (
	"context"
	"io"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/options"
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
	g := l.Graph()
	var pairs []network.Pair
	for _, f := range flows {
		pair, err := plan.FindPair(g, options.Flow(f))
		if err != nil {
			return nil, errkind.Input(err)
		}
		pairs = append(pairs, pair)
	}
	probed, seen, err := l.bed.Trace(ctx, pairs)
	if err != nil {
		return nil, err
	}
	traces := make([]Trace, len(seen))
	for i, t := range seen {
		traces[i] = Trace{
			Flow:      Flow{Src: g.RouterName(probed[i].Src), Dst: g.RouterName(probed[i].Dst)},
			Delivered: t.Outcome == model.Delivered,
			Looped:    t.Loop != nil,
		}
		for _, step := range t.Steps {
			arc := g.Arcs()[step.Arc]
			hop := Hop{From: g.RouterName(arc.From), To: g.RouterName(arc.To), Link: g.LinkName(arc.Link), Tags: step.Tags.List()}
			traces[i].Hops = append(traces[i].Hops, hop)
		}
	}
	return traces, nil
}

// Table returns the table that a router's agent has installed now.
func (l *Lab) Table(ctx context.Context, router string) (table *agents.Table, err error) {
	return l.bed.Table(ctx, router)
}

// Capture writes every frame that crosses a link, named as "link:A:B", to w as
// pcapng, until ctx is done. Its first write comes once it is listening.
func (l *Lab) Capture(ctx context.Context, link string, w io.Writer) error {
	return l.bed.Capture(ctx, link, w)
}
