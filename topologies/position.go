package topologies

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// parsePosition returns nil if both coordinates are absent.
func parsePosition(line int, x, y string, geographic bool) (*Position, error) {
	if absent(x) && absent(y) {
		return nil, nil
	}
	p := Position{Geographic: geographic}
	var errX, errY error
	p.X, errX = strconv.ParseFloat(strings.TrimSpace(x), 64)
	p.Y, errY = strconv.ParseFloat(strings.TrimSpace(y), 64)
	if sum := p.X + p.Y; errX != nil || errY != nil || math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil, syntax.Errorf(line, "coordinates %.60q and %.60q must be two numbers", x, y)
	}
	if geographic && !p.onEarth() {
		return nil, syntax.Errorf(line, "longitude %g and latitude %g must lie within ±180 and ±90", p.X, p.Y)
	}
	return &p, nil
}

// attributedPosition finds a position among freely named attributes. It only warns
// of a bad one, as a drawing is not worth refusing a network for.
func (d *draft) attributedPosition(n *syntax.Node) *Position {
	x := n.Get("longitude", "lon", "lng").Value()
	y := n.Get("latitude", "lat").Value()
	geographic := !absent(x) || !absent(y)
	if !geographic {
		x, y = planarCoordinates(n)
	}
	position, err := parsePosition(n.Line, x, y, false)
	if err != nil {
		d.warnAt("ignored coordinates that are incomplete or impossible", n.Line)
	}
	if position != nil {
		position.Geographic = geographic
	}
	return position
}

func planarCoordinates(n *syntax.Node) (x, y string) {
	pos := n.Get("pos")
	if pair := pos.Children(); len(pair) >= 2 {
		return pair[0].Text, pair[1].Text
	}
	// Graphviz writes "x,y", with "!" after it for a node that is pinned.
	if pair := strings.Split(strings.TrimSuffix(pos.Value(), "!"), ","); len(pair) >= 2 {
		return pair[0], pair[1]
	}
	graphics := n.Get("graphics")
	return cmp.Or(n.Get("x"), graphics.Get("x")).Value(), cmp.Or(n.Get("y"), graphics.Get("y")).Value()
}

// flattenIfOffEarth is for files that put points of a plane under "lon" and "lat".
// One point that is no place on Earth shows that the others are not degrees either.
func (d *draft) flattenIfOffEarth() {
	offEarth := slices.IndexFunc(d.routers, func(r Router) bool {
		return r.Position != nil && r.Position.Geographic && !r.Position.onEarth()
	})
	if offEarth < 0 {
		return
	}
	d.warn("read longitudes and latitudes as x and y, as some are too large for degrees", d.routers[offEarth].Label)
	for _, r := range d.routers {
		if r.Position != nil {
			r.Position.Geographic = false
		}
	}
}

func (p Position) onEarth() bool { return math.Abs(p.X) <= 180 && math.Abs(p.Y) <= 90 }

// guessGeographic is for formats that do not say what their coordinates are. They
// are degrees if all can be, unless they fit the unit square of a computed layout.
func (d *draft) guessGeographic() {
	wide := false
	for _, r := range d.routers {
		if p := r.Position; p != nil {
			if !p.onEarth() {
				return
			}
			wide = wide || max(math.Abs(p.X), math.Abs(p.Y)) > 1
		}
	}
	for _, r := range d.routers {
		if r.Position != nil && wide {
			r.Position.Geographic = true
		}
	}
}
