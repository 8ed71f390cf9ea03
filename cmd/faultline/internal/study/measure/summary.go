package measure

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/reports"
)

var planMeasures = []Measure{
	{Name: Fits, Label: "runs that the scheme fits", Percent: true, Share: true},
	{Name: "configurations", Label: "backup configurations or layers"},
	{Name: "entries", Label: "table entries"},
	{Name: "two_next_hops", Label: "pairs with two next hops", Percent: true, Share: true},
	{Name: "routing_efficiency", Label: "links in use towards a destination", Percent: true, Share: true},
	{Name: "path_inflation", Label: "longest path over fewest hops"},
	{Name: "backup_capacity_dedicated", Label: "dedicated backup over working capacity"},
	{Name: "backup_capacity_shared", Label: "shared backup over working capacity"},
}

func (v *values) addPlan(f agents.Figures) {
	// A scheme leaves at zero the figures that do not apply to it.
	addIfSet := func(measure string, number float64) {
		if number != 0 {
			v.add(measure, number)
		}
	}
	v.add(Fits, 1)
	addIfSet("configurations", float64(f.Configurations))
	if f.Entries > 0 {
		v.add("entries", float64(f.Entries))
		v.add("two_next_hops", f.TwoNextHops)
	}
	addIfSet("routing_efficiency", f.RoutingEfficiency)
	addIfSet("path_inflation", f.PathInflation)
	addIfSet("backup_capacity_dedicated", f.BackupDedicated)
	addIfSet("backup_capacity_shared", f.BackupShared)
	for _, figure := range f.More {
		v.add(schemesOwn+figure.Name, figure.Value)
	}
}

var failureMeasures = []Measure{
	{Name: "failures", Source: Failures, Label: "failures"},
	{Name: "violated", Source: Failures, Label: "failures with a violation"},
	{Name: "affected", Source: Failures, Label: "affected flows"},
	{Name: "recovered", Source: Failures, Label: "affected flows that recover", Percent: true, Share: true},
	{Name: "looped", Source: Failures, Label: "affected flows that loop", Percent: true, Share: true},
	{Name: "stretch", Source: Failures, Label: "cost of a repaired path over the best left"},
	{Name: "stretch_max", Source: Failures, Label: "highest stretch"},
	{Name: "extra_hops", Source: Failures, Label: "hops more than the fewest left"},
}

func (v *values) addFailures(s reports.Summary) {
	if s.Failures == 0 {
		return
	}
	v.add("failures", float64(s.Failures))
	v.add("violated", float64(s.Violated))
	v.add("affected", float64(s.Affected))
	v.addMean("recovered", mean{float64(s.Recovered), s.Affected})
	v.addMean("looped", mean{float64(s.Looped), s.Affected})
	if s.Recovered > 0 {
		v.add("stretch", s.StretchMean)
		v.add("stretch_max", s.StretchMax)
		v.add("extra_hops", s.ExtraHopsMean)
	}
}

var packetMeasures = []Measure{
	{Name: "outage_median", Source: Packets, Label: "median outage (ms)"},
	{Name: "outage_max", Source: Packets, Label: "longest outage (ms)"},
	{Name: "lost", Source: Packets, Label: "probes lost"},
	{Name: "lost_time", Source: Packets, Label: "traffic lost in a failure, over all flows (ms)"},
	{Name: "reordered", Source: Packets, Label: "probes reordered"},
	{Name: "measured_load", Source: Packets, Label: "highest measured utilisation", Percent: true},
	{Name: "congestion_loss", Source: Packets, Label: "packets lost to congestion", Percent: true, Share: true},
}

func (v *values) addPackets(run *reports.Run) {
	v.addTraffic(run)
	s := run.Summary
	if s.OutageMS == nil {
		return
	}
	v.add("outage_median", s.OutageMS.P50)
	v.add("outage_max", s.OutageMS.Max)
	v.add("lost", float64(s.Lost))
	v.add("reordered", float64(s.Reordered))
	lostTime := mean{count: len(run.Failures)}
	for _, failure := range run.Failures {
		for _, flow := range failure.Flows {
			if flow.LossOutageMS != nil {
				lostTime.sum += *flow.LossOutageMS
			}
		}
	}
	// A flow that never recovered lost traffic for no time that can be given.
	if s.Recovered == s.Affected {
		v.addMean("lost_time", lostTime)
	}
}

// addTraffic sums up the demands' packets under the failures or, with none, in the intact network.
func (v *values) addTraffic(run *reports.Run) {
	var states []*reports.Traffic
	for _, failure := range run.Failures {
		if failure.Load != nil && failure.Load.Traffic != nil {
			states = append(states, failure.Load.Traffic)
		}
	}
	if len(run.Failures) == 0 && run.Load != nil && run.Load.Traffic != nil {
		states = append(states, run.Load.Traffic)
	}
	if len(states) == 0 {
		return
	}
	highest := 0.0
	var lost mean
	for _, traffic := range states {
		highest = max(highest, traffic.Max)
		lost.sum += float64(traffic.CongestionLost)
		lost.count += traffic.Sent
	}
	v.add("measured_load", highest)
	v.addMean("congestion_loss", lost)
}
