package topologies

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// dimension is a kind of quantity and the units it is written in.
type dimension struct {
	// units gives, for each unit in lower case, its power of ten in the base unit.
	units map[string]int
	// written lists the units that output uses, largest first.
	written []string
	// assumed is the unit of a bare number where one is allowed.
	assumed string
	most    float64
	// expected completes "must be ...".
	expected string
}

var (
	plain = &dimension{
		units: map[string]int{"": 0}, most: math.MaxFloat64,
		expected: "a number",
	}
	bitsPerSecond = &dimension{
		units: rateUnits(), written: []string{"Tbit", "Gbit", "Mbit", "kbit", "bit"}, assumed: "bit/s", most: math.MaxFloat64,
		expected: "in bits a second, such as 500kbit, 10Mbit or 2.5Gbit",
	}
	nanoseconds = &dimension{
		units:   map[string]int{"ns": 0, "us": 3, "µs": 3, "μs": 3, "usec": 3, "ms": 6, "msec": 6, "s": 9, "sec": 9},
		written: []string{"s", "ms", "us", "ns"}, assumed: "ms", most: 3600e9,
		expected: "a time of up to an hour, such as 250us or 1.5ms",
	}
	share = &dimension{
		units: map[string]int{"%": -2, "percent": -2, "pct": -2, "fraction": 0}, written: []string{"%"}, assumed: "fraction", most: 1,
		expected: "from 0% to 100%",
	}
)

func rateUnits() map[string]int {
	units := map[string]int{}
	for i, prefix := range []string{"", "k", "m", "g", "t"} {
		for _, suffix := range []string{"", "b", "bit", "bits", "bps", "b/s", "bit/s", "bits/s", "bitpersec", "bitspersec", "bitpersecond", "bitspersecond"} {
			units[prefix+suffix] = 3 * i
		}
	}
	delete(units, "")
	return units
}

var (
	quantity = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?[\s\pZ]*(\D*)$`)
	byteUnit = regexp.MustCompile(`B(ps|/s)?$`)
)

// parse reads a number that is not negative, and its unit. A number without one is
// in the unit given; if that is empty too, only zero will do. It scales the
// decimal text, so 0.07% is the float nearest to 0.0007.
func (d *dimension) parse(what, text, unit string) (float64, error) {
	parts := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%s %.60q must be %s", what, text, d.expected)
	}
	unit = cmp.Or(parts[3], unit)
	power, known := d.units[strings.ToLower(unit)]
	exponent, _ := strconv.Atoi(parts[2]) // zero when absent
	v, err := strconv.ParseFloat(parts[1]+"e"+strconv.Itoa(exponent+power), 64)
	switch {
	case v < 0:
		return 0, fmt.Errorf("%s %.60q must not be negative", what, text)
	case !known && unit == "" && v != 0:
		return 0, fmt.Errorf("%s %.60q needs a unit: it must be %s", what, text, d.expected)
	case err != nil || v > d.most || (!known && unit != "") || byteUnit.MatchString(unit):
		return 0, fmt.Errorf("%s %.60q must be %s", what, text, d.expected)
	}
	return math.Abs(v), nil
}

// number writes v in the unit, so that parse gives exactly v back.
func (d *dimension) number(v float64, unit string) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	e, _ := strconv.Atoi(exponent)
	exact := mantissa + "e" + strconv.Itoa(e-d.units[strings.ToLower(unit)])
	scaled, _ := strconv.ParseFloat(exact, 64)
	if back, err := d.parse("", formatNumber(scaled), unit); err == nil && back == v {
		return formatNumber(scaled)
	}
	return exact
}

// format writes v with the largest unit that leaves a number of 1 or more.
func (d *dimension) format(v float64) string {
	var unit string
	for _, unit = range d.written {
		if v >= math.Pow10(d.units[strings.ToLower(unit)]) {
			break
		}
	}
	return d.number(v, unit) + unit
}

func formatNumber(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// ParseRate reads a rate such as "10Mbit", "1G" or "2.5 Gbps" into bit/s.
// Prefixes are powers of 1000, and a bare number is in bit/s. It refuses bytes.
func ParseRate(text string) (float64, error) {
	return bitsPerSecond.parse("rate", text, bitsPerSecond.assumed)
}
