package agents

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/faultline-net/faultline/internal/suggest"
)

// Options is the key=value list after a scheme's name. Reading an option also
// declares it. A bad value reads as the default and is reported by Err.
type Options struct {
	given    []setting
	declared []Option
	errs     []error
}

type setting struct{ key, value string }

// Option documents one option.
type Option struct {
	Name string `json:"name"`
	// Values shows what it takes, such as "N" or "steer|wrap".
	Values  string `json:"values"`
	Default string `json:"default"`
	Help    string `json:"help"`
}

// ParseOptions reads "key=value,key=value". Two commas stand for one within a value.
func ParseOptions(text string) *Options {
	o := &Options{}
	if text == "" {
		return o
	}
	for _, item := range splitOptions(text) {
		key, value, ok := strings.Cut(item, "=")
		key = strings.TrimSpace(key)
		switch {
		case !ok:
			o.errs = append(o.errs, fmt.Errorf("option %q has no value (write key=value)", item))
		case o.Given(key):
			o.errs = append(o.errs, fmt.Errorf("option %s is given twice", key))
		default:
			o.given = append(o.given, setting{key, strings.TrimSpace(value)})
		}
	}
	return o
}

// splitOptions cuts text at each comma that is not doubled.
func splitOptions(text string) []string {
	items := []string{""}
	for i, piece := range strings.Split(text, ",,") {
		if i > 0 {
			items[len(items)-1] += ","
		}
		parts := strings.Split(piece, ",")
		items[len(items)-1] += parts[0]
		items = append(items, parts[1:]...)
	}
	return items
}

// Given reports whether the user set the option.
func (o *Options) Given(name string) bool {
	return slices.ContainsFunc(o.given, func(s setting) bool { return s.key == name })
}

func read[T any](o *Options, name, values, help string, def T, want string, parse func(string) (T, bool)) T {
	o.declared = append(o.declared, Option{name, values, fmt.Sprint(def), help})
	for _, s := range o.given {
		if s.key != name {
			continue
		}
		if v, ok := parse(s.value); ok {
			return v
		}
		o.errs = append(o.errs, fmt.Errorf("option %s=%s: want %s", name, s.value, want))
	}
	return def
}

// Int reads a whole number from lo to hi. The default may lie outside that range,
// to stand for "not given".
func (o *Options) Int(name string, def, lo, hi int, help string) int {
	return read(o, name, "N", help, def, fmt.Sprintf("a whole number from %d to %d", lo, hi), func(s string) (int, bool) {
		v, err := strconv.Atoi(s)
		return v, err == nil && v >= lo && v <= hi
	})
}

// Float reads a number from lo to hi.
func (o *Options) Float(name string, def, lo, hi float64, help string) float64 {
	return read(o, name, "X", help, def, fmt.Sprintf("a number from %g to %g", lo, hi), func(s string) (float64, bool) {
		v, err := strconv.ParseFloat(s, 64)
		return v, err == nil && v >= lo && v <= hi
	})
}

// Duration reads a time that is not negative.
func (o *Options) Duration(name string, def time.Duration, help string) time.Duration {
	return read(o, name, "TIME", help, def, "a time such as 10ms", func(s string) (time.Duration, bool) {
		v, err := time.ParseDuration(s)
		return v, err == nil && v >= 0
	})
}

// Bool reads true or false, also spelled on or off and yes or no.
func (o *Options) Bool(name string, def bool, help string) bool {
	return read(o, name, "true|false", help, def, "true or false", func(s string) (bool, bool) {
		yes := slices.Contains([]string{"true", "on", "yes"}, s)
		return yes, yes || slices.Contains([]string{"false", "off", "no"}, s)
	})
}

// Choice reads one of choices, the first of which is the default.
func (o *Options) Choice(name string, choices []string, help string) string {
	return read(o, name, strings.Join(choices, "|"), help, choices[0], "one of "+strings.Join(choices, ", "),
		func(s string) (string, bool) { return s, slices.Contains(choices, s) })
}

// Text reads any text.
func (o *Options) Text(name, def, help string) string {
	return read(o, name, "TEXT", help, def, "some text", func(s string) (string, bool) { return s, s != "" })
}

// Reject records that the values do not go together.
func (o *Options) Reject(err error) { o.errs = append(o.errs, err) }

// Declared lists the options read so far.
func (o *Options) Declared() []Option { return o.declared }

// Err reports the bad values, and the options that were given but never read.
func (o *Options) Err() error {
	names := make([]string, len(o.declared))
	for i, d := range o.declared {
		names[i] = d.Name
	}
	errs := slices.Clone(o.errs)
	for _, s := range o.given {
		if !slices.Contains(names, s.key) {
			errs = append(errs, fmt.Errorf("no option %q%s", s.key, suggest.Hint(s.key, names)))
		}
	}
	return errors.Join(errs...)
}
