package study

import (
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/ranges"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// sweep is a run for every combination of the values of its axes.
type sweep struct {
	name string
	line int

	topologies, schemes, failures axis
	// settings are keys of a scenario, such as max_load or links.delay.
	settings []axis
	// fixed are the keys of a scenario whose values are passed on as they stand.
	fixed []*syntax.Node

	measured bool
	// ecmp is false if ties between shortest paths are to be broken.
	ecmp bool
	// sample, if not zero, is how many flows are drawn at random.
	sample int
	// measures are wanted in the CSV, whether plotted or not.
	measures []measure.Measure
}

// axis is the values that one key takes.
type axis struct {
	key   string
	items []item
}

// item is one entry of an axis. Only a topology can have a name.
type item struct {
	name    string
	pattern ranges.Pattern
	line    int
}

// sweepKeys are those that a sweep reads itself. The others are a scenario's.
var sweepKeys = []string{"name", "topologies", "topology", "schemes", "scheme", "fail", "measured", "ecmp", "sample", "measures"}

// fixedKeys are the keys of a scenario in which a list is one value, and no choice of several.
var fixedKeys = []string{"flows", "groups", "timeline", "expect", "files"}

func (s *Study) readSweeps(root *syntax.Node) error {
	shared := slices.DeleteFunc(slices.Clone(root.Kids), func(n *syntax.Node) bool { return slices.Contains(studyKeys, n.Key) })
	own := items(root.Get("sweeps"))
	if len(own) == 0 {
		own = []*syntax.Node{{Kind: syntax.Map, Line: root.Line}}
	}
	for i, n := range own {
		if n.Kind != syntax.Map {
			return n.Errorf("a sweep must be a mapping with keys such as topologies and schemes")
		}
		keys := &syntax.Node{Kind: syntax.Map, Line: n.Line, Kids: slices.Clone(n.Kids)}
		for _, kid := range shared {
			if n.Get(kid.Key) == nil {
				keys.Kids = append(keys.Kids, kid)
			}
		}
		sw := &sweep{name: strconv.Itoa(i + 1), line: n.Line, ecmp: true}
		if err := sw.read(keys); err != nil {
			return err
		}
		s.sweeps = append(s.sweeps, sw)
	}
	return nil
}

func (sw *sweep) read(n *syntax.Node) error {
	for _, kid := range n.Kids {
		if err := sw.readSetting(kid); err != nil {
			return err
		}
	}
	if err := sw.readAxes(n); err != nil {
		return err
	}
	if err := readTexts(n, []textKey{{"name", &sw.name}}); err != nil {
		return err
	}
	if err := readBool(n.Get("measured"), &sw.measured); err != nil {
		return err
	}
	if err := readBool(n.Get("ecmp"), &sw.ecmp); err != nil {
		return err
	}
	for _, name := range items(n.Get("measures")) {
		m, err := measure.Find(name.Text)
		if err != nil {
			return name.Errorf("%w", err)
		}
		sw.measures = append(sw.measures, m)
	}
	return sw.readSample(n)
}

// mostSampled bounds the flows or trials that are drawn for one run.
const mostSampled = 10_000

func (sw *sweep) readSample(keys *syntax.Node) error {
	n := keys.Get("sample")
	if n == nil {
		return nil
	}
	if keys.Get("flows") != nil {
		return n.Errorf("sample draws the flows, so there is no room for a list of them")
	}
	count, err := strconv.Atoi(n.Text)
	if err != nil || count < 1 || count > mostSampled {
		return n.Errorf("sample must be a whole number from 1 to %d, not %.60q", mostSampled, n.Text)
	}
	sw.sample = count
	return nil
}

func (sw *sweep) readAxes(n *syntax.Node) (err error) {
	topologies := n.Get("topologies", "topology")
	if topologies == nil {
		return n.Errorf(`no topologies given (try "topologies: waxman:32,seed=1..100")`)
	}
	schemes := n.Get("schemes", "scheme")
	if schemes == nil {
		return n.Errorf(`no schemes given (try "schemes: mrc:configs=3..8")`)
	}
	sw.topologies, err = readTopologies(topologies)
	if err != nil {
		return err
	}
	sw.schemes, err = readAxis("schemes", schemes)
	if err != nil {
		return err
	}
	switch {
	case n.Get("fail") != nil:
		sw.failures, err = readAxis("fail", n.Get("fail"))
	case n.Get("timeline") != nil:
		sw.failures = onlyValue("fail", "")
	default:
		sw.failures = onlyValue("fail", "all")
	}
	if n.Get("seed") == nil {
		sw.settings = append(sw.settings, onlyValue("seed", "1"))
	}
	return err
}

func onlyValue(key, value string) axis {
	return axis{key: key, items: []item{{pattern: ranges.Literal(value)}}}
}

// readSetting takes in a key of a scenario. The harness checks it later.
func (sw *sweep) readSetting(n *syntax.Node) error {
	switch {
	case !slices.Contains(knownKeys(), n.Key):
		return n.Errorf("unknown key %.60q%s", n.Key, suggest.Hint(n.Key, knownKeys()))
	case n.Empty():
		return n.Errorf("%s is empty: give it a value or leave it out", n.Key)
	case slices.Contains(sweepKeys, n.Key):
		return nil
	case slices.Contains(studyKeys, n.Key):
		return n.Errorf("%s belongs at the top of the study, not in a sweep", n.Key)
	case slices.Contains(fixedKeys, n.Key):
		sw.fixed = append(sw.fixed, n)
		return nil
	}
	if n.Kind != syntax.Map {
		return sw.addSetting(n.Key, n)
	}
	for _, kid := range n.Kids {
		if err := sw.addSetting(n.Key+"."+kid.Key, kid); err != nil {
			return err
		}
	}
	return nil
}

func (sw *sweep) addSetting(key string, n *syntax.Node) error {
	a, err := readAxis(key, n)
	sw.settings = append(sw.settings, a)
	return err
}

// readTopologies also takes a mapping from names to topologies.
func readTopologies(n *syntax.Node) (axis, error) {
	if n.Kind != syntax.Map {
		return readAxis("topologies", n)
	}
	named := axis{key: "topologies"}
	for _, kid := range n.Kids {
		a, err := readAxis("topologies", kid)
		if err != nil {
			return a, err
		}
		for _, it := range a.items {
			it.name = kid.Key
			named.items = append(named.items, it)
		}
	}
	return named, nil
}

func readAxis(key string, n *syntax.Node) (axis, error) {
	a := axis{key: key}
	if n.Empty() || !isTexts(n) {
		return a, n.Errorf("%s must be a value, a range or a list of them", key)
	}
	for i, kid := range items(n) {
		if kid.Empty() {
			return a, kid.Errorf("%s has an empty item", key)
		}
		option, _, hasValue := strings.Cut(kid.Text, "=")
		if i > 0 && hasValue && !strings.ContainsAny(option, ":/") {
			return a, kid.Errorf("%.60q is only an option: between brackets, put an item with commas in quotes", kid.Text)
		}
		pattern, err := ranges.Parse(kid.Text)
		if err != nil {
			return a, kid.Errorf("%w", err)
		}
		a.items = append(a.items, item{pattern: pattern, line: kid.Line})
	}
	return a, nil
}

func (a axis) count() *big.Int {
	total := new(big.Int)
	for _, it := range a.items {
		total.Add(total, it.pattern.Count())
	}
	return total
}

// values lists the axis's values, each once. Check its count first.
func (a axis) values() []string {
	var values []string
	seen := map[string]bool{}
	for _, it := range a.items {
		for _, value := range it.pattern.Values() {
			if !seen[value] {
				seen[value] = true
				values = append(values, value)
			}
		}
	}
	return values
}
