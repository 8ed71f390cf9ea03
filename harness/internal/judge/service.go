package judge

import (
	"slices"

	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/percentile"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// endOf returns the node at which a packet's steps end.
func endOf(g *topologies.Graph, src topologies.RouterID, steps []model.Step) topologies.RouterID {
	if len(steps) == 0 {
		return src
	}
	return g.Arcs()[steps[len(steps)-1].Arc].To
}

// writeAnswers says who answered a flow to an address or a prefix.
func writeAnswers(f *reports.Flow, g *topologies.Graph, src topologies.RouterID, b *Branch) {
	if !b.WasDown {
		f.AnsweredBefore = g.RouterName(endOf(g, src, b.Before))
	}
	if b.Outcome == model.Delivered && !b.Untraced {
		f.AnsweredAfter = g.RouterName(endOf(g, src, b.After))
	}
}

// countRoute adds the flow to one sampled route to the figures of its prefix.
func (p *Phase) countRoute(f *reports.Flow, routes int) {
	at := slices.IndexFunc(p.report.Prefixes, func(known reports.Prefix) bool { return known.Src == f.Src && known.Dst == f.Dst })
	if at < 0 {
		at = len(p.report.Prefixes)
		p.report.Prefixes = append(p.report.Prefixes, reports.Prefix{Src: f.Src, Dst: f.Dst, Routes: routes})
		p.routeOutages = append(p.routeOutages, nil)
	}
	prefix := &p.report.Prefixes[at]
	prefix.Sampled++
	if f.Outcome != reports.Recovered {
		prefix.Unrecovered++
	}
	if f.OutageMS == nil || (f.Bystander && f.Lost == 0) {
		return
	}
	outages := append(p.routeOutages[at], *f.OutageMS)
	slices.Sort(outages)
	p.routeOutages[at] = outages
	prefix.Timed++
	prefix.FirstMS = outages[0]
	prefix.MedianMS = percentile.Of(outages, 50)
	prefix.LastMS = outages[len(outages)-1]
	prefix.ResolutionMS = max(prefix.ResolutionMS, f.ResolutionMS)
}
