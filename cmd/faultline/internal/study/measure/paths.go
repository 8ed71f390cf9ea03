package measure

import (
	"fmt"
	"maps"
	"slices"

	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// These are all over the same flows, those that were affected and recovered.
var pathMeasures = []Measure{
	{Name: "hops", Source: Paths, Label: "hops of a repaired path"},
	{Name: "hops_before", Source: Paths, Label: "hops before the failure"},
	{Name: "hops_best", Source: Paths, Label: "fewest hops left"},
	{Name: "hops_local", Source: Paths, Label: "hops of the best local repair"},
	{Name: "hops_over_local", Source: Paths, Label: "hops more than the best local repair"},
	distribution("lengths", Paths, "repaired paths"),
	distribution("lengths_before", Paths, "paths before the failure"),
	distribution("lengths_best", Paths, "paths with the fewest hops left"),
	distribution("lengths_local", Paths, "best local repairs"),
	distribution("lengths_over_local", Paths, "repaired paths, by hops more than the best local repair"),
}

func distribution(name string, source Source, label string) Measure {
	return Measure{Name: name, Source: source, Label: label, Percent: true, Share: true, Over: Hops}
}

// histogram counts paths by their hops.
type histogram map[int]int

// addHistogram adds the mean and the distribution of the paths' hops.
func (v *values) addHistogram(meanName, distributionName string, h histogram) {
	var hops mean
	lengths := slices.Sorted(maps.Keys(h))
	for _, length := range lengths {
		hops.sum += float64(length * h[length])
		hops.count += h[length]
	}
	v.addMean(meanName, hops)
	for _, length := range lengths {
		*v = append(*v, Value{Measure: distributionName, At: length, Number: float64(h[length]) / float64(hops.count)})
	}
}

func (v *values) addPaths(g *topologies.Graph, failures []reports.Failure) error {
	after, before, best, local, overLocal := histogram{}, histogram{}, histogram{}, histogram{}, histogram{}
	names := newNames(g)
	for _, failure := range failures {
		// A timeline has no one failure to repair.
		if len(failure.Events) > 0 {
			continue
		}
		left := newRemains(g, names.damage(failure))
		for _, flow := range failure.Flows {
			if !flow.Reachable || flow.Bystander || flow.Outcome != reports.Recovered {
				continue
			}
			path := names.routersOf(flow.PathBefore)
			if len(path) < 2 || len(flow.PathAfter) < 2 {
				return fmt.Errorf("under %s, the result has no path from %s to %s", failure.Name, flow.Src, flow.Dst)
			}
			hops := len(flow.PathAfter) - 1
			localHops := left.localRepair(path)
			after[hops]++
			before[len(path)-1]++
			best[left.fewestHops(path[0], path[len(path)-1])]++
			local[localHops]++
			overLocal[hops-localHops]++
		}
	}
	v.addHistogram("hops", "lengths", after)
	v.addHistogram("hops_before", "lengths_before", before)
	v.addHistogram("hops_best", "lengths_best", best)
	v.addHistogram("hops_local", "lengths_local", local)
	v.addHistogram("hops_over_local", "lengths_over_local", overLocal)
	return nil
}

// names finds the routers and links that a result names.
type names struct {
	routers map[string]topologies.RouterID
	links   map[string]topologies.LinkID
}

func newNames(g *topologies.Graph) names {
	n := names{routers: map[string]topologies.RouterID{}, links: map[string]topologies.LinkID{}}
	for r := range topologies.RouterID(g.NumRouters()) {
		n.routers[g.RouterName(r)] = r
	}
	for l := range topologies.LinkID(g.NumLinks()) {
		n.links[g.LinkName(l)] = l
	}
	return n
}

func (n names) routersOf(path []string) []topologies.RouterID {
	routers := make([]topologies.RouterID, len(path))
	for i, name := range path {
		routers[i] = n.routers[name]
	}
	return routers
}

func (n names) damage(f reports.Failure) topologies.Damage {
	d := topologies.Damage{Routers: n.routersOf(f.Routers)}
	for _, name := range f.Links {
		d.Links = append(d.Links, n.links[name])
	}
	return d
}

// remains is what a failure leaves of a graph.
type remains struct {
	g    *topologies.Graph
	down []bool
	// costs counts hops, and distances keeps them for each destination that was asked for.
	costs     []topologies.Cost
	distances map[topologies.RouterID][]topologies.Cost
}

func newRemains(g *topologies.Graph, d topologies.Damage) *remains {
	r := &remains{g: g, down: g.DownLinks(d), distances: map[topologies.RouterID][]topologies.Cost{}}
	for _, arc := range g.Arcs() {
		cost := topologies.Cost(1)
		if r.down[arc.Link] {
			cost = topologies.Infinite
		}
		r.costs = append(r.costs, cost)
	}
	return r
}

func (r *remains) fewestHops(src, dst topologies.RouterID) int {
	if r.distances[dst] == nil {
		r.distances[dst] = r.g.DistancesTo(dst, r.costs)
	}
	return int(r.distances[dst][src])
}

// localRepair returns the hops of a packet that follows the path as far as the
// failure, and from there takes the fewest hops that are left.
func (r *remains) localRepair(path []topologies.RouterID) int {
	last := len(path) - 1
	isDown := func(l topologies.LinkID) bool { return r.down[l] }
	for i := range last {
		if slices.ContainsFunc(r.g.Between(path[i], path[i+1]), isDown) {
			return i + r.fewestHops(path[i], path[last])
		}
	}
	return last
}
