package reports

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	textWidth = 100
	// textFindings, textFlows and textLines (of routes, or of a log) keep the report to about a screen.
	textLines    = 5
	textFindings = 3
	textFlows    = 16
	textLabels   = 8
)

// WriteText writes the short report that a person reads at the end of a run,
// within 100 columns but for commands to copy. It leads with the causes, and the verdict is its last paragraph.
func WriteText(w io.Writer, r *Result) error {
	var p page
	p.wrap("", r.title())
	p.WriteByte('\n')
	p.explanations(r)
	p.table(r.table())
	if r.hasTransientLoops() {
		p.wrap("", transientLegend)
	}
	labels, runsStart := r.Topology.labels(), p.Len()
	for i := range r.Runs {
		p.run(r, &r.Runs[i], labels)
	}
	p.WriteByte('\n')
	if legend := labels.legend(p.String()[runsStart:], textLabels); legend != "" {
		p.wrap("Labels: ", legend)
	}
	// The warnings themselves went to the terminal when they arose.
	if len(r.Warnings) > 0 {
		p.wrap("", "The result keeps "+count(len(r.Warnings), "warning")+" about the input.")
	}
	if caveat := r.Baseline.caveat(); caveat != "" {
		p.wrap("", caveat)
	}
	p.wrap(strings.ToUpper(string(r.Verdict()))+": ", r.reason())
	_, err := io.WriteString(w, p.String())
	return err
}

// page is text for a terminal.
type page struct{ strings.Builder }

func width(s string) int { return utf8.RuneCountInString(s) }

// wrap writes the text after lead, and indents its further lines as far.
func (p *page) wrap(lead, text string) {
	room := textWidth - width(lead)
	rest := []rune(printable(text))
	for len(rest) > room {
		end := room
		for end > 0 && rest[end] != ' ' {
			end--
		}
		next := end + 1
		if end == 0 {
			end, next = room, room
		}
		fmt.Fprintf(p, "%s%s\n", lead, string(rest[:end]))
		lead, rest = strings.Repeat(" ", width(lead)), rest[next:]
	}
	fmt.Fprintf(p, "%s%s\n", lead, string(rest))
}

// table aligns the rows. Where they are too wide, the gaps between columns
// narrow, and a scheme's name that still does not fit gets a line to itself.
func (p *page) table(rows [][]string) {
	const gap = 2
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		row[0] = printable(row[0])
		for i, cell := range row {
			widths[i] = max(widths[i], width(cell))
		}
	}
	excess := widths[0] - textWidth
	for i := 1; i < len(widths); i++ {
		widths[i] += gap
		excess += widths[i]
	}
	for i := len(widths) - 1; i > 0 && excess > 0; i-- {
		widths[i]--
		excess--
	}
	widths[0] = max(widths[0]-max(excess, 0), width(rows[0][0]))

	if first := slices.Index(rows[0], "p50"); first >= 0 {
		end := 0
		for _, w := range widths[:first+3] {
			end += w
		}
		fmt.Fprintf(p, "%*s\n", end, "outage in ms")
	}
	for _, row := range rows {
		name := row[0]
		if width(name) > widths[0] {
			p.wrap("", name)
			name = ""
		}
		fmt.Fprintf(p, "%-*s", widths[0], name)
		for i := 1; i < len(row); i++ {
			fmt.Fprintf(p, "%*s", widths[i], row[i])
		}
		p.WriteByte('\n')
	}
}

// run writes what the table cannot say about a run, if there is anything.
func (p *page) run(result *Result, r *Run, labels labels) {
	var body page
	topic := func(name string, items ...string) {
		for _, item := range items {
			body.wrap(fmt.Sprintf("  %-14s", name), item)
			name = ""
		}
	}
	if len(r.Failures) == 1 && labels.caption(&r.Failures[0]) != "" {
		topic("failed", labels.caption(&r.Failures[0]))
	}
	for _, n := range r.notes() {
		topic(n.Topic, n.Text)
	}
	for _, f := range result.findings(r, labels) {
		topic(f.topic, firstFew(f.items, textFindings)...)
	}
	if v := r.firstUnhealed(); v != nil {
		body.wrap("  ", "at "+v.Router+", which did not heal:")
		topic("  routes", firstFew(linesOf(v.Routes), textLines)...)
		topic("  log", lastFew(linesOf(v.Log), textLines)...)
	}
	if len(r.Failures) == 1 && len(r.Failures[0].Flows) <= textFlows {
		for _, f := range r.Failures[0].Flows {
			f.Src = labels.router(f.Src)
			f.Dst = labels.router(f.Dst)
			body.wrap("  ", f.brief())
			body.wrap("      was ", route(labels.routers(f.PathBefore)))
			body.wrap("      now ", route(labels.routers(f.PathAfter)))
		}
	}
	if body.Len() > 0 {
		p.WriteByte('\n')
		p.wrap("", r.Scheme)
		p.WriteString(body.String())
	}
}

// brief gives the flow's outcome in a line.
func (f *Flow) brief() string {
	s := f.headline()
	if outage := f.outage(); outage != "" {
		s += ", outage " + outage
	}
	if f.AnsweredAfter != "" && f.AnsweredBefore != "" {
		s += fmt.Sprintf(", answered by %s and then by %s", f.AnsweredBefore, f.AnsweredAfter)
	}
	if f.Branches > 1 {
		s += fmt.Sprintf(", the worst of %d branches", f.Branches)
	}
	if f.Mismatch != "" {
		s += ", mismatch: " + f.Mismatch
	}
	return s
}
