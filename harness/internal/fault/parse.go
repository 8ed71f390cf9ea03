package fault

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/topologies"
)

// maxTrials keeps link-pairs of a large network from filling the memory.
const maxTrials = 2_000_000

// AllDaemons is the sweep of every daemon. Only a plan knows them, so here it expands to nothing.
const AllDaemons = "daemons"

var sweeps = []string{"all", "links", "nodes", "link-pairs", AllDaemons, "none"}

var daemonName = regexp.MustCompile(`^[A-Za-z0-9_.-]+$`)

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
			p.Arc = forward(p.Arc.Link())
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
	if spec == AllDaemons || spec == "none" {
		return nil, nil
	}
	if _, err := mode.modeFor(Link); err != nil {
		return nil, err
	}
	link := func(l int) Part { return Part{Target: Target{Arc: forward(topologies.LinkID(l))}, Mode: mode} }
	var sets []Parts
	if spec == "all" || spec == "links" {
		for l := range g.NumLinks() {
			sets = append(sets, Parts{link(l)})
		}
	}
	if spec == "all" || spec == "nodes" {
		for r := range topologies.RouterID(g.NumRouters()) {
			sets = append(sets, Parts{{Target: Target{Kind: Node, Router: r}, Mode: mode}})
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

// Parse reads the links, nodes and daemons that are to fail, joined with "+".
func Parse(g *topologies.Graph, spec string, mode Mode) (Parts, error) {
	parts, err := ParseTargets(g, spec)
	if err != nil {
		return nil, err
	}
	for i, p := range parts {
		if p.Kind == Command {
			return nil, fmt.Errorf("%s can only be restored; an event with node and run starts a command", p.Name(g))
		}
		parts[i].Mode, err = mode.modeFor(p.Kind)
		if err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// ParseTargets reads targets joined with "+", and gives them no mode.
func ParseTargets(g *topologies.Graph, spec string) (Parts, error) {
	var parts Parts
	for _, item := range Split(g, spec) {
		target, err := ParseTarget(g, strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		if parts.Has(target) {
			return nil, fmt.Errorf("%s is named twice", target.Name(g))
		}
		parts = append(parts, Part{Target: target})
	}
	return parts, nil
}

// ParseTarget reads link:A:B, link:A:B:N, node:A, daemon:A:NAME or command:A.
func ParseTarget(g *topologies.Graph, item string) (Target, error) {
	switch fields := splitFields(g, item); {
	case fields[0] == "node" && len(fields) == 2:
		r, err := g.Find(fields[1])
		return Target{Kind: Node, Router: r}, err
	case fields[0] == "link" && (len(fields) == 3 || len(fields) == 4):
		return parseLink(g, fields[1:])
	case fields[0] == "daemon":
		return parseDaemon(g, fields[1:])
	case fields[0] == "command" && len(fields) > 1:
		r, err := g.Find(strings.Join(fields[1:], ":"))
		return Target{Kind: Command, Router: r}, err
	case slices.Contains(sweeps, item):
		return Target{}, fmt.Errorf("%q is a whole sweep; name one link (link:A:B) or router (node:A) here", item)
	case len(fields) == 1:
		return Target{}, fmt.Errorf("want link:A:B, link:A:B:2, node:A or a sweep%s", suggest.Hint(item, sweeps))
	}
	return Target{}, fmt.Errorf("want link:A:B, link:A:B:2 or node:A, not %q", item)
}

func parseDaemon(g *topologies.Graph, fields []string) (Target, error) {
	last := len(fields) - 1
	if last < 1 || !daemonName.MatchString(fields[last]) {
		return Target{}, errors.New("want a node and the name of a program, as in daemon:A:bgpd")
	}
	r, err := g.Find(strings.Join(fields[:last], ":"))
	return Target{Kind: Daemon, Router: r, Daemon: fields[last]}, err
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
	arc := forward(links[n-1])
	if g.Arcs()[arc].From != a {
		arc = arc.Reverse()
	}
	return Target{Arc: arc}, nil
}
