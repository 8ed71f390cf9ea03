package measure

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

var loadMeasures = []Measure{
	{Name: "normal_load", Source: Load, Label: "highest utilisation with nothing failed", Percent: true},
	{Name: "normal_cost", Source: Load, Label: "Fortz-Thorup cost with nothing failed"},
	{Name: "worst_load", Source: Load, Label: "highest utilisation under any failure", Percent: true},
	{Name: "worst_cost", Source: Load, Label: "highest Fortz-Thorup cost under any failure"},
	{Name: "mean_cost", Source: Load, Label: "mean Fortz-Thorup cost under a failure"},
	{Name: "volume", Source: LinkLoads, Label: "mean traffic on all links under a failure (Mbit/s)"},
	{Name: "link_normal_load", Source: LinkLoads, Label: "utilisation with nothing failed", Percent: true, Over: LinkRank},
	{Name: "link_mean_load", Source: LinkLoads, Label: "mean utilisation over the failures", Percent: true, Over: LinkRank},
	{Name: "link_worst_load", Source: LinkLoads, Label: "highest utilisation over the failures", Percent: true, Over: LinkRank},
}

func (v *values) addLoad(run *reports.Run) {
	v.add("normal_load", run.Load.NormalMax)
	v.add("normal_cost", run.Load.NormalCost)
	if len(run.Failures) == 0 {
		return
	}
	// The result's own worst cost is that of the failure with the fullest link.
	highest := 0.0
	var cost mean
	for _, failure := range run.Failures {
		highest = max(highest, failure.Load.Cost)
		cost.add(failure.Load.Cost)
	}
	v.add("worst_load", run.Load.WorstMax)
	v.add("worst_cost", highest)
	v.addMean("mean_cost", cost)
}

func (v *values) addLinkLoads(g *topologies.Graph, run *reports.Run) {
	const megabit = 1e6
	failures := float64(len(run.Failures))
	capacity := load.Capacities(g)
	volume := mean{count: len(run.Failures)}
	for i, arc := range rankArcs(g) {
		link := run.Load.Links[arc]
		add := func(measure string, number float64) {
			*v = append(*v, Value{Measure: measure, Number: number, At: i + 1, Link: link.Link + " from " + link.From})
		}
		add("link_normal_load", link.Normal)
		if failures == 0 {
			continue
		}
		sum := 0.0
		for _, failure := range run.Failures {
			sum += failure.Load.Links[arc]
		}
		add("link_mean_load", sum/failures)
		add("link_worst_load", link.Peak)
		volume.sum += sum * capacity[arc] / megabit
	}
	v.addMean("volume", volume)
}

// rankArcs orders the arcs by their utilisation on shortest paths, so that a rank
// is the same link under every scheme.
func rankArcs(g *topologies.Graph) []topologies.ArcID {
	utilisation := load.NewMeter(g).Utilisation(load.Shortest(g, nil))
	arcs := make([]topologies.ArcID, len(utilisation))
	for i := range arcs {
		arcs[i] = topologies.ArcID(i)
	}
	slices.SortStableFunc(arcs, func(a, b topologies.ArcID) int { return cmp.Compare(utilisation[a], utilisation[b]) })
	return arcs
}
