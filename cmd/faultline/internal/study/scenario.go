package study

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/syntax"
)

// spec returns a network's Spec. It hands the network to the harness as a scenario,
// so that a study takes every key that a scenario does, with the same meaning.
func (s *Study) spec(net *network, fail string) (harness.Spec, error) {
	keys := s.scenarioKeys(net, fail)
	var text bytes.Buffer
	for _, key := range keys {
		fmt.Fprintf(&text, "%s: %s\n", quote(key.Key), inOneLine(key))
	}
	file, err := os.CreateTemp("", "faultline-study-*.yaml")
	if err != nil {
		return harness.Spec{}, err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(text.Bytes())
	if err := errors.Join(err, file.Close()); err != nil {
		return harness.Spec{}, err
	}
	spec, err := harness.Load(file.Name())
	if err != nil {
		return spec, placeInStudy(err, file.Name(), keys)
	}
	spec.Name = s.Name
	return spec, nil
}

// scenarioKeys lists the keys of a network's scenario, each with its line in the study.
func (s *Study) scenarioKeys(net *network, fail string) []*syntax.Node {
	root := &syntax.Node{Kind: syntax.Map, Kids: []*syntax.Node{
		{Key: "format", Text: "1", Line: net.sweep.line},
		{Key: "topology", Text: net.topology.path, Line: net.topology.line},
	}}
	if fail != "" && fail != pathPairs {
		line := net.sweep.failures.items[0].line
		root.Kids = append(root.Kids, &syntax.Node{Key: "fail", Text: fail, Line: max(line, net.sweep.line)})
	}
	for _, set := range net.settings {
		value := &syntax.Node{Key: set.key, Text: set.value, Line: set.line}
		if strings.HasSuffix(set.key, "demands") && (namesFile(set.value) || isFile(s.locate(set.value))) {
			value.Text = s.locate(set.value)
		}
		outer, inner, nested := strings.Cut(set.key, ".")
		if !nested {
			root.Kids = append(root.Kids, value)
			continue
		}
		if root.Get(outer) == nil {
			root.Kids = append(root.Kids, &syntax.Node{Key: outer, Kind: syntax.Map, Line: set.line})
		}
		value.Key = inner
		root.Get(outer).Kids = append(root.Get(outer).Kids, value)
	}
	return append(root.Kids, net.sweep.fixed...)
}

// namesFile tells a path from the name of a built-in network, a generator or a model of demands.
func namesFile(value string) bool {
	return !strings.Contains(value, ":") && strings.ContainsAny(value, "./*")
}

// inOneLine writes a value in YAML's flow style.
func inOneLine(n *syntax.Node) string {
	var parts []string
	switch n.Kind {
	case syntax.List:
		for _, kid := range n.Kids {
			parts = append(parts, inOneLine(kid))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case syntax.Map:
		for _, kid := range n.Kids {
			parts = append(parts, quote(kid.Key)+": "+inOneLine(kid))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return quote(n.Text)
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // any string can be written
	return string(quoted)
}

// placeInStudy moves an error from its line of the scenario file, which the user
// never sees, to its line of the study.
func placeInStudy(err error, file string, keys []*syntax.Node) error {
	for i, key := range keys {
		message, found := strings.CutPrefix(err.Error(), fmt.Sprintf("%s:%d: ", file, i+1))
		if found {
			return key.Errorf("%s", message)
		}
	}
	return keys[0].Errorf("%s", strings.TrimPrefix(err.Error(), file+": "))
}

// knownKeys lists all that a study may have at its top.
func knownKeys() []string {
	keys := slices.Concat(studyKeys, sweepKeys, fixedKeys)
	for _, f := range options.Fields(&options.Options{}) {
		if f.Key != "" {
			keys = append(keys, f.Key)
		}
	}
	return keys
}

// checkScenarios has the harness check each topology, failure and setting of a
// sweep once, so that a slip does not end the study hours in.
func (s *Study) checkScenarios(cases []*Case) error {
	seen := map[string]bool{}
	for _, c := range cases {
		parts := []string{"topology " + c.topology.path, "fail " + c.fail}
		for _, set := range c.settings {
			parts = append(parts, set.key+" "+set.value)
		}
		if !slices.ContainsFunc(parts, func(part string) bool { return !seen[part] }) {
			continue
		}
		for _, part := range parts {
			seen[part] = true
		}
		spec, err := s.spec(c.network, c.fail)
		if err != nil {
			return err
		}
		if !c.sweep.ecmp && tunesWeights(spec) {
			return syntax.Errorf(c.sweep.line, `tuning replaces the weights that "ecmp: false" sets, so choose one of them`)
		}
	}
	return nil
}
