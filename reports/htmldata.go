package reports

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/faultline-net/faultline/internal/percentile"
	"github.com/faultline-net/faultline/reports/internal/layout"
)

// What the page holds at most. The totals and the verdict always cover everything.
const (
	pageFailures         = 5_000
	pageFlows            = 24_000
	pageRestorationFlows = 6_000
	pageActivity         = 60_000
	pageLinkLoads        = 300_000
	pageSpans            = 100 // of one flow's timeline
)

// pageData is what the page's script reads: the result cut down to size, and
// what is better worked out here. Every run has the same failures in the same order.
type pageData struct {
	Result
	Runs   []pageRun      `json:"runs"`
	Points []layout.Point `json:"points"`
	// Labels has what to show in place of some routers' names.
	Labels map[string]string `json:"labels"`
	// Seed is text, since a script's numbers do not hold 64 bits.
	Seed uint64 `json:"seed,string"`
	// Omitted says what was cut.
	Omitted []string `json:"omitted,omitempty"`
}

type pageRun struct {
	Run
	Failures []pageFailure `json:"failures"`
	Best     bool          `json:"best"`
	// Regressed is set if the run is worse than the baseline.
	Regressed bool `json:"regressed"`
	// Lossy counts the failures under which reachable flows dropped or looped.
	Lossy        int     `json:"lossy"`
	ResolutionMS float64 `json:"resolution_ms"`
	// Quartiles are the five of the outages, from the least to the greatest.
	Quartiles []float64 `json:"quartiles,omitempty"`
	Notes     []note    `json:"notes"`
}

type pageFailure struct {
	Failure
	// Caption gives the labels and ports of what failed.
	Caption string `json:"caption,omitempty"`
	// Listed and ListedRestoration count the flows before the cut.
	Listed            int `json:"listed"`
	ListedRestoration int `json:"listed_restoration"`
	// NotRun marks a stand-in for a trial that an unfinished sweep did not get to.
	NotRun bool `json:"not_run,omitempty"`
	// RestorationHarm says how the restoration looped or exceeded the failure's limit.
	RestorationHarm string `json:"restoration_harm,omitempty"`
	// Regressed marks a trial that is worse than in the baseline.
	Regressed bool `json:"regressed,omitempty"`
}

func newPageData(r *Result) *pageData {
	d := &pageData{Result: *r, Points: r.Topology.points(), Seed: r.Options.Seed}
	d.Topology.Demands = nil
	labels := r.Topology.labels()
	d.Labels = labels.byName
	rows, all := r.pageRows()
	if len(rows) < all {
		d.Omitted = append(d.Omitted, fmt.Sprintf("the worst %d of %d failures", len(rows), all))
	}
	leaders, _ := r.leaders()
	for i := range r.Runs {
		run := newPageRun(r, &r.Runs[i], rows)
		run.Best = slices.Contains(leaders, &r.Runs[i])
		d.Runs = append(d.Runs, run)
	}

	var failures, restorations []*Phase
	var loads []*FailureLoad
	for _, run := range d.Runs {
		for i := range run.Failures {
			f := &run.Failures[i]
			f.Caption = labels.caption(&f.Failure)
			failures, f.Listed = append(failures, &f.Phase), len(f.Flows)
			if f.Restoration != nil {
				f.Restoration = new(*f.Restoration)
				restorations, f.ListedRestoration = append(restorations, f.Restoration), len(f.Restoration.Flows)
			}
			if f.Load != nil {
				f.Load = new(*f.Load)
				loads = append(loads, f.Load)
			}
		}
	}
	d.cutFlows(failures, pageFlows, "failure")
	d.cutFlows(restorations, pageRestorationFlows, "restoration")
	d.cutLoads(loads)
	return d
}

func newPageRun(result *Result, r *Run, rows []*Failure) pageRun {
	run := pageRun{Run: *r, Failures: make([]pageFailure, len(rows)), ResolutionMS: r.resolutionMS(), Notes: r.notes()}
	run.Regressed = len(result.Baseline.of(r.Scheme)) > 0
	regressed := result.regressedFailures(r)
	trials := map[int]*Failure{}
	for i := range r.Failures {
		trials[r.Failures[i].Index] = &r.Failures[i]
	}
	for i, row := range rows {
		f, done := trials[row.Index]
		if !done {
			standIn := Failure{Name: row.Name, Index: row.Index, Links: row.Links, Routers: row.Routers}
			run.Failures[i] = pageFailure{Failure: standIn, NotRun: true}
			continue
		}
		run.Failures[i] = pageFailure{
			Failure:         *f,
			RestorationHarm: f.restorationHarm(result.Options.failureLimitMS()),
			Regressed:       regressed[f.Name],
		}
	}
	var outages []float64
	for i := range r.Failures {
		f := &r.Failures[i]
		outages = append(outages, f.OutagesMS...)
		if f.Summary.unrecovered()+f.Summary.Bystanders.unrecovered() > 0 {
			run.Lossy++
		}
	}
	slices.Sort(outages)
	for percent := 0; percent <= 100 && len(outages) > 0; percent += 25 {
		run.Quartiles = append(run.Quartiles, percentile.Of(outages, percent))
	}
	return run
}

