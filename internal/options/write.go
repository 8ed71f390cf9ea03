package options

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/reports"
)

// Document returns the options as the mapping of a scenario, less those that
// shape the graph and those that are not set.
func (o *Options) Document() (*yaml.Node, error) {
	var fields []Field
	for _, f := range Fields(o) {
		if f.Scope != ScopeGraph {
			fields = append(fields, f)
		}
	}
	return mappingOf(fields)
}

// Settings lists the options that can change a result and are not at their
// defaults, each with its value as one line of YAML.
func (o *Options) Settings() ([]reports.Setting, error) {
	var settings []reports.Setting
	for _, f := range Fields(o) {
		if f.Scope != ScopeResult || f.isDefault() {
			continue
		}
		value, err := oneLine(f.Value)
		if err != nil {
			return nil, fmt.Errorf("recording %s: %w", f.Name, err)
		}
		key := f.Key
		if key == "" {
			key = f.Flag
		}
		settings = append(settings, reports.Setting{Key: key, Value: value})
	}
	return settings, nil
}

func (f Field) isDefault() bool {
	if len(f.Choices) > 0 && f.Value.String() == f.Choices[0] {
		return true
	}
	return f.isUnset()
}

func (f Field) isUnset() bool {
	kind := f.Value.Kind()
	if kind == reflect.Slice || kind == reflect.Map {
		return f.Value.Len() == 0
	}
	return f.Value.IsZero()
}

func oneLine(value reflect.Value) (string, error) {
	node, err := nodeOf(value)
	if err != nil {
		return "", err
	}
	if node.Kind == yaml.ScalarNode {
		return node.Value, nil
	}
	node.Style = yaml.FlowStyle
	text, err := yaml.Marshal(node)
	return strings.TrimSpace(string(text)), err
}

func mappingOf(fields []Field) (*yaml.Node, error) {
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, f := range fields {
		if f.Key == "" || (f.isUnset() && !f.Required) {
			continue
		}
		value := f.Value
		if f.Means != "" {
			value = reflect.ValueOf(f.Means)
		}
		node, err := nodeOf(value)
		if err != nil {
			return nil, err
		}
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: f.Key}, node)
	}
	return mapping, nil
}

func nodeOf(value reflect.Value) (*yaml.Node, error) {
	switch value.Kind() {
	case reflect.Struct:
		node, err := mappingOf(fieldsOf(value, Field{}))
		if err != nil {
			return nil, err
		}
		node.Style = yaml.FlowStyle
		return node, nil
	case reflect.Slice:
		list := &yaml.Node{Kind: yaml.SequenceNode}
		for i := range value.Len() {
			item, err := nodeOf(value.Index(i))
			if err != nil {
				return nil, err
			}
			list.Content = append(list.Content, item)
		}
		return list, nil
	case reflect.Map:
		return textsNode(value.Interface().(map[string]string))
	case reflect.String:
		return textNode(value.String())
	}
	node := &yaml.Node{}
	return node, node.Encode(value.Interface())
}

func textsNode(texts map[string]string) (*yaml.Node, error) {
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		for _, text := range []string{name, texts[name]} {
			node, err := textNode(text)
			if err != nil {
				return nil, err
			}
			mapping.Content = append(mapping.Content, node)
		}
	}
	return mapping, nil
}

// textNode quotes a text that starts with white space. Left to itself, the encoder
// may write such a text as a block whose indentation cannot be read back.
func textNode(text string) (*yaml.Node, error) {
	first, _ := utf8.DecodeRuneInString(text)
	if unicode.IsSpace(first) && utf8.ValidString(text) {
		return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: text}, nil
	}
	node := &yaml.Node{}
	return node, node.Encode(text)
}
