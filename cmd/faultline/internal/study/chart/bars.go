package chart

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// addBars draws a group of bars for each place. They lie on their sides, which
// leaves room for long names. Group i is centred on y = -i.
func (d *drawing) addBars() error {
	const barHeight, groupGap, frame = 12, 12, 75
	d.height = frame + vg.Length(len(d.X)*(barHeight*len(d.Series)+groupGap))
	p := d.plot
	p.X.Label.Text = d.valueLabel()
	grid := plotter.NewGrid()
	grid.Horizontal.Color = nil
	grid.Vertical.Color = gridColour
	p.Add(grid)

	thickness := barHeight / float64(barHeight*len(d.Series)+groupGap)
	for i := range d.Series {
		if err := d.addSeriesOfBars(i, thickness); err != nil {
			return err
		}
	}

	var ticks plot.ConstantTicks
	for i, x := range d.X {
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: x})
		// A viewer that lacks the font may put a wider one in its place.
		p.Y.Padding = max(p.Y.Padding, p.Y.Tick.Label.Width(x)/5)
	}
	p.Y.Tick.Marker = ticks
	p.Y.Tick.Length = 0
	p.Y.Color = color.Transparent
	p.Y.Min = 0.5 - float64(len(d.X))
	p.Y.Max = 0.5
	p.X.Min = min(p.X.Min, 0)
	roundAxis(&p.X)
	return nil
}

func (d *drawing) addSeriesOfBars(i int, thickness float64) error {
	s := d.Series[i]
	var outlines []plotter.XYer
	var ends struct {
		plotter.XYs
		plotter.XErrors
	}
	marks := paperMarks{colour: color.NRGBA{A: 0xff}}
	for j, x := range d.X {
		y := -float64(j) + thickness*(float64(len(d.Series)-1)/2-float64(i))
		span, found := s.Paper[x]
		if found {
			marks.add(plotter.XY{X: d.shown(span.Low), Y: y}, plotter.XY{X: d.shown(span.High), Y: y})
		}
		e, found := s.Points[x]
		if !found {
			continue
		}
		outlines = append(outlines, rectangle(d.shown(e.Value), y, 0.9*thickness))
		if e.HasInterval {
			ends.XYs = append(ends.XYs, plotter.XY{X: d.shown(e.Value), Y: y})
			ends.XErrors = append(ends.XErrors, d.margins(e))
		}
	}
	bars, err := plotter.NewPolygon(outlines...)
	if err != nil {
		return err
	}
	intervals, err := plotter.NewXErrorBars(ends)
	if err != nil {
		return err
	}
	bars.Color = colour(i)
	bars.Width = 0
	intervals.Width = 0.8
	d.plot.Add(bars, intervals, marks)
	if len(d.Series) > 1 {
		d.addKey(s.Name, bars)
	}
	return nil
}

func rectangle(length, middle, thickness float64) plotter.XYs {
	bottom, top := middle-thickness/2, middle+thickness/2
	return plotter.XYs{{X: 0, Y: bottom}, {X: length, Y: bottom}, {X: length, Y: top}, {X: 0, Y: top}}
}

// roundAxis widens an axis to round numbers, with a tick every 1, 2 or 5 times a power of ten.
func roundAxis(axis *plot.Axis) {
	const mostSteps, slack = 7, 1e-9
	if axis.Max-axis.Min <= slack*math.Abs(axis.Max) {
		axis.Min = min(axis.Min, 0)
		axis.Max = max(axis.Max, 1)
	}
	span := axis.Max - axis.Min
	power := math.Pow(10, math.Floor(math.Log10(span/mostSteps)))
	step := power
	for _, factor := range []float64{2, 5, 10} {
		if span/step > mostSteps {
			step = factor * power
		}
	}
	first := math.Floor(axis.Min/step + slack)
	last := math.Ceil(axis.Max/step - slack)
	axis.Min = min(axis.Min, first*step)
	axis.Max = max(axis.Max, last*step)
	decimals := max(0, -int(math.Floor(math.Log10(step)+slack)))
	var ticks plot.ConstantTicks
	for i := first; i <= last; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'f', decimals, 64)})
	}
	axis.Tick.Marker = ticks
}
