package agents_test

import (
	"strings"
	"testing"
	"time"

	"github.com/faultline-net/faultline/agents"
)

type values struct {
	count      int
	share      float64
	hold       time.Duration
	strict     bool
	mode, name string
}

var defaults = values{0, 0.5, time.Second, true, "steer", "x"}

func readAll(o *agents.Options) values {
	return values{
		o.Int("count", defaults.count, 1, 9, "how many"), o.Float("share", defaults.share, 0, 1, ""), o.Duration("hold", defaults.hold, ""),
		o.Bool("strict", defaults.strict, ""), o.Choice("mode", []string{"steer", "wrap"}, ""), o.Text("name", defaults.name, ""),
	}
}

func TestOptionsAreRead(t *testing.T) {
	for text, want := range map[string]values{
		"": defaults,
		"count=9, share = 1,hold=3ms,strict=off,mode=wrap,name=a=b": {9, 1, 3 * time.Millisecond, false, "wrap", "a=b"},
	} {
		o := agents.ParseOptions(text)
		if got := readAll(o); got != want || o.Err() != nil {
			t.Errorf("%q: got %+v and %v, want %+v", text, got, o.Err(), want)
		}
		if o.Given("count") != (text != "") {
			t.Errorf("%q: Given is wrong", text)
		}
		if got := o.Declared(); len(got) != 6 || got[0] != (agents.Option{Name: "count", Values: "N", Default: "0", Help: "how many"}) {
			t.Errorf("%q declares %+v", text, got)
		}
	}
}

func TestBadOptionsAreNamedAndReadAsTheDefault(t *testing.T) {
	for text, want := range map[string]string{
		"count":                 `option "count" has no value`,
		"count=0":               "count=0: want a whole number from 1 to 9",
		"count=10":              "count=10: want a whole number",
		"count=1.5":             "count=1.5: want a whole number",
		"share=NaN":             "share=NaN: want a number from 0 to 1",
		"hold=-1s":              "hold=-1s: want a time",
		"hold=5":                "hold=5: want a time",
		"strict=maybe":          "strict=maybe: want true or false",
		"mode=fly":              "mode=fly: want one of steer, wrap",
		"name=":                 "name=: want some text",
		"mode=steer,mode=steer": "mode is given twice",
		"coun=1":                `no option "coun" (did you mean "count"?)`,
	} {
		o := agents.ParseOptions(text)
		if got := readAll(o); got != defaults {
			t.Errorf("%q: got %+v", text, got)
		}
		if err := o.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
}
