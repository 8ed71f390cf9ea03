package reports

import (
	"fmt"
	"io"
	"regexp"
	"strings"
)

// markdownFindings keeps a summary far below the size that CI services accept.
const markdownFindings = 10

// WriteMarkdown writes a summary for a CI job's page, with the verdict first.
func WriteMarkdown(w io.Writer, r *Result) error {
	var b strings.Builder
	fmt.Fprintf(&b, "## Faultline: %s\n\n", r.Verdict())
	fmt.Fprintf(&b, "**Verdict:** %s\n\n**Network:** %s\n\n", markdownText(r.reason()), markdownText(r.title()))
	if best := r.best(); best != "" {
		fmt.Fprintf(&b, "**Best:** %s\n\n", markdownText(best))
	}
	for i, row := range r.table() {
		if i > 0 {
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
	for i := range r.Runs {
		run := &r.Runs[i]
		notes, findings := run.notes(), run.findings()
		if len(notes)+len(findings) > 0 {
			fmt.Fprintf(&b, "\n### %s\n\n", markdownText(run.Scheme))
		}
		for _, n := range notes {
			fmt.Fprintf(&b, "- **%s:** %s\n", n.Topic, markdownText(n.Text))
		}
		for _, f := range findings {
			fmt.Fprintf(&b, "- **%s:**\n", f.topic)
			for _, item := range firstFew(f.items, markdownFindings) {
				fmt.Fprintf(&b, "  - %s\n", markdownText(item))
			}
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

var (
	markdownWord = regexp.MustCompile(`[^ |]+`)
	plainWord    = regexp.MustCompile(`^([\pL\pN]+([-'/][\pL\pN]+)*|\d+\.\d+%?|[±×]|->)$`)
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
