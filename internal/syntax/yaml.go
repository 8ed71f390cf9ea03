package syntax

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// MaxYAMLBytes is lower than the limit on other files because the YAML library
// builds its whole tree before the values can be counted.
const MaxYAMLBytes = 16 << 20

// ErrTab is the error of a YAML file that is indented with tabs.
var ErrTab = errors.New("broken YAML: this line is indented with a tab, and YAML allows only spaces")

var yamlProblem = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

// YAML returns the one document in text.
func YAML(text string) (*Node, error) {
	if len(text) > MaxYAMLBytes {
		return nil, fmt.Errorf("the file goes past the limit of %d MiB for YAML", MaxYAMLBytes>>20)
	}
	root := &Node{Line: 1}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return nil, locate(err, text)
		}
		n, err := FromYAML(&document)
		switch {
		case err != nil:
			return nil, err
		case root.Empty():
			root = n
		case !n.Empty():
			return nil, n.Errorf("a second YAML document starts here: keep one in a file")
		}
	}
}

func locate(err error, text string) error {
	parts := yamlProblem.FindStringSubmatch(err.Error())
	if parts == nil {
		return err
	}
	line, _ := strconv.Atoi(parts[1]) // zero when the library gives none
	if tabbed := firstTabbedLine(text, line); tabbed > 0 && blamesTab.MatchString(parts[2]) {
		return &Error{Line: tabbed, Err: ErrTab}
	}
	if line > 0 {
		return Errorf(line, "broken YAML: %.200s", parts[2])
	}
	return fmt.Errorf("broken YAML: %.200s", parts[2])
}

var (
	// blamesTab matches what the library says when it meets a tab in the indentation.
	blamesTab = regexp.MustCompile(`tab character|cannot start any token`)
	tabIndent = regexp.MustCompile(`^[ -]*\t`)
)

// firstTabbedLine looks for a tab in the indentation at the line that the library
// blames, or at the next that holds anything, as it may blame the value before the tab.
func firstTabbedLine(text string, blamed int) int {
	number := 0
	for line := range strings.Lines(text) {
		number++
		switch {
		case number < blamed:
		case tabIndent.MatchString(line):
			return number
		case number > max(blamed, 1) && strings.TrimSpace(line) != "":
			return 0
		}
	}
	return 0
}

// FromYAML converts a parsed node, resolving its aliases and merge keys.
func FromYAML(n *yaml.Node) (*Node, error) {
	c := converter{anchors: map[*yaml.Node]anchored{}}
	return c.convert(n, 0)
}

// converter shares what an anchor names among its aliases but counts it each
// time, so an alias bomb is refused without being expanded.
type converter struct {
	anchors map[*yaml.Node]anchored
	values  int
}

type anchored struct {
	node   Node
	values int
}

func (c *converter) convert(y *yaml.Node, depth int) (*Node, error) {
	if known, ok := c.anchors[y]; ok {
		c.values += known.values
		return &known.node, checkSize(y.Line, depth, c.values)
	}
	before := c.values
	c.values++
	if err := checkSize(y.Line, depth, c.values); err != nil {
		return nil, err
	}
	n := &Node{Line: y.Line, Source: y}
	switch y.Kind {
	case yaml.AliasNode:
		return c.convert(y.Alias, depth+1)
	case yaml.DocumentNode:
		if len(y.Content) > 0 {
			return c.convert(y.Content[0], depth)
		}
	case yaml.ScalarNode:
		if y.ShortTag() != "!!null" {
			n.Text = y.Value
		}
	case yaml.SequenceNode:
		n.Kind = List
		for _, item := range y.Content {
			kid, err := c.convert(item, depth+1)
			if err != nil {
				return nil, err
			}
			n.Kids = append(n.Kids, kid)
		}
	case yaml.MappingNode:
		n.Kind = Map
		if err := c.fillMap(n, y.Content, depth+1); err != nil {
			return nil, err
		}
	}
	if y.Anchor != "" {
		c.anchors[y] = anchored{*n, c.values - before}
	}
	return n, nil
}

func (c *converter) fillMap(n *Node, pairs []*yaml.Node, depth int) error {
	var merged []*Node
	for i := 0; i+1 < len(pairs); i += 2 {
		key := pairs[i]
		kid, err := c.convert(pairs[i+1], depth)
		switch {
		case err != nil:
			return err
		case key.Kind != yaml.ScalarNode:
			return Errorf(key.Line, "a key must be plain text")
		case key.ShortTag() != "!!merge":
			kid.Key, kid.Line = key.Value, key.Line
			n.Kids = append(n.Kids, kid)
		case kid.Kind == List:
			merged = append(merged, kid.Kids...)
		default:
			merged = append(merged, kid)
		}
	}
	if err := n.checkKeysUnique(); err != nil || merged == nil {
		return err
	}
	taken := map[string]bool{}
	for _, kid := range n.Kids {
		taken[kid.Key] = true
	}
	for _, source := range merged {
		if source.Kind != Map {
			return source.Errorf("<< can only merge a mapping")
		}
		for _, kid := range source.Kids {
			if !taken[kid.Key] {
				taken[kid.Key] = true
				n.Kids = append(n.Kids, kid)
			}
		}
	}
	return nil
}