// regressedFailures returns the names of the failures under which the run is worse than the baseline.
func (r *Result) regressedFailures(run *Run) map[string]bool {
	names := map[string]bool{}
	for _, regression := range r.Baseline.of(run.Scheme) {
		for _, name := range regression.Failures {
			names[name] = true
		}
	}
	return names
}

// pageRows picks the failures that the page shows, in the sweep's order, out of
// all that some run has. Each is given by one of its trials.
func (r *Result) pageRows() (rows []*Failure, all int) {
	harm := map[int][3]int{} // by a failure's Index, the gravest kind first
	for i := range r.Runs {
		regressed := r.regressedFailures(&r.Runs[i])
		for j := range r.Runs[i].Failures {
			f := &r.Runs[i].Failures[j]
			sum, seen := harm[f.Index]
			if !seen {
				rows = append(rows, f)
			}
			s := &f.Summary
			if s.Violated > 0 || regressed[f.Name] {
				sum[0]++
			}
			sum[1] += s.Inconclusive
			sum[2] += s.unrecovered() + s.UnreachableLooped + s.Bystanders.unrecovered()
			harm[f.Index] = sum
		}
	}
	slices.SortStableFunc(rows, func(a, b *Failure) int {
		harmA, harmB := harm[a.Index], harm[b.Index]
		return slices.Compare(harmB[:], harmA[:])
	})
	all = len(rows)
	rows = rows[:min(all, pageFailures)]
	slices.SortFunc(rows, func(a, b *Failure) int { return a.Index - b.Index })
	return rows, all
}

// cutFlows keeps as many of each phase's worst flows as the budget allows, and at least one.
func (d *pageData) cutFlows(phases []*Phase, budget int, of string) {
	kept := func(each int) (n int) {
		for _, p := range phases {
			n += min(len(p.Flows), each)
		}
		return n
	}
	each := max(sort.Search(budget, func(n int) bool { return kept(n+1) > budget }), 1)
	cut := false
	for _, p := range phases {
		cut = cut || len(p.Flows) > each
		p.Flows = worstFlows(p.Flows, each)
		p.Activity = p.Activity[:min(len(p.Activity), pageActivity/len(phases))]
		// The page needs only the summaries of these.
		p.OutagesMS = nil
		p.BystanderOutages = Timings{}
		p.Returns = Timings{}
		p.OneBranch = OneBranch{}
		for i := range p.Flows {
			f := &p.Flows[i]
			f.Timeline = f.Timeline[:min(len(f.Timeline), pageSpans)]
		}
	}
	if cut {
		d.Omitted = append(d.Omitted, fmt.Sprintf("the worst %s of each %s", count(each, "flow"), of))
	}
}

// cutLoads keeps the link loads of the trials that load some link most.
func (d *pageData) cutLoads(loads []*FailureLoad) {
	slices.SortStableFunc(loads, func(a, b *FailureLoad) int { return cmp.Compare(b.Max, a.Max) })
	room, kept, cut := pageLinkLoads, 0, false
	for _, l := range loads {
		if len(l.Links) == 0 {
			continue
		}
		if room -= len(l.Links); room >= 0 {
			kept++
		} else {
			l.Links, l.Traffic, cut = nil, nil, true
		}
	}
	if cut {
		d.Omitted = append(d.Omitted, fmt.Sprintf("the link loads of the %d busiest trials", kept))
	}
}

// points places the routers.
func (t *Topology) points() []layout.Point {
	sites := make([]*layout.Site, len(t.Routers))
	index := make(map[string]int, len(t.Routers))
	for i, r := range t.Routers {
		index[r.Name] = i
		if p := r.Position; p != nil {
			sites[i] = &layout.Site{X: p.X, Y: p.Y, Geographic: p.Geographic}
		}
	}
	var links [][2]int
	for _, l := range t.Links {
		a, knownA := index[l.A]
		b, knownB := index[l.B]
		if knownA && knownB {
			links = append(links, [2]int{a, b})
		}
	}
	return layout.Place(sites, links)
}
