package reports

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// This file, notes.go, findings.go and verdict.go hold what the terminal, Markdown and
// HTML reports all say. Their strings carry users' labels as they are: each writer escapes them.

// title says what was tested, and how.
func (r *Result) title() string {
	name := r.Topology.Name
	if r.Options.Scenario != "" {
		name = r.Options.Scenario + " on " + name
	}
	parts := append(r.Topology.nodeCounts(), count(len(r.Topology.Links), "link"))
	if len(r.Runs) > 0 {
		parts = append(parts, count(len(r.Runs[0].Failures), "failure"))
	}
	// Each event of a scenario has a mode of its own.
	if r.Options.Mode != "" && r.Options.Scenario == "" {
		parts[len(parts)-1] += " (" + r.Options.Mode + ")"
	}
	if s := r.Shard; s != nil {
		parts = append(parts, fmt.Sprintf("shard %d/%d", s.Index, s.Count))
	}
	how := "predicted from the tables"
	if r.Measured {
		how = "measured from packets"
	}
	return fmt.Sprintf("%s: %s, %s", name, strings.Join(parts, ", "), how)
}

// nodeCounts gives "4 routers", and "2 hosts" and "1 segment" where there are any.
func (t *Topology) nodeCounts() []string {
	byRole := map[string]int{}
	for _, node := range t.Routers {
		byRole[node.Role]++
	}
	counts := []string{count(len(t.Routers)-byRole["host"]-byRole["segment"], "router")}
	for _, role := range []string{"host", "segment"} {
		if byRole[role] > 0 {
			counts = append(counts, count(byRole[role], role))
		}
	}
	return counts
}

// bystandersRow names the row under a scheme's that has its harmed bystanders.
const bystandersRow = "  bystanders"

// transientLegend explains the table's "0(+4)".
const transientLegend = "(+N) counts the flows that looped for a while only."

// table returns a header and a row for each scheme, with another for its bystanders if any were harmed.
func (r *Result) table() [][]string {
	header := []string{"scheme", "affected", "recovered", "dropped", "looped", "unreachable"}
	if r.Measured {
		header = append(header, "mismatched", "p50", "p99", "max", "±")
	}
	rows := [][]string{append(header, "stretch")}
	for i := range r.Runs {
		run := &r.Runs[i]
		rows = append(rows, run.schemeCells(r.Measured))
		if r.Measured && run.Summary.Bystanders.Harmed > 0 {
			rows = append(rows, run.bystanderCells())
		}
	}
	return rows
}

func (r *Run) schemeCells(measured bool) []string {
	s := &r.Summary
	cells := []string{
		r.Scheme, strconv.Itoa(s.Affected), strconv.Itoa(s.Recovered), strconv.Itoa(s.Dropped),
		loopedCell(s.Looped, s.TransientLoops-s.Bystanders.TransientLoops), strconv.Itoa(s.Unreachable),
	}
	if measured {
		cells = append(cells, strconv.Itoa(s.Mismatched))
		cells = append(cells, outageCells(s.OutageMS, r.resolutionMS())...)
	}
	if s.StretchMean == 0 {
		return append(cells, "-")
	}
	return append(cells, fixed(s.StretchMean, 2))
}

func (r *Run) bystanderCells() []string {
	var resolution float64
	for i := range r.Failures {
		resolution = max(resolution, r.Failures[i].BystanderOutages.ResolutionMS)
	}
	b := &r.Summary.Bystanders
	cells := []string{
		bystandersRow, strconv.Itoa(b.Harmed), strconv.Itoa(b.Harmed - b.unrecovered()), strconv.Itoa(b.Dropped),
		loopedCell(b.Looped, b.TransientLoops), "-", "-",
	}
	cells = append(cells, outageCells(b.OutageMS, resolution)...)
	return append(cells, "-")
}

func loopedCell(forGood, transient int) string {
	if transient == 0 {
		return strconv.Itoa(forGood)
	}
	return fmt.Sprintf("%d(+%d)", forGood, transient)
}

func outageCells(outage *Percentiles, resolutionMS float64) []string {
	if outage == nil {
		return []string{"-", "-", "-", "-"}
	}
	return []string{ms(outage.P50), ms(outage.P99), ms(outage.Max), ms(resolutionMS)}
}

func (r *Result) hasTransientLoops() bool {
	return slices.ContainsFunc(r.Runs, func(run Run) bool { return run.Summary.TransientLoops > 0 })
}

// resolutionMS bounds the error of every affected flow's outage in the run.
func (r *Run) resolutionMS() (worst float64) {
	for i := range r.Failures {
		worst = max(worst, r.Failures[i].ResolutionMS)
	}
	return worst
}
