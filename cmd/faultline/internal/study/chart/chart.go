// Package chart holds means with their confidence intervals, beside a paper's
// values, and shows them as an SVG plot or as a table.
package chart

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Chart is one plot.
type Chart struct {
	// Name is that of its file, without the extension.
	Name, Title    string
	XLabel, YLabel string
	// X lists the places on the x axis in order. If all are numbers the chart has
	// lines, and otherwise bars.
	X      []string
	Series []Series
	// Percent shows 1 as 100%. LogX spaces the x axis by ratio.
	Percent, LogX bool
	// PaperLabel says where in the paper its values stand.
	PaperLabel string
}

// Series is one line, or one bar in each group. Its maps are by place on the x axis.
type Series struct {
	Name   string
	Points map[string]Estimate
	Paper  map[string]Span
}

// Span is a value of a paper, which may give only a range.
type Span struct{ Low, High float64 }

// Estimate is a value drawn from N runs. Low and High bound its 95% confidence
// interval, and equal the value if it has none.
type Estimate struct {
	Value, Low, High float64
	N                int
	HasInterval      bool
}

// Mean estimates the mean of what the samples were drawn from, by Student's t.
func Mean(samples []float64) Estimate {
	n := len(samples)
	if n == 1 {
		return Exact(samples[0], 1)
	}
	mean, deviation := stat.MeanStdDev(samples, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(0.975)
	margin := t * deviation / math.Sqrt(float64(n))
	return Estimate{Value: mean, Low: mean - margin, High: mean + margin, N: n, HasInterval: true}
}

// Exact is a value of n runs that has no interval, such as the highest of them.
func Exact(value float64, n int) Estimate {
	return Estimate{Value: value, Low: value, High: value, N: n}
}

// Numbers returns the places on an axis as numbers, if they all are.
func Numbers(places []string) ([]float64, bool) {
	numbers := make([]float64, len(places))
	for i, place := range places {
		number, err := strconv.ParseFloat(place, 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return nil, false
		}
		numbers[i] = number
	}
	return numbers, true
}

func (c *Chart) hasPaper() bool {
	return slices.ContainsFunc(c.Series, func(s Series) bool { return len(s.Paper) > 0 })
}

// shown returns a value as people read it.
func (c *Chart) shown(value float64) float64 {
	if c.Percent {
		return 100 * value
	}
	return value
}
