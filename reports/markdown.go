package reports

import (
	"fmt"
	"io"
	"regexp"
	"strings"
)

// These keep a summary far below the size that CI services accept.
const (
	markdownFindings = 10
	markdownLabels   = 40
	markdownLines    = 40 // of a router's routes, and of its log
)

// WriteMarkdown writes a summary for a CI job's page, with the verdict first.
func WriteMarkdown(w io.Writer, r *Result) error {
	var b strings.Builder
	fmt.Fprintf(&b, "## Faultline: %s\n\n", r.Verdict())
	fmt.Fprintf(&b, "**Verdict:** %s\n\n**Network:** %s\n\n", markdownText(r.reason()), markdownText(r.title()))
	if best := r.best(); best != "" {
		fmt.Fprintf(&b, "**Best:** %s\n\n", markdownText(best))
	}
	b.WriteString(r.Baseline.markdown())
	b.WriteString(r.markdownExplanations())
	for i, row := range r.table() {
		if row[0] == bystandersRow {
			row[0] = "&emsp;" + strings.TrimSpace(bystandersRow)
		} else if i > 0 {
			row[0] = markdownText(row[0])
		}
		fmt.Fprintf(&b, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&b, "|:--|%s\n", strings.Repeat("--:|", len(row)-1))
		}
	}
	if r.Measured {
		b.WriteString("\np50, p99 and max are outages in ms, and ± is their resolution.\n")
	}
	if r.hasTransientLoops() {
		b.WriteString(transientLegend + "\n")
	}
	if caveat := r.Baseline.caveat(); caveat != "" {
		fmt.Fprintf(&b, "\n%s\n", markdownText(caveat))
	}
	if len(r.Warnings) > 0 {
		b.WriteString("\n### Warnings\n\n")
		for _, warning := range firstFew(r.Warnings, markdownFindings) {
			fmt.Fprintf(&b, "- %s\n", markdownText(warning))
		}
	}
	labels, runsStart := r.Topology.labels(), b.Len()
	for i := range r.Runs {
		b.WriteString(r.markdownRun(&r.Runs[i], labels))
	}
	if legend := labels.legend(b.String()[runsStart:], markdownLabels); legend != "" {
		fmt.Fprintf(&b, "\n**Labels:** %s\n", markdownText(legend))
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// markdownRun gives a run's section, or nothing if the table says all.
func (r *Result) markdownRun(run *Run, labels labels) string {
	var b strings.Builder
	for _, n := range run.notes() {
		fmt.Fprintf(&b, "- **%s:** %s\n", n.Topic, markdownText(n.Text))
	}
	if sysctls := run.sysctlsNote(); sysctls != "" {
		fmt.Fprintf(&b, "- **sysctls:** %s\n", markdownText(sysctls))
	}
	for _, f := range r.findings(run, labels) {
		fmt.Fprintf(&b, "- **%s:**\n", f.topic)
		for _, item := range firstFew(f.items, markdownFindings) {
			fmt.Fprintf(&b, "  - %s\n", markdownText(item))
		}
	}
	if v := run.firstUnhealed(); v != nil {
		fmt.Fprintf(&b, "\nAt %s, which did not heal:\n\n", markdownText(v.Router))
		// An indented block is code, and nothing in it can end it.
		for _, line := range v.routerState(markdownLines) {
			fmt.Fprintf(&b, "    %s\n", line)
		}
	}
	if b.Len() == 0 {
		return ""
	}
	return fmt.Sprintf("\n### %s\n\n%s", markdownText(run.Scheme), b.String())
}

var (
	markdownWord = regexp.MustCompile(`[^ |]+`)
	plainWord    = regexp.MustCompile(`^([\pL\pN]+([-'/][\pL\pN]+)*|\d+\.\d+%?|[±×–]|->)$`)
)

// markdownText puts every word that is not plain in a code span. Backslashes
// would not do: CI services find links, mentions and emoji (link:a:b has one)
// after they have taken the backslashes out.
func markdownText(s string) string {
	s = markdownWord.ReplaceAllStringFunc(printable(s), func(word string) string {
		rest := strings.TrimLeft(word, "(")
		core := strings.TrimRight(rest, ".,:;)")
		if core == "" || plainWord.MatchString(core) {
			return word
		}
		fence, pad := "`", ""
		for strings.Contains(core, fence) {
			fence, pad = fence+"`", " "
		}
		return word[:len(word)-len(rest)] + fence + pad + core + pad + fence + rest[len(core):]
	})
	return strings.ReplaceAll(s, "|", "&#124;")
}
