package study

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
)

// Case is one run: a scheme on a network, under a set of failures.
type Case struct {
	*network
	scheme, fail string
	// wanted lists the costly sources that some plot or the sweep asks of this case.
	wanted []measure.Source

	Outcome
}

// network is a topology with the settings of a scenario. Several cases share one.
type network struct {
	sweep    *sweep
	topology topology
	settings []setting
}

// setting is one value of a scenario's key.
type setting struct {
	key, value string
	line       int
}

// Outcome is what running a case gave.
type Outcome struct {
	Routers int             `json:"routers"`
	Links   int             `json:"links"`
	Values  []measure.Value `json:"values"`
	// Refused says why the scheme or the demands do not fit the network.
	Refused string `json:"refused,omitempty"`
	// Violation is the first thing that did not hold, and Inconclusive the first
	// reason why a trial could not be measured.
	Violation    string   `json:"violation,omitempty"`
	Inconclusive string   `json:"inconclusive,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
}

// String names the case by all that tells it from the others.
func (c *Case) String() string {
	words := []string{c.scheme + " on " + c.topology.source}
	if len(c.sweep.failures.items) > 1 {
		words = append(words, "fail="+c.fail)
	}
	for i, s := range c.settings {
		count := c.sweep.settings[i].count()
		if count.Int64() > 1 {
			words = append(words, s.key+"="+s.value)
		}
	}
	return strings.Join(words, ", ")
}

func (c *Case) want(m measure.Measure) {
	if m.Source.Costly() && !slices.Contains(c.wanted, m.Source) {
		c.wanted = append(c.wanted, m.Source)
		slices.Sort(c.wanted)
	}
}

// The factors that every case has. A factor is something that a plot can choose
// cases by, or put on its x axis. The others are the settings and the options.
const (
	bySweep    = "sweep"
	byTopology = "topology"
	byScheme   = "scheme"
	byFail     = "fail"
	byMeasured = "measured"
	byECMP     = "ecmp"
	bySample   = "sample"
	bySeed     = "seed"
	// These two are known only once the case has run.
	byRouters = "routers"
	byLinks   = "links"

	// These start the names of options, as in "scheme.configs".
	topologyOption = "topology."
	schemeOption   = "scheme."
)

// factors returns the factors that are known before the case runs.
func (c *Case) factors() map[string]string {
	f := map[string]string{
		bySweep:    c.sweep.name,
		byTopology: c.topology.name,
		byScheme:   withoutOption(c.scheme, bySeed),
		byFail:     c.fail,
		byMeasured: strconv.FormatBool(c.sweep.measured),
		byECMP:     strconv.FormatBool(c.sweep.ecmp),
	}
	if c.sweep.sample > 0 {
		f[bySample] = strconv.Itoa(c.sweep.sample)
	}
	for _, s := range c.settings {
		f[s.key] = s.value
	}
	addOptions(f, schemeOption, c.scheme)
	if !c.topology.isFile {
		addOptions(f, topologyOption, c.topology.source)
	}
	return f
}

// factor returns the value of any factor, if the case has it.
func (c *Case) factor(name string) (string, bool) {
	switch name {
	case byRouters:
		return strconv.Itoa(c.Routers), true
	case byLinks:
		return strconv.Itoa(c.Links), true
	}
	value, found := c.factors()[name]
	return value, found
}

// addOptions adds each key=value of "NAME:key=value,...".
func addOptions(factors map[string]string, prefix, spec string) {
	_, options, _ := strings.Cut(spec, ":")
	for option := range strings.SplitSeq(options, ",") {
		key, value, found := strings.Cut(strings.TrimSpace(option), "=")
		if found {
			factors[prefix+key] = value
		}
	}
}

// optionValues lists the values of "NAME:key=value,...", in the order of their keys.
func optionValues(spec string) []string {
	options := map[string]string{}
	addOptions(options, "", spec)
	var values []string
	for _, key := range slices.Sorted(maps.Keys(options)) {
		values = append(values, options[key])
	}
	return values
}

// withoutOption takes one key=value out of "NAME:key=value,...".
func withoutOption(spec, key string) string {
	name, options, found := strings.Cut(spec, ":")
	if !found {
		return spec
	}
	kept := slices.DeleteFunc(strings.Split(options, ","), func(option string) bool {
		return strings.HasPrefix(strings.TrimSpace(option), key+"=")
	})
	if len(kept) == 0 {
		return name
	}
	return name + ":" + strings.Join(kept, ",")
}
