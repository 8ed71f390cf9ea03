package study

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
)

// writeValues writes a row for each value of each run.
func (r *Report) writeValues(w io.Writer) error {
	leading := []string{bySweep, byTopology, byScheme, byFail, byMeasured}
	others := slices.DeleteFunc(r.factorNames(), func(name string) bool { return slices.Contains(leading, name) })
	columns := slices.Concat(leading, others)
	out := csv.NewWriter(w)
	heading := slices.Concat([]string{"run"}, columns,
		[]string{"source", byRouters, byLinks, "status", "measure", string(measure.Hops), string(measure.LinkRank), "link", "value"})
	if err := out.Write(heading); err != nil {
		return err
	}
	for i, c := range r.cases {
		factors := c.factors()
		run := []string{strconv.Itoa(i + 1)}
		for _, name := range columns {
			run = append(run, inert(factors[name]))
		}
		run = append(run, inert(c.topology.source), strconv.Itoa(c.Routers), strconv.Itoa(c.Links), c.status())
		for _, v := range c.Values {
			cells, err := valueCells(v)
			if err != nil {
				return err
			}
			if err := out.Write(slices.Concat(run, cells)); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func (o *Outcome) status() string {
	switch {
	case o.Refused != "":
		return "refused"
	case o.Violation != "":
		return "violated"
	case o.Inconclusive != "":
		return "inconclusive"
	}
	return "held"
}

func valueCells(v measure.Value) ([]string, error) {
	m, err := measure.Find(v.Measure)
	if err != nil {
		return nil, err
	}
	var hops, rank string
	switch m.Over {
	case measure.Hops:
		hops = strconv.Itoa(v.At)
	case measure.LinkRank:
		rank = strconv.Itoa(v.At)
	}
	return []string{v.Measure, hops, rank, inert(v.Link), number(v.Number)}, nil
}

// writeMeans writes a row for each point of each figure.
func (r *Report) writeMeans(w io.Writer) error {
	rows := [][]string{{"plot", "series", "x", "n", "value", "ci95_low", "ci95_high", "paper_low", "paper_high"}}
	for _, f := range r.Figures {
		for _, s := range f.Series {
			for _, x := range f.X {
				var count, value, low, high, paperLow, paperHigh string
				e, hasPoint := s.Points[x]
				if hasPoint {
					count = strconv.Itoa(e.N)
					value = number(e.Value)
				}
				if e.HasInterval {
					low, high = number(e.Low), number(e.High)
				}
				paper, hasPaper := s.Paper[x]
				if hasPaper {
					paperLow, paperHigh = number(paper.Low), number(paper.High)
				}
				if hasPoint || hasPaper {
					rows = append(rows, []string{f.Name, inert(s.Name), inert(x), count, value, low, high, paperLow, paperHigh})
				}
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func number(value float64) string { return strconv.FormatFloat(value, 'g', 8, 64) }

// inert keeps a spreadsheet from running a name as a formula.
func inert(text string) string {
	_, err := strconv.ParseFloat(text, 64)
	if err != nil && strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}
