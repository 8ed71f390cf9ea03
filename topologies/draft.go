package topologies

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// draft is what a reader has found in a file. Links and demands name routers by
// the file's own ids until graph resolves them.
type draft struct {
	warnings
	name    string
	routers []Router
	ids     map[string]RouterID
	links   []draftLink
	demands []draftDemand

	// undeclared says that a link brings the routers it names into being.
	undeclared bool
	// bothWays says that every directed link must have its opposite.
	bothWays bool
	// indexed says that demands name routers by their place in the topology.
	indexed bool
	// skippedLinks says that the file has links which the graph leaves out.
	skippedLinks bool
	// segments counts the routers that were added to stand for shared links.
	segments int
	// headings remembers what each attribute name means.
	headings map[string]heading
}

type draftLink struct {
	Link
	from, to string
	line     int
	// directed links are merged with their opposites.
	directed bool
	// heard says that BPort is what A has heard from its neighbour, by LLDP or CDP.
	heard bool
}

type draftDemand struct {
	from, to string
	rate     float64
	line     int
}

func newDraft() *draft { return &draft{ids: map[string]RouterID{}, headings: map[string]heading{}} }

// hint is suggest.Hint for text from a file, which may be of any length.
func hint(name string, known []string) string { return suggest.Hint(fmt.Sprintf("%.60s", name), known) }

func (d *draft) addRouter(line int, id string, r Router) error {
	_, taken := d.lookup(id)
	switch {
	case id == "":
		return syntax.Errorf(line, "this router has no id or name")
	case taken:
		return syntax.Errorf(line, "router %.60q is defined twice", id)
	case len(d.routers) == maxRouters:
		return syntax.Errorf(line, "the topology goes past the limit of %d routers", maxRouters)
	}
	r.Label = cmp.Or(r.Label, r.Name, id)
	d.ids[canonical(id)] = RouterID(len(d.routers))
	d.routers = append(d.routers, r)
	return nil
}

func (d *draft) addLink(l draftLink) error {
	if l.from == "" || l.to == "" {
		return syntax.Errorf(l.line, "a link needs a router at each end")
	}
	if len(d.links) == maxLinks {
		return syntax.Errorf(l.line, "the topology goes past the limit of %d links", maxLinks)
	}
	for _, id := range []string{l.from, l.to} {
		if _, known := d.lookup(id); !known && d.undeclared {
			if err := d.addRouter(l.line, id, Router{}); err != nil {
				return err
			}
		}
	}
	l.APort = oneLine(l.APort)
	l.BPort = oneLine(l.BPort)
	d.links = append(d.links, l)
	return nil
}

// skipLink warns of a link that the graph leaves out.
func (d *draft) skipLink(why string, line int) {
	d.skippedLinks = true
	d.warnAt(why, line)
}

// addDemand takes the rate in the unit given, unless it has its own.
func (d *draft) addDemand(line int, from, to, rate, unit string) error {
	if from == "" || to == "" || rate == "" {
		return syntax.Errorf(line, "a demand needs a source, a destination and a rate")
	}
	v, err := bitsPerSecond.parse("rate", rate, unit)
	if err != nil {
		return syntax.Errorf(line, "demand from %.60q to %.60q: %w", from, to, err)
	}
	d.demands = append(d.demands, draftDemand{from, to, v, line})
	return nil
}

func (d *draft) lookup(id string) (RouterID, bool) {
	r, ok := d.ids[canonical(id)]
	return r, ok
}

func (d *draft) find(id string) (RouterID, error) {
	if r, ok := d.lookup(id); ok {
		return r, nil
	}
	return 0, fmt.Errorf("no router %.60q is defined%s", id, hint(id, slices.Sorted(maps.Keys(d.ids))))
}

func findEnds(find func(string) (RouterID, error), line int, from, to string) (a, b RouterID, err error) {
	if a, err = find(from); err == nil {
		b, err = find(to)
	}
	if err != nil {
		return 0, 0, &syntax.Error{Line: line, Err: err}
	}
	return a, b, nil
}

// graph checks the draft and builds it. The name serves if the file gave none.
func (d *draft) graph(name string) (*Graph, error) {
	links, err := d.resolveLinks()
	switch {
	case err != nil:
		return nil, err
	case len(links) == 0 && len(d.demands) > 0:
		return nil, errors.New("there are demands but no links: give this file as the demands of a topology")
	case len(links) == 0 && d.skippedLinks:
		return nil, errors.New("the topology has no links between two of its routers")
	case len(links) == 0:
		return nil, errors.New("the topology has no links")
	}
	demands, err := d.resolveDemands(d.find)
	if err != nil {
		return nil, err
	}
	d.flattenIfOffEarth()
	g, err := New(cmp.Or(oneLine(d.name), oneLine(name)), d.routers, links)
	if err != nil {
		return nil, err
	}
	for i, r := range d.routers {
		if got := g.routers[i].Name; got != reduceName(cmp.Or(r.Name, r.Label)) {
			d.warn("numbered routers whose names were repeated or unusable", got)
		}
	}
	return g.WithDemands(demands)
}

// oneLine makes text safe to print on a terminal.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(c rune) bool { return c == ' ' || !unicode.IsPrint(c) }), " ")
}

// resolveDemands drops demands from a router to itself and adds up repeated pairs.
func (d *draft) resolveDemands(find func(string) (RouterID, error)) ([]Demand, error) {
	var demands []Demand
	index := map[[2]RouterID]int{}
	for _, dd := range d.demands {
		src, dst, err := findEnds(find, dd.line, dd.from, dd.to)
		if err != nil {
			return nil, err
		}
		pair := [2]RouterID{src, dst}
		if i, repeated := index[pair]; repeated {
			demands[i].Rate += dd.rate
			d.warnAt("added up demands that repeat a pair of routers", dd.line)
		} else if src == dst {
			d.warnAt("ignored demands from a router to itself", dd.line)
		} else {
			index[pair] = len(demands)
			demands = append(demands, Demand{src, dst, dd.rate})
		}
	}
	return demands, nil
}
