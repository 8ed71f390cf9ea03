package study

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/faultline-net/faultline/reports"
)

// Report is a study that has run.
type Report struct {
	*Study
	Figures []*Figure
	// Undrawn says, for each plot that is missing from Figures, why.
	Undrawn []error
	// Runs counts the cases, Measured those on the kernel, and Resumed those taken from the journal.
	Runs, Measured, Resumed int
	// These have a line for each such case.
	Refused, Violated, Inconclusive []string
	Warnings                        []string
}

func (s *Study) report(resumed int) *Report {
	r := &Report{Study: s, Runs: len(s.cases), Resumed: resumed}
	for _, c := range s.cases {
		r.count(c)
	}
	for _, p := range s.plots {
		figure, err := p.figure(s.cases)
		if err != nil {
			r.Undrawn = append(r.Undrawn, s.inFile(err))
			continue
		}
		r.Figures = append(r.Figures, figure)
	}
	return r
}

func (r *Report) count(c *Case) {
	if c.sweep.measured {
		r.Measured++
	}
	if c.Refused != "" {
		r.Refused = append(r.Refused, c.Refused)
	}
	if c.Violation != "" {
		r.Violated = append(r.Violated, fmt.Sprintf("%s: %s", c, c.Violation))
	}
	if c.Inconclusive != "" {
		r.Inconclusive = append(r.Inconclusive, fmt.Sprintf("%s: %s", c, c.Inconclusive))
	}
	for _, warning := range c.Warnings {
		if !slices.Contains(r.Warnings, warning) {
			r.Warnings = append(r.Warnings, warning)
		}
	}
}

// Verdict is the worst of any run.
func (r *Report) Verdict() reports.Verdict {
	switch {
	case len(r.Violated) > 0:
		return reports.Violated
	case len(r.Inconclusive) > 0:
		return reports.Inconclusive
	}
	return reports.Held
}

// Write puts study.csv, means.csv, an SVG for each figure and study.html into dir.
func (r *Report) Write(dir string) error {
	if err := writeFile(filepath.Join(dir, "study.csv"), r.writeValues); err != nil {
		return err
	}
	if err := writeFile(filepath.Join(dir, "means.csv"), r.writeMeans); err != nil {
		return err
	}
	var drawings [][]byte
	for _, f := range r.Figures {
		svg, err := f.SVG()
		if err != nil {
			return fmt.Errorf("drawing %s: %w", f.Name, err)
		}
		if err := os.WriteFile(filepath.Join(dir, f.Name+".svg"), svg, 0o644); err != nil {
			return err
		}
		drawings = append(drawings, svg)
	}
	return writeFile(filepath.Join(dir, "study.html"), func(w io.Writer) error { return r.writePage(w, drawings) })
}

func writeFile(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return os.WriteFile(path, content.Bytes(), 0o644)
}

// Tables is the figures' tables in Markdown, without the long ones.
func (r *Report) Tables() string {
	var text bytes.Buffer
	for _, f := range r.Figures {
		if f.Long {
			continue
		}
		table := f.Table()
		fmt.Fprintf(&text, "%s: %s\n\n%s\n", f.Title, table.Caption, table.Markdown())
	}
	return text.String()
}
