package chart

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// mostTicks is how many places can each have their own label on the x axis.
const mostTicks = 16

// shapes tell the lines apart in black and white. The diamond is kept for the paper.
var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}}

// addLines draws a line for each series. xs holds the chart's places as numbers.
func (d *drawing) addLines(xs []float64) error {
	d.height = 290
	p := d.plot
	p.X.Label.Text = d.XLabel
	p.Y.Label.Text = d.valueLabel()
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = gridColour
	p.Add(grid)

	for i := range d.Series {
		if err := d.addLine(i, xs); err != nil {
			return err
		}
	}
	for i, s := range d.Series {
		marks := paperMarks{colour: colour(i)}
		for j, x := range d.X {
			span, found := s.Paper[x]
			if found {
				marks.add(plotter.XY{X: xs[j], Y: d.shown(span.Low)}, plotter.XY{X: xs[j], Y: d.shown(span.High)})
			}
		}
		p.Add(marks)
	}

	if d.LogX && xs[0] > 0 {
		p.X.Scale = plot.LogScale{}
	}
	p.X.Tick.Marker = plot.ConstantTicks(d.placeTicks(xs))
	// An axis that comes near zero starts there.
	if p.Y.Min > 0 && p.Y.Min < p.Y.Max/2 {
		p.Y.Min = 0
	}
	roundAxis(&p.Y)
	return nil
}

func (d *drawing) addLine(i int, xs []float64) error {
	s := d.Series[i]
	var points struct {
		plotter.XYs
		plotter.YErrors
	}
	for j, x := range d.X {
		e, found := s.Points[x]
		if found {
			points.XYs = append(points.XYs, plotter.XY{X: xs[j], Y: d.shown(e.Value)})
			points.YErrors = append(points.YErrors, d.margins(e))
		}
	}
	if len(points.XYs) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	intervals, err := plotter.NewYErrorBars(points)
	if err != nil {
		return err
	}
	line.Color = colour(i)
	line.Width = 1.4
	dots.GlyphStyle = draw.GlyphStyle{Color: colour(i), Radius: 2.6, Shape: shapes[i%len(shapes)]}
	intervals.Color = colour(i)
	intervals.Width = 0.7
	intervals.CapWidth = 4
	if i >= len(palette) {
		line.Dashes = []vg.Length{4, 2}
	}
	d.plot.Add(intervals, line, dots)
	d.addKey(s.Name, line, dots)
	return nil
}

// margins returns how far an estimate's interval reaches to each side.
func (d *drawing) margins(e Estimate) struct{ Low, High float64 } {
	return struct{ Low, High float64 }{d.shown(e.Value - e.Low), d.shown(e.High - e.Value)}
}

// placeTicks labels every place, or as many as there is room for.
func (d *drawing) placeTicks(xs []float64) []plot.Tick {
	position := func(x float64) float64 { return d.plot.X.Scale.Normalize(xs[0], xs[len(xs)-1], x) }
	var ticks []plot.Tick
	last := math.Inf(-1)
	for i, x := range xs {
		if position(x)-last >= 1.0/mostTicks-1e-9 {
			ticks = append(ticks, plot.Tick{Value: x, Label: d.X[i]})
			last = position(x)
		}
	}
	return ticks
}
