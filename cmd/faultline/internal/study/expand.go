package study

import (
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/internal/syntax"
)

// The most runs that one study may have. A measured run builds a lab.
const (
	mostPredicted = 100_000
	mostMeasured  = 2_000
)

// Expand lists the study's cases, and checks all that can be checked without
// running them. Paths start at dataDir or, if that is empty, beside the study.
// Errors match [harness.ErrInput].
func (s *Study) Expand(dataDir string) error {
	if dataDir != "" {
		s.dir = dataDir
	}
	if err := s.expand(); err != nil {
		return s.inFile(err)
	}
	return nil
}

func (s *Study) expand() error {
	// The first check keeps a huge range from being listed. The second counts the files behind each *.
	sizes := make([]*big.Int, len(s.sweeps))
	for i, sw := range s.sweeps {
		sizes[i] = sw.topologies.count()
	}
	if err := s.checkSize(sizes); err != nil {
		return err
	}
	found := make([][]topology, len(s.sweeps))
	for i, sw := range s.sweeps {
		list, err := s.findTopologies(sw.topologies)
		if err != nil {
			return err
		}
		found[i] = list
		sizes[i] = big.NewInt(int64(len(list)))
	}
	if err := s.checkSize(sizes); err != nil {
		return err
	}

	s.cases = nil
	for i, sw := range s.sweeps {
		if err := sw.checkSchemes(); err != nil {
			return err
		}
		cases := sw.cases(found[i])
		if err := s.checkScenarios(cases); err != nil {
			return err
		}
		s.cases = append(s.cases, cases...)
	}
	return s.checkPlots()
}

// checkSize refuses a study with too many runs, given each sweep's number of topologies.
func (s *Study) checkSize(topologies []*big.Int) error {
	totals := map[bool]*big.Int{false: new(big.Int), true: new(big.Int)}
	for i, sw := range s.sweeps {
		size := new(big.Int).Set(topologies[i])
		factors := []string{fmt.Sprintf("%d topologies", size)}
		for _, a := range slices.Concat([]axis{sw.schemes, sw.failures}, sw.settings) {
			count := a.count()
			size.Mul(size, count)
			if count.Cmp(big.NewInt(1)) > 0 {
				factors = append(factors, fmt.Sprintf("%d values of %s", count, a.key))
			}
		}
		kind, limit := "predicted", int64(mostPredicted)
		if sw.measured {
			kind, limit = "measured", mostMeasured
		}
		total := totals[sw.measured]
		total.Add(total, size)
		if total.Cmp(big.NewInt(limit)) > 0 {
			return syntax.Errorf(sw.line, "this makes %d %s runs, and a study may have %d: narrow a range (the sweep has %s)",
				total, kind, limit, strings.Join(factors, " × "))
		}
	}
	return nil
}

// topology is one graph of a sweep.
type topology struct {
	// name is the one given in the study, or else source without its seed.
	name string
	// source is as the study has it, and path is what to load.
	source, path string
	isFile       bool
	line         int
}

func (s *Study) findTopologies(a axis) ([]topology, error) {
	var list []topology
	seen := map[[2]string]bool{}
	for _, it := range a.items {
		for _, source := range it.pattern.Values() {
			found, err := s.findTopology(source)
			if err != nil {
				return nil, syntax.Errorf(it.line, "%w", err)
			}
			for _, t := range found {
				t.line = it.line
				if it.name != "" {
					t.name = it.name
				}
				key := [2]string{t.name, t.path}
				if !seen[key] {
					seen[key] = true
					list = append(list, t)
				}
			}
		}
	}
	return list, nil
}

// findTopology returns several for a path with a *.
func (s *Study) findTopology(source string) ([]topology, error) {
	path := s.locate(source)
	if isFile(path) {
		return []topology{{name: source, source: source, path: path, isFile: true}}, nil
	}
	if !namesFile(source) {
		return []topology{{name: withoutOption(source, "seed"), source: source, path: source}}, nil
	}
	matches, err := filepath.Glob(path)
	if err != nil {
		return nil, fmt.Errorf("topology %q: %w", source, err)
	}
	var list []topology
	for _, match := range slices.DeleteFunc(matches, func(m string) bool { return !isFile(m) }) {
		name := filepath.Base(match)
		if strings.Contains(filepath.Dir(source), "*") {
			name = strings.TrimPrefix(match, s.locate(".")+string(filepath.Separator))
		}
		list = append(list, topology{name: name, source: name, path: match, isFile: true})
	}
	switch {
	case len(list) > 0:
		return list, nil
	case s.Needs != "":
		return nil, fmt.Errorf("there is no %s. The study needs a data set, whose directory --data names. %s", path, s.Needs)
	}
	return nil, fmt.Errorf("there is no file %s", path)
}

// locate returns the full path of a file that the study names.
func (s *Study) locate(path string) string {
	if !filepath.IsAbs(path) {
		path = filepath.Join(s.dir, path)
	}
	full, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	return full
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func (sw *sweep) checkSchemes() error {
	for _, it := range sw.schemes.items {
		for _, scheme := range it.pattern.Values() {
			if _, err := catalog.Parse(scheme); err != nil {
				return syntax.Errorf(it.line, "%w", err)
			}
		}
	}
	return nil
}

// cases lists every combination. Those that share a network are next to each other.
func (sw *sweep) cases(topologies []topology) []*Case {
	combinations := [][]setting{nil}
	for _, a := range sw.settings {
		var longer [][]setting
		for _, start := range combinations {
			for _, value := range a.values() {
				longer = append(longer, append(slices.Clone(start), setting{key: a.key, value: value, line: a.items[0].line}))
			}
		}
		combinations = longer
	}
	schemes := sw.schemes.values()
	failures := sw.failures.values()
	var cases []*Case
	for _, t := range topologies {
		for _, settings := range combinations {
			net := &network{sweep: sw, topology: t, settings: settings}
			for _, scheme := range schemes {
				for _, fail := range failures {
					cases = append(cases, &Case{network: net, scheme: scheme, fail: fail})
				}
			}
		}
	}
	return cases
}
