package reports

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	csvPredicted = []string{
		"scheme", "failure", "phase", "src", "dst", "reachable", "bystander", "outcome",
		"path_before", "path_after", "tags_after", "loop", "stretch", "extra_hops", "estimate_ms",
	}
	csvMeasured = []string{
		"sent", "lost", "reordered", "duplicated", "looped_probes", "timed",
		"outage_ms", "loss_outage_ms", "resolution_ms", "disruption_ms", "mismatch",
	}
	// Scripts may count columns, so further ones go at the end of these.
	csvFurther = []string{
		"src_address", "dst_address", "was_down", "branches", "best_branch_bystander", "best_branch_outcome",
		"best_branch_outage_ms", "least_outage_ms", "interval_ms", "answered_before", "answered_after",
	}
)

// WriteCSV writes a header and a row for each listed flow. The columns are the
// same for every result, and a figure that is not known is an empty cell.
func WriteCSV(w io.Writer, r *Result) error {
	// The writer keeps its first error, for the end.
	out := csv.NewWriter(w)
	_ = out.Write(slices.Concat(csvPredicted, csvMeasured, csvFurther))
	for i := range r.Runs {
		run := &r.Runs[i]
		for j := range run.Failures {
			failure := &run.Failures[j]
			write := func(name string, p *Phase) {
				row := []string{csvText(run.Scheme), csvText(failure.Name), name}
				for k := range p.Flows {
					row = p.Flows[k].appendCells(row[:3])
					row = p.Flows[k].appendFurtherCells(row)
					_ = out.Write(row)
				}
			}
			write("failure", &failure.Phase)
			if failure.Restoration != nil {
				write("restoration", failure.Restoration)
			}
		}
	}
	out.Flush()
	return out.Error()
}

func (f *Flow) appendCells(row []string) []string {
	list := func(items []string) string { return csvText(strings.Join(items, " ")) }
	var stretch, extraHops, resolution string
	if f.Stretch > 0 {
		stretch, extraHops = exact(f.Stretch), strconv.Itoa(f.ExtraHops)
	}
	if f.OutageMS != nil {
		resolution = exact(f.ResolutionMS)
	}
	row = append(row, csvText(f.Src), csvText(f.Dst), strconv.FormatBool(f.Reachable), strconv.FormatBool(f.Bystander),
		csvText(string(f.Outcome)), list(f.PathBefore), list(f.PathAfter), list(f.TagsAfter), list(f.Loop),
		stretch, extraHops, optional(f.EstimateMS))
	if f.Sent == 0 {
		row = append(row, make([]string, len(csvMeasured)-1)...)
		return append(row, csvText(f.Mismatch))
	}
	for _, n := range []int{f.Sent, f.Lost, f.Reordered, f.Duplicated, f.LoopedProbes} {
		row = append(row, strconv.Itoa(n))
	}
	return append(row, strconv.FormatBool(f.Timed), optional(f.OutageMS), optional(f.LossOutageMS), resolution,
		optional(f.DisruptionMS), csvText(f.Mismatch))
}

func (f *Flow) appendFurtherCells(row []string) []string {
	var branches, bestBystander, bestOutcome, bestOutage, interval string
	if f.Branches > 0 {
		branches = strconv.Itoa(f.Branches)
	}
	if best := f.BestBranch; best != nil {
		bestBystander = strconv.FormatBool(best.Bystander)
		bestOutcome = csvText(string(best.Outcome))
		bestOutage = optional(best.OutageMS)
	}
	if f.IntervalMS > 0 {
		interval = exact(f.IntervalMS)
	}
	return append(row, csvText(f.SrcAddress), csvText(f.DstAddress), strconv.FormatBool(f.WasDown),
		branches, bestBystander, bestOutcome, bestOutage, optional(f.LeastOutageMS), interval,
		csvText(f.AnsweredBefore), csvText(f.AnsweredAfter))
}

// optional gives an empty cell for a figure that is not known.
func optional(v *float64) string {
	if v == nil {
		return ""
	}
	return exact(*v)
}

// formula matches where a spreadsheet would start a formula. In many locales a
// semicolon starts a new cell.
var formula = regexp.MustCompile(`(^|;)([ "]*[-=+@])`)

// csvText keeps a cell from being taken for a formula, with an apostrophe.
func csvText(s string) string {
	s = printable(s)
	if !strings.ContainsAny(s, "-=+@") {
		return s
	}
	return formula.ReplaceAllString(s, "$1'$2")
}
