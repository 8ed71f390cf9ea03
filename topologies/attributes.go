package topologies

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/faultline-net/faultline/internal/syntax"
)

// property is one of a link's values, as files hold it.
type property struct {
	name      string
	dimension *dimension
	// synonyms are the attribute names that mean it, squeezed, best first.
	synonyms []string
	get      func(Link) float64
	set      func(*Link, float64)
}

// Indices into properties.
const (
	weight = iota
	reverseWeight
	capacity
	delay
	jitter
	loss
	rateLimit
)

func wholeNanoseconds(v float64) time.Duration { return time.Duration(math.Round(v)) }

var properties = []property{
	{"weight", plain, []string{"weight", "igpweight", "igpmetric", "metric", "ospfcost", "cost"},
		func(l Link) float64 { return l.Weight }, func(l *Link, v float64) { l.Weight = v }},
	{"reverse_weight", plain, []string{"reverseweight"},
		func(l Link) float64 { return l.ReverseWeight }, func(l *Link, v float64) { l.ReverseWeight = v }},
	{"capacity", bitsPerSecond, []string{"capacity", "bandwidth", "bw"},
		func(l Link) float64 { return l.Capacity }, func(l *Link, v float64) { l.Capacity = v }},
	{"delay", nanoseconds, []string{"delay", "latency"},
		func(l Link) float64 { return float64(l.Delay) }, func(l *Link, v float64) { l.Delay = wholeNanoseconds(v) }},
	{"jitter", nanoseconds, []string{"jitter"},
		func(l Link) float64 { return float64(l.Jitter) }, func(l *Link, v float64) { l.Jitter = wholeNanoseconds(v) }},
	{"loss", share, []string{"loss", "packetloss"},
		func(l Link) float64 { return l.Loss }, func(l *Link, v float64) { l.Loss = v }},
	{"rate", bitsPerSecond, []string{"rate"},
		func(l Link) float64 { return l.Rate }, func(l *Link, v float64) { l.Rate = v }},
}

// read sets a property from its text, which is in the unit given unless it has its own.
func (l *draftLink) read(index, line int, text, unit string) error {
	p := properties[index]
	v, err := p.dimension.parse(p.name, text, unit)
	if err == nil && p.dimension == plain && (v < minWeight || v > maxWeight) {
		err = fmt.Errorf("%s %.60q must lie between %g and %g", p.name, text, minWeight, maxWeight)
	}
	if err != nil {
		return &syntax.Error{Line: line, Err: err}
	}
	p.set(&l.Link, v)
	return nil
}

// heading is what an attribute name such as "Latency (ms)" says.
type heading struct {
	property int // -1 for none
	rank     int // among the synonyms
	unit     string
	// port is the end whose port the attribute names, if it does.
	port side
}

var padding = regexp.MustCompile(`[\s\pZ_()\[\].-]+`)

// squeeze lowers a name's case and drops its spaces and punctuation.
func squeeze(name string) string {
	return padding.ReplaceAllString(strings.ToLower(norm.NFKC.String(name)), "")
}

// matchHeading finds the synonym that starts name, and the unit that follows it.
func matchHeading(name string, synonyms []string, dim *dimension) (rank int, unit string, ok bool) {
	if byteUnit.MatchString(strings.TrimRight(name, ")] ")) {
		return 0, "", false
	}
	squeezed := squeeze(name)
	for rank, synonym := range synonyms {
		if unit, ok := strings.CutPrefix(squeezed, synonym); ok {
			unit = strings.TrimPrefix(unit, "in")
			if unit == "s" && strings.HasSuffix(strings.ToLower(name), synonym+"s") {
				unit = "" // a plural, not seconds
			}
			if _, known := dim.units[unit]; known || unit == "" {
				return rank, unit, true
			}
		}
	}
	return 0, "", false
}

func (d *draft) heading(name string) heading {
	if name == "LinkSpeedRaw" { // the Internet Topology Zoo's
		return heading{property: capacity, unit: "bit"}
	}
	h, known := d.headings[name]
	if !known {
		h.property = -1
		for i, p := range properties {
			if rank, unit, ok := matchHeading(name, p.synonyms, p.dimension); ok {
				h = heading{property: i, rank: rank, unit: unit}
			}
		}
		if column := classifyColumn(name); column.holds == portNames {
			h.port = column.side
		}
		d.headings[name] = h
	}
	return h
}

// absent reports whether text is one of the ways in which tools write "no value".
func absent(text string) bool {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "", "-", "none", "null", "nan", "na", "n/a":
		return true
	}
	return false
}

// unbounded reports whether text is an infinity, which NetworkX gives a link with no known capacity.
func unbounded(text string) bool {
	return strings.EqualFold(text, "inf") || strings.EqualFold(text, "infinity")
}

func portName(text string) string {
	if absent(text) {
		return ""
	}
	return text
}

// isBareNumber reports whether text is a number that needs a unit and has none.
func isBareNumber(text string) bool {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return err == nil && v != 0
}

// unitFor returns the unit of a value under a heading, with a warning if neither names one.
func (d *draft) unitFor(what, text, unit string, dim *dimension) string {
	if unit != "" || dim.assumed == "" {
		return unit
	}
	if isBareNumber(text) {
		d.warn(fmt.Sprintf("%s has no unit, so its unit is taken to be %s (add one to the values or to their heading)", what, dim.assumed), "")
	}
	return dim.assumed
}

// addAttributedLink adds a link whose values stand in freely named attributes.
func (d *draft) addAttributedLink(l draftLink, attributes []*syntax.Node) error {
	chosen := make([]*syntax.Node, len(properties))
	for _, a := range attributes {
		h := d.heading(a.Key)
		switch {
		case saysUndirected(a.Key, a.Text):
			l.directed = false
		case h.port == sideA:
			l.APort = portName(a.Text)
		case h.port == sideB:
			l.BPort = portName(a.Text)
		case h.property >= 0 && a.Text == "" && len(a.Kids) > 0, h.property < 0:
			d.ignore(a.Key)
		case absent(a.Text), h.property == capacity && unbounded(a.Text):
		case chosen[h.property] == nil:
			chosen[h.property] = a
		case h.rank < d.heading(chosen[h.property].Key).rank:
			d.ignore(chosen[h.property].Key)
			chosen[h.property] = a
		default:
			d.ignore(a.Key)
		}
	}
	for i, a := range chosen {
		if a == nil {
			continue
		}
		unit := d.unitFor(properties[i].name, a.Text, d.heading(a.Key).unit, properties[i].dimension)
		if err := l.read(i, a.Line, a.Text, unit); err != nil {
			return err
		}
	}
	return d.addLink(l)
}

// without returns the children of n but for those with the keys, in any letter case.
func without(n *syntax.Node, keys ...string) []*syntax.Node {
	return slices.DeleteFunc(slices.Clone(n.Children()), func(kid *syntax.Node) bool {
		return slices.Contains(keys, strings.ToLower(kid.Key))
	})
}

func (d *draft) ignoreAll(attributes []*syntax.Node) {
	for _, a := range attributes {
		d.ignore(a.Key)
	}
}

// addAttributedRouter adds the router whose freely named attributes are n's children.
func (d *draft) addAttributedRouter(id string, n *syntax.Node) error {
	d.ignoreAll(without(n, "id", "name", "label", "longitude", "lon", "lng", "latitude", "lat", "x", "y", "pos", "graphics"))
	return d.addRouter(n.Line, id, Router{Name: n.Get("name").Value(), Label: n.Get("label").Value(), Position: d.attributedPosition(n)})
}
