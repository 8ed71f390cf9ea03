package scenario

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

// Reader reads one value of a document.
type Reader func(*syntax.Node) error

// Field is a key that a mapping may have.
type Field struct {
	Key  string
	Read Reader
}

// Key returns a Field.
func Key(key string, read Reader) Field { return Field{key, read} }

// checkKeys requires n to be a mapping that has no key but those of fields.
func checkKeys(n *syntax.Node, what string, fields []Field) error {
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.Key
	}
	if n.Kind != syntax.Map {
		return n.Errorf("%s must be a mapping with keys such as %s", what, strings.Join(keys[:2], " and "))
	}
	for _, kid := range n.Kids {
		if !slices.Contains(keys, kid.Key) {
			return kid.Errorf("unknown key %.60q in %s%s", kid.Key, what, suggest.Hint(kid.Key[:min(len(kid.Key), 60)], keys))
		}
	}
	return nil
}

// Mapping reads the keys that n has in the order of fields, and refuses any other.
func Mapping(n *syntax.Node, what string, fields ...Field) error {
	if err := checkKeys(n, what, fields); err != nil {
		return err
	}
	for _, f := range fields {
		kid := n.Get(f.Key)
		switch {
		case kid == nil:
		case kid.Empty():
			return kid.Errorf("%s is empty: give it a value or leave it out", kid.Key)
		default:
			if err := f.Read(kid); err != nil {
				return At(kid, err)
			}
		}
	}
	return nil
}

// At gives an error the line of n, unless it has one.
func At(n *syntax.Node, err error) error {
	_, placed := errors.AsType[*syntax.Error](err)
	if placed || err == nil {
		return err
	}
	return n.Errorf("%w", err)
}

// Each reads every item of a list. A single item needs no brackets.
func Each(read Reader) Reader {
	return func(n *syntax.Node) error {
		if n.Kind != syntax.List {
			return read(n)
		}
		for _, kid := range n.Kids {
			item := *kid
			item.Key = "an item of " + n.Key
			if err := read(&item); err != nil {
				return At(&item, err)
			}
		}
		return nil
	}
}

// Scalar is a kind of single value.
type Scalar[T any] struct {
	// expected completes "must be ...".
	expected string
	parse    func(string) (value T, ok bool)
}

// Then returns a reader that hands the value to use.
func (s Scalar[T]) Then(use func(T) error) Reader {
	return func(n *syntax.Node) error {
		if n.Text == "" {
			return n.Errorf("%s must be %s", cmp.Or(n.Key, "the value"), s.expected)
		}
		value, ok := s.parse(n.Text)
		if !ok {
			return n.Errorf("%s must be %s, not %.60q", n.Key, s.expected, n.Text)
		}
		return use(value)
	}
}

// Into returns a reader that stores the value.
func (s Scalar[T]) Into(field *T) Reader {
	return s.Then(func(value T) error { *field = value; return nil })
}

// IntoOption returns a reader that stores the value in an option.
func (s Scalar[T]) IntoOption(f options.Field) Reader {
	return s.Then(func(value T) error {
		options.Set(f, value)
		return options.CheckChoices([]options.Field{f})
	})
}

// The kinds of single value.
var (
	Text = Scalar[string]{"text", func(text string) (string, bool) { return text, true }}
	Bool = Scalar[bool]{"true or false", func(text string) (bool, bool) {
		yes := strings.EqualFold(text, "true")
		return yes, yes || strings.EqualFold(text, "false")
	}}
	Time = Scalar[time.Duration]{"a time such as 50ms or 1.5s", func(text string) (time.Duration, bool) {
		d, err := time.ParseDuration(strings.Join(strings.Fields(text), ""))
		return d, err == nil && d >= 0
	}}
	Span = Scalar[time.Duration]{"a time above 0, such as 50ms or 1.5s", func(text string) (time.Duration, bool) {
		d, ok := Time.parse(text)
		return d, ok && d > 0
	}}
	Probes = Scalar[int]{"a whole number of probes", func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && n >= 0
	}}
	Count = Scalar[int]{"a whole number from 1", func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && n > 0
	}}
	Seed = Scalar[uint64]{"a whole number from 0", func(text string) (uint64, bool) {
		n, err := strconv.ParseUint(text, 10, 64)
		return n, err == nil
	}}
	Share = Scalar[float64]{"a share from 0 to 1, such as 0.05 or 5%", func(text string) (float64, bool) {
		v, ok := ratio(text)
		return v, ok && v <= 1
	}}
	Utilisation = Scalar[float64]{"above 0, such as 0.6 or 60%", func(text string) (float64, bool) {
		v, ok := ratio(text)
		return v, ok && v > 0
	}}
	Rate = Scalar[float64]{"a rate such as 10Mbit", func(text string) (float64, bool) {
		v, err := topologies.ParseRate(text)
		return v, err == nil
	}}
)

func ratio(text string) (float64, bool) {
	number, percent := strings.CutSuffix(text, "%")
	v, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		v /= 100
	}
	return v, err == nil && v >= 0 && !math.IsInf(v, 0)
}
