package chart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Table is a chart in figures. Its first row and first column are headings.
type Table struct {
	Rows [][]string
	// Caption says what the cells hold.
	Caption string
}

// mostColumns is how many values fit a row of a page.
const mostColumns = 6

// Table has a row for each place and a column for each series, or the other way
// round where that reads better.
func (c *Chart) Table() Table {
	runs, sameRuns := c.runs()
	heading := []string{c.XLabel}
	for _, s := range c.Series {
		heading = append(heading, s.Name)
	}
	rows := [][]string{heading}
	for _, x := range c.X {
		row := []string{x}
		for _, s := range c.Series {
			row = append(row, c.cell(s, x, !sameRuns))
		}
		rows = append(rows, row)
	}
	if len(c.Series) > len(c.X) && len(c.X) <= mostColumns {
		rows = transpose(rows)
	}

	caption := c.YLabel
	if sameRuns && runs > 1 {
		caption += fmt.Sprintf(", over %d runs", runs)
	}
	if c.hasPaper() {
		caption += "; in brackets, " + c.PaperLabel
	}
	return Table{Rows: rows, Caption: caption}
}

// runs returns how many runs stand behind a point, and whether that is so for all.
func (c *Chart) runs() (count int, same bool) {
	for _, s := range c.Series {
		for _, e := range s.Points {
			if count != 0 && e.N != count {
				return 0, false
			}
			count = e.N
		}
	}
	return count, true
}

func (c *Chart) cell(s Series, x string, withRuns bool) string {
	var words []string
	e, found := s.Points[x]
	if found {
		words = append(words, c.estimate(e))
	}
	if found && withRuns {
		words = append(words, fmt.Sprintf("n=%d", e.N))
	}
	paper, found := s.Paper[x]
	if found {
		words = append(words, "("+c.span(paper)+")")
	}
	return strings.Join(words, " ")
}

func (c *Chart) unit() string {
	if c.Percent {
		return "%"
	}
	return ""
}

func (c *Chart) estimate(e Estimate) string {
	value := c.shown(e.Value)
	decimals := 2
	switch {
	case c.Percent:
		decimals = 1
	case math.Abs(value) >= 100 || (value == math.Round(value) && !e.HasInterval):
		decimals = 0
	case math.Abs(value) < 1:
		decimals = 3
	}
	text := strconv.FormatFloat(value, 'f', decimals, 64) + c.unit()
	if e.HasInterval {
		margin := max(e.High-e.Value, e.Value-e.Low)
		text += " ± " + strconv.FormatFloat(c.shown(margin), 'f', decimals, 64)
	}
	return text
}

func (c *Chart) span(s Span) string {
	number := func(value float64) string { return strconv.FormatFloat(c.shown(value), 'g', 6, 64) }
	if s.Low == s.High {
		return number(s.Low) + c.unit()
	}
	return number(s.Low) + " to " + number(s.High) + c.unit()
}

func transpose(rows [][]string) [][]string {
	turned := make([][]string, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			turned[i] = append(turned[i], cell)
		}
	}
	return turned
}

// Markdown writes the rows with their columns lined up, to read in a terminal or paste into a page.
func (t Table) Markdown() string {
	widths := make([]int, len(t.Rows[0]))
	for _, row := range t.Rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	rule := make([]string, len(widths))
	for i, width := range widths {
		rule[i] = strings.Repeat("-", max(width, 1))
	}
	var text strings.Builder
	for _, row := range slices.Insert(slices.Clone(t.Rows), 1, rule) {
		for i, cell := range row {
			fmt.Fprintf(&text, "| %-*s ", widths[i], strings.ReplaceAll(cell, "|", `\|`))
		}
		text.WriteString("|\n")
	}
	return text.String()
}
