package measure

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// These are over all connected pairs, with nothing failed.
var tableMeasures = []Measure{
	{Name: "normal_stretch", Source: Tables, Label: "cost of a path over the shortest, with nothing failed"},
	{Name: "normal_hops", Source: Tables, Label: "hops with nothing failed"},
	distribution("normal_lengths", Tables, "paths with nothing failed"),
	{Name: "worst_hops", Source: Tables, Label: "longest path if every router may take any next hop"},
	{Name: "worst_first_hop", Source: Tables, Label: "longest path if only the source may take any next hop"},
}

func (v *values) addNormalPaths(g *topologies.Graph, plan *agents.Plan) {
	intact := model.New(g, plan, topologies.Damage{})
	lengths := histogram{}
	var stretch mean
	for dst := range topologies.RouterID(g.NumRouters()) {
		for src, shortest := range g.DistancesTo(dst, nil) {
			if shortest == 0 || shortest >= topologies.Infinite {
				continue
			}
			_, steps := intact.Walk(topologies.RouterID(src), dst)
			var cost topologies.Cost
			for _, step := range steps {
				cost += g.Arcs()[step.Arc].Cost
			}
			stretch.add(float64(cost) / float64(shortest))
			lengths[len(steps)]++
		}
	}
	v.addMean("normal_stretch", stretch)
	v.addHistogram("normal_hops", "normal_lengths", lengths)
}

// addWorstPaths adds nothing for tables that use tags, or whose next hops form a
// cycle. Those have no longest path in this sense.
func (v *values) addWorstPaths(g *topologies.Graph, tables []*agents.Table) {
	var worst, worstFirst mean
	component := g.Components(topologies.Damage{})
	for dst := range topologies.RouterID(g.NumRouters()) {
		anyHop := newLongest(g, tables, dst, false)
		firstChoice := newLongest(g, tables, dst, true)
		for src := range topologies.RouterID(g.NumRouters()) {
			if src == dst || component[src] != component[dst] {
				continue
			}
			arcs := anyHop.nextHops(src, agents.Local)
			worst.add(float64(anyHop.over(arcs)))
			worstFirst.add(float64(firstChoice.over(arcs)))
		}
		if anyHop.undefined {
			return
		}
	}
	v.addMean("worst_hops", worst)
	v.addMean("worst_first_hop", worstFirst)
}

// longest finds the longest paths that the tables have towards one destination.
type longest struct {
	g      *topologies.Graph
	tables []*agents.Table
	dst    topologies.RouterID
	// firstOnly keeps each router to the next hop that its entry lists first.
	firstOnly bool
	// hops holds, by arc, the length of the longest path that starts with it.
	hops      []int
	undefined bool
}

// The values of longest.hops that are no length.
const (
	notSeen    = 0
	beingFound = -1
)

func newLongest(g *topologies.Graph, tables []*agents.Table, dst topologies.RouterID, firstOnly bool) *longest {
	return &longest{g: g, tables: tables, dst: dst, firstOnly: firstOnly, hops: make([]int, len(g.Arcs()))}
}

func (l *longest) nextHops(r topologies.RouterID, in topologies.Port) []topologies.Arc {
	if r == l.dst {
		return nil
	}
	var arcs []topologies.Arc
	action, _ := l.tables[r].Lookup(agents.Key{In: in, Dst: l.dst})
	for _, group := range action.Groups {
		for _, hop := range group {
			if hop.Tags.Depth() > 0 {
				l.undefined = true
			}
			arcs = append(arcs, l.g.Out(r)[hop.Port])
		}
	}
	if l.firstOnly && len(arcs) > 1 {
		return arcs[:1]
	}
	return arcs
}

// over returns the hops of the longest path that starts with one of the arcs.
func (l *longest) over(arcs []topologies.Arc) int {
	most := 0
	for _, arc := range arcs {
		switch l.hops[arc.ID] {
		case beingFound:
			l.undefined = true
		case notSeen:
			l.hops[arc.ID] = beingFound
			l.hops[arc.ID] = 1 + l.over(l.nextHops(arc.To, arc.ToPort))
		}
		most = max(most, l.hops[arc.ID])
	}
	return most
}
