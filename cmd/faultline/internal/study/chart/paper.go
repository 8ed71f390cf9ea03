package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const diamondRadius vg.Length = 4.5

// paperMarks draws a paper's values as hollow diamonds. A range has one at each
// end, and a dotted line between them.
type paperMarks struct {
	colour color.Color
	// ends holds two points for each value.
	ends plotter.XYs
}

func (m *paperMarks) add(low, high plotter.XY) { m.ends = append(m.ends, low, high) }

// Plot implements plot.Plotter.
func (m paperMarks) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	at := func(i int) vg.Point { return vg.Point{X: x(m.ends[i].X), Y: y(m.ends[i].Y)} }
	dotted := draw.LineStyle{Color: m.colour, Width: 1.2, Dashes: []vg.Length{1.5, 1.5}}
	for i := 0; i < len(m.ends); i += 2 {
		low, high := at(i), at(i+1)
		if low != high {
			c.StrokeLines(dotted, []vg.Point{low, high})
			drawDiamond(&c, high, m.colour)
		}
		drawDiamond(&c, low, m.colour)
	}
}

// DataRange implements plot.DataRanger, so that the axes reach the marks.
func (m paperMarks) DataRange() (xmin, xmax, ymin, ymax float64) { return plotter.XYRange(m.ends) }

// drawDiamond lets what lies under the diamond show through.
func drawDiamond(c *draw.Canvas, at vg.Point, outline color.Color) {
	corners := []vg.Point{
		{X: at.X - diamondRadius, Y: at.Y},
		{X: at.X, Y: at.Y + diamondRadius},
		{X: at.X + diamondRadius, Y: at.Y},
		{X: at.X, Y: at.Y - diamondRadius},
	}
	c.FillPolygon(color.NRGBA{R: 0xff, G: 0xff, B: 0xff, A: 0xa0}, corners)
	c.StrokeLines(draw.LineStyle{Color: outline, Width: 1.1}, append(corners, corners[0], corners[1]))
}

// paperKey is the diamond in a legend.
type paperKey struct{}

// Thumbnail implements plot.Thumbnailer.
func (paperKey) Thumbnail(c *draw.Canvas) { drawDiamond(c, c.Center(), color.Black) }
