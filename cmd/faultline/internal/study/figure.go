package study

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/chart"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/internal/syntax"
)

// Figure is a plot with its numbers.
type Figure struct {
	chart.Chart
	// Note says how the figure compares with the paper's.
	Note string
	// Long says that its table is too long to read through.
	Long bool
}

// figure works out a plot from cases that have run.
func (p *plot) figure(all []*Case) (*Figure, error) {
	var lines []*line
	samples := map[*line]*samples{}
	for _, se := range p.series {
		bases, err := se.bases(se.choose(all), all)
		if err != nil {
			return nil, err
		}
		before := len(lines)
		for _, l := range p.lines(se, all) {
			samples[l] = l.collect(p.x, bases)
			if len(samples[l].places) > 0 {
				lines = append(lines, l)
			}
		}
		switch count := len(lines) - before; {
		case count == 0:
			return nil, syntax.Errorf(se.line, "plot %s: none of its runs has a value of %s%s", p.name, se.measure.Name, whyMissing(se.measure))
		case count > 1 && se.paper != nil:
			return nil, syntax.Errorf(se.line, "plot %s: the paper's values fit one line, and the series has %d: narrow it with where", p.name, count)
		}
	}
	nameLines(lines)

	f := p.emptyFigure()
	for _, l := range lines {
		f.addPlaces(samples[l].places)
	}
	if err := f.addPaperPlaces(p); err != nil {
		return nil, err
	}
	f.orderPlaces(p.series[0].measure.Over)
	for _, l := range lines {
		f.Series = append(f.Series, l.estimate(samples[l], f.X))
	}
	return f, nil
}

func whyMissing(m measure.Measure) string {
	switch m.Source {
	case measure.Load, measure.LinkLoads:
		return " (it needs demands, and most such measures need failures)"
	case measure.Failures, measure.Paths:
		return " (it needs failures that affect some flow, and most such measures need one that recovers)"
	case measure.Plan, measure.Tables:
		return " (these schemes do not have it)"
	}
	return ""
}

func (p *plot) emptyFigure() *Figure {
	first := p.series[0]
	values := first.measure.Label
	if first.relativeTo != nil {
		values += ", relative to " + strings.Join(slices.Sorted(maps.Values(first.relativeTo)), ", ")
	}
	places := strings.TrimPrefix(strings.TrimPrefix(p.x, schemeOption), topologyOption)
	if first.measure.Over == measure.LinkRank {
		places = "link direction, from the least loaded"
	}
	return &Figure{
		Chart: chart.Chart{
			Name:       p.name,
			Title:      cmp.Or(p.title, p.name),
			XLabel:     cmp.Or(p.xLabel, places),
			YLabel:     cmp.Or(p.yLabel, values),
			Percent:    first.isPercent(),
			LogX:       p.logX,
			PaperLabel: p.paperLabel,
		},
		Note: p.note,
		Long: first.measure.Over == measure.LinkRank,
	}
}

func (f *Figure) addPlaces(places []string) {
	for _, place := range places {
		if place != everyPlace && !slices.Contains(f.X, place) {
			f.X = append(f.X, place)
		}
	}
}

// addPaperPlaces lets a paper go further along a numbered axis than the study does.
func (f *Figure) addPaperPlaces(p *plot) error {
	if len(f.X) == 0 {
		return syntax.Errorf(p.line, "plot %s: none of its runs has %s", p.name, p.x)
	}
	for _, se := range p.series {
		for _, place := range slices.Sorted(maps.Keys(se.paper)) {
			if place == everyPlace || slices.Contains(f.X, place) {
				continue
			}
			f.X = append(f.X, place)
			if _, numeric := chart.Numbers(f.X); !numeric {
				return syntax.Errorf(se.line, "plot %s: the paper has a value at %q, and no run has", p.name, place)
			}
		}
	}
	return nil
}

// orderPlaces sorts numbers, and leaves names in the study's order. A distribution
// gets a place for every length from its shortest to its longest.
func (f *Figure) orderPlaces(over measure.Axis) {
	numbers, numeric := chart.Numbers(f.X)
	if !numeric {
		return
	}
	if over == measure.Hops {
		for hops := int(slices.Min(numbers)); hops < int(slices.Max(numbers)); hops++ {
			f.addPlaces([]string{strconv.Itoa(hops)})
		}
	}
	slices.SortStableFunc(f.X, func(a, b string) int {
		pair, _ := chart.Numbers([]string{a, b})
		return cmp.Compare(pair[0], pair[1])
	})
}

// samples is the values of a line's runs, by place on the x axis.
type samples struct {
	places []string
	at     map[string][]float64
	// runs counts the cases that had any value.
	runs int
}

func (s *samples) add(place string, number float64) {
	if s.at[place] == nil {
		s.places = append(s.places, place)
	}
	s.at[place] = append(s.at[place], number)
}

func (l *line) collect(x string, bases map[*Case]*Case) *samples {
	s := &samples{at: map[string][]float64{}}
	for _, c := range l.cases {
		values := c.valuesOf(l.measure)
		if len(values) == 0 {
			continue
		}
		s.runs++
		if l.measure.Over != "" {
			for _, v := range values {
				s.add(strconv.Itoa(v.At), v.Number)
			}
			continue
		}
		number := values[0].Number
		if l.relativeTo != nil {
			base := bases[c].valuesOf(l.measure)
			if len(base) == 0 || base[0].Number == 0 {
				continue
			}
			number /= base[0].Number
		}
		// A case that lacks the factor, as a scheme lacks another's option, holds at everyPlace.
		place, _ := c.factor(x)
		s.add(place, number)
	}
	return s
}

func (c *Case) valuesOf(m measure.Measure) []measure.Value {
	var values []measure.Value
	for _, v := range c.Values {
		if v.Measure == m.Name {
			values = append(values, v)
		}
	}
	return values
}

func (l *line) estimate(s *samples, places []string) chart.Series {
	result := chart.Series{Name: l.label, Points: map[string]chart.Estimate{}, Paper: map[string]chart.Span{}}
	for _, place := range places {
		numbers := s.at[place]
		switch {
		case l.measure.Over == measure.Hops:
			// A run with no path of this length has a share of zero.
			numbers = append(slices.Clone(numbers), make([]float64, s.runs-len(numbers))...)
		case len(s.places) == 1 && s.places[0] == everyPlace:
			numbers = s.at[everyPlace]
		}
		if len(numbers) > 0 {
			result.Points[place] = l.combine(numbers)
		}
		for _, key := range []string{everyPlace, place} {
			span, found := l.paper[key]
			if found {
				result.Paper[place] = span
			}
		}
	}
	return result
}

func (l *line) combine(numbers []float64) chart.Estimate {
	switch l.statistic {
	case highestOf:
		return chart.Exact(slices.Max(numbers), len(numbers))
	case lowestOf:
		return chart.Exact(slices.Min(numbers), len(numbers))
	}
	e := chart.Mean(numbers)
	// The interval stops at what the measure can be.
	if l.measure.Percent {
		e.Low = max(e.Low, 0)
	}
	if l.measure.Share && l.relativeTo == nil {
		e.High = min(e.High, 1)
	}
	return e
}
