package topologies

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"

	"github.com/faultline-net/faultline/internal/syntax"
)

// meanDemand is the average rate of generated demands, in bit/s.
const meanDemand = 1e6

// LoadDemands returns a copy of g whose demands are those that spec names: a file
// (CSV, SNDlib, REPETITA, or a topology that has demands), "uniform" or "gravity".
//
// The last two give every connected pair of routers a demand, of 1 Mbit/s on
// average. Under gravity it is proportional to the product of the two routers'
// masses, which are drawn from an exponential distribution with the seed.
//
// If g is a Core or a Subgraph, a file may be written for the whole topology.
func LoadDemands(g *Graph, spec string, seed uint64) (*Graph, error) {
	switch spec {
	case "uniform":
		return gravity(g, func() float64 { return 1 })
	case "gravity":
		return gravity(g, seeded(seed).ExpFloat64)
	}
	data, err := readFile(spec)
	if errors.Is(err, fs.ErrNotExist) {
		advice := cmp.Or(closest(spec, []string{"gravity", "uniform"}), " (give a file, gravity or uniform)")
		return nil, fmt.Errorf("no demands or file %q%s", spec, advice)
	} else if err != nil {
		return nil, err
	}
	d := newDraft()
	out, err := d.demandsFor(g, data)
	if err != nil {
		return nil, syntax.InFile(spec, err)
	}
	out.warnings = slices.Concat(g.warnings, d.lines(spec+": "))
	return out, nil
}

func gravity(g *Graph, drawMass func() float64) (*Graph, error) {
	n := len(g.routers)
	if int64(n)*int64(n-1) > maxDemands {
		return nil, fmt.Errorf("%d routers need more than the limit of %d demands: list the demands in a file", n, maxDemands)
	}
	masses, component := make([]float64, n), g.Components(Damage{})
	for i := range masses {
		masses[i] = drawMass()
	}
	var demands []Demand
	total := 0.0
	for src := range RouterID(n) {
		for dst := range RouterID(n) {
			if src != dst && component[src] == component[dst] {
				demands = append(demands, Demand{src, dst, masses[src] * masses[dst]})
				total += masses[src] * masses[dst]
			}
		}
	}
	for i := range demands {
		demands[i].Rate *= meanDemand * float64(len(demands)) / total
	}
	return g.WithDemands(demands)
}

func (d *draft) demandsFor(g *Graph, data []byte) (*Graph, error) {
	whole := cmp.Or(g.whole, g)
	routers := newRouterMatcher(whole, &d.warnings)
	readTable := func(text string) error { return d.readDemandTable(text, routers) }
	if err := d.read(data, readTable); err != nil {
		return nil, err
	}
	if len(d.demands) == 0 && len(d.links) > 0 {
		return nil, errors.New("this is a topology without demands")
	} else if len(d.demands) == 0 {
		d.warn("the file holds no demands", "")
	}
	highest := -1
	demands, err := d.resolveDemands(func(id string) (RouterID, error) {
		if r, declared := d.lookup(id); declared {
			return routers.matchDeclared(d.routers[r])
		}
		if !d.indexed {
			return routers.match(id)
		}
		index, err := strconv.Atoi(id)
		if err != nil || index < 0 || index >= whole.NumRouters() {
			return 0, fmt.Errorf("no router number %.60q in %s, whose routers count from 0 to %d", id, whole.name, whole.NumRouters()-1)
		}
		highest = max(highest, index)
		return RouterID(index), nil
	})
	if err != nil {
		return nil, err
	}
	if highest >= 0 && highest+1 < whole.NumRouters() {
		d.warn(fmt.Sprintf("the demands number only %d of the %d routers, so they may be for another topology", highest+1, whole.NumRouters()), "")
	}
	var kept []Demand
	for _, demand := range demands {
		from, to := whole.RouterName(demand.Src), whole.RouterName(demand.Dst)
		src, hasSrc := g.byName[from]
		dst, hasDst := g.byName[to]
		if hasSrc && hasDst {
			kept = append(kept, Demand{src, dst, demand.Rate})
		} else {
			d.warn("ignored demands with an end outside the core", from+" to "+to)
		}
	}
	return g.WithDemands(kept)
}
