package chart_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/chart"
	_ "github.com/faultline-net/faultline/internal/model/modeltest" // seeds the property tests
)

func TestMeanHasStudentsInterval(t *testing.T) {
	// The deviation is √2.5, and tables give t = 2.776 for four degrees of freedom.
	e := chart.Mean([]float64{1, 2, 3, 4, 5})
	margin := 2.776 * math.Sqrt(2.5) / math.Sqrt(5)
	if e.Value != 3 || e.N != 5 || math.Abs(e.High-3-margin) > 0.001 || math.Abs(3-e.Low-margin) > 0.001 {
		t.Errorf("got %+v, want 3 ± %.3f", e, margin)
	}
	if chart.Mean([]float64{7}).HasInterval {
		t.Error("one sample has an interval")
	}
}

func TestTable(t *testing.T) {
	c := chart.Chart{XLabel: "routers", X: []string{"32", "64"}, Percent: true, Series: []chart.Series{{
		Name:   "a|b",
		Points: map[string]chart.Estimate{"32": {Value: 0.94, Low: 0.93, High: 0.95, N: 9, HasInterval: true}, "64": chart.Exact(0.5, 1)},
		Paper:  map[string]chart.Span{"32": {Low: 0.93, High: 0.96}},
	}}}
	want := `
| routers | a\|b                        |
| ------- | --------------------------- |
| 32      | 94.0% ± 1.0 n=9 (93 to 96%) |
| 64      | 50.0% n=1                   |
`
	if got := "\n" + c.Table().Markdown(); got != want {
		t.Errorf("got%s want%s", got, want)
	}
}

// texts returns what an SVG file says, and an error if it is not well formed.
func texts(svg []byte) ([]string, error) {
	var found []string
	decoder := xml.NewDecoder(bytes.NewReader(svg))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found, nil
		}
		if err != nil {
			return nil, err
		}
		if text, ok := token.(xml.CharData); ok {
			found = append(found, string(text))
		}
	}
}

func TestAnyChartIsDrawnWithItsNames(t *testing.T) {
	value := rapid.SampledFrom([]float64{0, 1e-7, 0.5, 1, 1, -3, 763, 4e9})
	rapid.Check(t, func(t *rapid.T) {
		c := chart.Chart{Title: "<script>&", PaperLabel: "the paper", Percent: rapid.Bool().Draw(t, "percent"), LogX: rapid.Bool().Draw(t, "log")}
		suffix := rapid.SampledFrom([]string{"", "ms"}).Draw(t, "suffix")
		first := rapid.IntRange(-1, 2).Draw(t, "first")
		for x := range rapid.IntRange(1, 4).Draw(t, "places") {
			c.X = append(c.X, strconv.Itoa(first+x)+suffix)
		}
		for i := range rapid.IntRange(2, 9).Draw(t, "series") {
			s := chart.Series{Name: "series " + strconv.Itoa(i), Points: map[string]chart.Estimate{}, Paper: map[string]chart.Span{}}
			for _, x := range rapid.SliceOfN(rapid.SampledFrom(c.X), 1, 4).Draw(t, "x") {
				s.Points[x] = chart.Mean(rapid.SliceOfN(value, 1, 3).Draw(t, "samples"))
			}
			for _, x := range rapid.SliceOfN(rapid.SampledFrom(c.X), 0, 2).Draw(t, "paper") {
				s.Paper[x] = chart.Span{Low: 0, High: 2}
			}
			c.Series = append(c.Series, s)
		}
		svg, err := c.SVG()
		if err != nil {
			t.Fatal(err)
		}
		said, err := texts(svg)
		if err != nil || strings.Contains(string(svg), "NaN") {
			t.Fatalf("the SVG is broken (%v):\n%s", err, svg)
		}
		for _, name := range []string{c.Title, c.X[0], c.Series[0].Name, c.Series[len(c.Series)-1].Name} {
			if !slices.Contains(said, name) {
				t.Fatalf("the SVG lacks %q", name)
			}
		}
	})
}
