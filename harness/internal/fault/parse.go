package fault

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/topologies"
)

// maxTrials keeps link-pairs of a large network from filling the memory.
const maxTrials = 2_000_000

var sweeps = []string{"all", "links", "nodes", "link-pairs", "none"}

// Sweep expands --fail values into trials, each failure once. No values mean "all".
func Sweep(g *topologies.Graph, specs []string, mode Mode) ([]Trial, error) {
	if len(specs) == 0 {
		specs = []string{"all"}
	}
	var trials []Trial
	seen := map[string]bool{}
	for _, spec := range specs {
		sets, err := expand(g, strings.TrimSpace(spec), mode)
		if err != nil {
			return nil, fmt.Errorf("failure %q: %w", spec, err)
		}
		for _, parts := range sets {
			if key := identity(g, parts); !seen[key] {
				seen[key] = true
				trials = append(trials, Trial{Name: parts.Name(g), Index: len(trials), Events: []Event{{Fail: parts}}})
			}
		}
	}
	return trials, nil
}

// identity is the same for two spellings of one failure.
func identity(g *topologies.Graph, parts Parts) string {
	names := make([]string, len(parts))
	for i, p := range parts {
		if p.Mode != OneWay {
			p.Arc &^= 1
		}
		names[i] = p.Name(g)
	}
	slices.Sort(names)
	return strings.Join(names, "+")
}

func expand(g *topologies.Graph, spec string, mode Mode) ([]Parts, error) {
	if !slices.Contains(sweeps, spec) {
		parts, err := Parse(g, spec, mode)
		return []Parts{parts}, err
	}
	link := func(l int) Part { return Part{Target: Target{Arc: topologies.ArcID(2 * l)}, Mode: mode} }
	var sets []Parts
	if spec == "all" || spec == "links" {
		for l := range g.NumLinks() {
			sets = append(sets, Parts{link(l)})
		}
	}
	if spec == "all" || spec == "nodes" {
		for r := range topologies.RouterID(g.NumRouters()) {
			sets = append(sets, Parts{{Target: Target{Router: r, IsRouter: true}, Mode: mode}})
		}
	}
	if spec == "link-pairs" {
		if n := g.NumLinks() * (g.NumLinks() - 1) / 2; n > maxTrials {
			return nil, fmt.Errorf("%s has %d pairs of links, and a sweep holds at most %d", g.Name(), n, maxTrials)
		}
		for a := range g.NumLinks() {
			for b := a + 1; b < g.NumLinks(); b++ {
				sets = append(sets, Parts{link(a), link(b)})
			}
		}
	}
	return sets, nil
}

// Parse reads links and routers joined with "+".
func Parse(g *topologies.Graph, spec string, mode Mode) (Parts, error) {
	var parts Parts
	for _, item := range Split(g, spec) {
		target, err := ParseTarget(g, strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		if parts.Has(target) {
			return nil, fmt.Errorf("%s is named twice", target.Name(g))
		}
		parts = append(parts, Part{Target: target, Mode: mode})
	}
	return parts, nil
}

// ParseTarget reads link:A:B, link:A:B:N or node:A.
func ParseTarget(g *topologies.Graph, item string) (Target, error) {
	switch fields := splitFields(g, item); {
	case fields[0] == "node" && len(fields) == 2:
		r, err := g.Find(fields[1])
		return Target{Router: r, IsRouter: true}, err
	case fields[0] == "link" && (len(fields) == 3 || len(fields) == 4):
		return parseLink(g, fields[1:])
	case slices.Contains(sweeps, item):
		return Target{}, fmt.Errorf("%q is a whole sweep; name one link (link:A:B) or router (node:A) here", item)
	case len(fields) == 1:
		return Target{}, fmt.Errorf("want link:A:B, link:A:B:2, node:A or a sweep%s", suggest.Hint(item, sweeps))
	}
	return Target{}, fmt.Errorf("want link:A:B, link:A:B:2 or node:A, not %q", item)
}

func parseLink(g *topologies.Graph, fields []string) (Target, error) {
	a, err := g.Find(fields[0])
	if err != nil {
		return Target{}, err
	}
	b, err := g.Find(fields[1])
	if err != nil {
		return Target{}, err
	}
	links := g.Between(a, b)
	if len(links) == 0 {
		var neighbours []string
		for _, arc := range g.Out(a) {
			neighbours = append(neighbours, g.RouterName(arc.To))
		}
		slices.Sort(neighbours)
		return Target{}, fmt.Errorf("no link joins %s and %s (the neighbours of %[1]s: %[3]s)",
			fields[0], fields[1], strings.Join(slices.Compact(neighbours), ", "))
	}
	n := 1
	if len(fields) == 3 {
		if n, err = strconv.Atoi(fields[2]); err != nil || n < 1 || n > len(links) {
			return Target{}, fmt.Errorf("the links between %s and %s are numbered 1 to %d, not %q", fields[0], fields[1], len(links), fields[2])
		}
	}
	arc := topologies.ArcID(2 * links[n-1])
	if g.Arcs()[arc].From != a {
		arc = arc.Reverse()
	}
	return Target{Arc: arc}, nil
}
