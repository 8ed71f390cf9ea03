package chart

import (
	"bytes"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes, in points.
const (
	width      vg.Length = 540
	margin     vg.Length = 10
	legendLine vg.Length = 15
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart, with grey for its yellow.
var palette = []color.NRGBA{
	{R: 0x00, G: 0x72, B: 0xb2, A: 0xff},
	{R: 0xd5, G: 0x5e, B: 0x00, A: 0xff},
	{R: 0x00, G: 0x9e, B: 0x73, A: 0xff},
	{R: 0xcc, G: 0x79, B: 0xa7, A: 0xff},
	{R: 0xe6, G: 0x9f, B: 0x00, A: 0xff},
	{R: 0x56, G: 0xb4, B: 0xe9, A: 0xff},
	{R: 0x77, G: 0x77, B: 0x77, A: 0xff},
}

var gridColour = color.Gray{Y: 0xe4}

func colour(series int) color.NRGBA { return palette[series%len(palette)] }

// drawing is a plot under construction. Its legend goes below it, where it hides no data.
type drawing struct {
	*Chart
	plot   *plot.Plot
	height vg.Length
	legend plot.Legend
	keys   int
}

// SVG draws the chart.
func (c *Chart) SVG() ([]byte, error) {
	d := newDrawing(c)
	var err error
	xs, numeric := Numbers(c.X)
	if numeric && len(xs) > 1 {
		err = d.addLines(xs)
	} else {
		err = d.addBars()
	}
	if err != nil {
		return nil, err
	}
	if c.hasPaper() {
		d.addKey(c.PaperLabel, paperKey{})
	}
	return d.render()
}

func newDrawing(c *Chart) *drawing {
	p := plot.New()
	p.Title.Text = c.Title
	p.Title.Padding = margin
	setFont(&p.Title.TextStyle, 13)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		setFont(&axis.Label.TextStyle, 11)
		setFont(&axis.Tick.Label, 10)
		axis.Label.Padding = margin / 2
	}
	legend := plot.NewLegend()
	setFont(&legend.TextStyle, 10)
	legend.Left = true
	legend.Top = true
	legend.Padding = legendLine - legend.TextStyle.Rectangle("M").Max.Y
	return &drawing{Chart: c, plot: p, legend: legend}
}

func setFont(style *text.Style, size vg.Length) {
	style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func (d *drawing) addKey(name string, thumbnails ...plot.Thumbnailer) {
	d.legend.Add(name, thumbnails...)
	d.keys++
}

// valueLabel names the axis of the values.
func (d *drawing) valueLabel() string {
	if d.Percent {
		return d.YLabel + " (%)"
	}
	return d.YLabel
}

func (d *drawing) render() ([]byte, error) {
	legendHeight := vg.Length(d.keys) * legendLine
	svg := vgsvg.New(width, d.height+legendHeight+3*margin)
	whole := draw.New(svg)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	d.plot.Draw(draw.Crop(whole, margin, -2*margin, legendHeight+2*margin, -margin))
	d.legend.Draw(draw.Crop(whole, 5*margin, 0, 0, -d.height-2*margin))

	var out bytes.Buffer
	if _, err := svg.WriteTo(&out); err != nil {
		return nil, err
	}
	// Arial and Helvetica have the same widths as the font that the text was laid out in.
	return bytes.ReplaceAll(out.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif")), nil
}
