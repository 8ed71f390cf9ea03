package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/options"
)

const schemaPath = "scenarios/scenario.schema.json"

// schema returns the JSON Schema with an entry for every option. The rest of that
// file is written by hand and kept: its definitions, the keys that are no options,
// and the options of KindOwn.
func schema(root string) ([]byte, error) {
	text, err := os.ReadFile(filepath.Join(root, schemaPath))
	if err != nil {
		return nil, err
	}
	for _, object := range []struct {
		path   string
		fields []options.Field
	}{
		{"properties", options.Fields(&options.Options{})},
		{"definitions event properties", options.Fields(&options.Event{})},
		{"definitions expectation properties", options.Fields(&options.Expectation{})},
	} {
		for _, f := range object.fields {
			text, err = withOption(text, strings.Fields(object.path), f, object.fields)
			if err != nil {
				return nil, fmt.Errorf("option %s: %w", f.Name, err)
			}
		}
	}
	return text, nil
}

// withOption sets an option's entry in the object at path.
func withOption(text []byte, path []string, f options.Field, siblings []options.Field) ([]byte, error) {
	if f.Key == "" {
		return text, nil
	}
	start, end, found := find(text, append(slices.Clone(path), f.Key))
	if f.Kind == options.KindOwn {
		if !found {
			return nil, fmt.Errorf("write its entry under %q by hand", path)
		}
		return text, nil
	}
	indent := strings.Repeat("  ", len(path)+1)
	entry, err := entryOf(f, siblings, indent)
	if err != nil {
		return nil, err
	}
	if found {
		return slices.Concat(text[:start], []byte(entry), text[end:]), nil
	}
	_, end, found = find(text, path)
	if !found {
		return nil, fmt.Errorf("the schema has no %q", path)
	}
	afterLast := len(bytes.TrimRight(text[:end-1], " \n"))
	added := fmt.Sprintf(",\n%s%q: %s", indent, f.Key, entry)
	return slices.Concat(text[:afterLast], []byte(added), text[afterLast:]), nil
}

// find returns where the value at a path of keys lies in a JSON text.
func find(text []byte, path []string) (start, end int, found bool) {
	if len(path) == 0 {
		return 0, len(text), true
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	if _, err := decoder.Token(); err != nil {
		return 0, 0, false
	}
	for decoder.More() {
		key, keyErr := decoder.Token()
		var value json.RawMessage
		if keyErr != nil || decoder.Decode(&value) != nil {
			break
		}
		if key == path[0] {
			offset := int(decoder.InputOffset()) - len(value)
			start, end, found = find(value, path[1:])
			return offset + start, offset + end, found
		}
	}
	return 0, 0, false
}

// valuesOf says in JSON Schema what each kind of option takes.
var valuesOf = map[options.Kind]string{
	options.KindText:        `"type": "string", "minLength": 1`,
	options.KindTexts:       `"if": {"type": "array"}, "then": {"minItems": 1, "items": {"type": "string", "minLength": 1}}, "else": {"type": "string", "minLength": 1}`,
	options.KindTextMap:     `"type": "object", "minProperties": 1, "additionalProperties": {"type": ["string", "number", "boolean"]}`,
	options.KindBool:        `"type": "boolean"`,
	options.KindCount:       `"type": "integer", "minimum": 1`,
	options.KindProbes:      `"type": "integer", "minimum": 0`,
	options.KindSeed:        `"type": "integer", "minimum": 0`,
	options.KindMultiplier:  fmt.Sprintf(`"type": "integer", "minimum": 1, "maximum": %d`, options.LargestMultiplier),
	options.KindLabel:       definition("text"),
	options.KindSpan:        definition("span"),
	options.KindTime:        definition("time"),
	options.KindShare:       definition("share"),
	options.KindLoad:        definition("load"),
	options.KindRate:        definition("quantity"),
	options.KindRouter:      definition("router"),
	options.KindDestination: definition("router"),
	options.KindParts:       definition("parts"),
}

// definition refers to one by way of allOf, since a description beside a $ref is ignored.
func definition(name string) string {
	return `"allOf": [{"$ref": "#/definitions/` + name + `"}]`
}

func entryOf(f options.Field, siblings []options.Field, indent string) (string, error) {
	choices := slices.Clone(f.Choices)
	for _, sibling := range siblings {
		if sibling.Key == f.Key && sibling.Means != "" {
			choices = append(choices, sibling.Means)
		}
	}
	values, known := valuesOf[f.Kind]
	switch {
	case len(choices) > 0:
		values = `"enum": ["` + strings.Join(choices, `", "`) + `"]`
	case f.Kind == options.KindNested:
		properties, err := nestedEntries(f, indent+"    ")
		if err != nil {
			return "", err
		}
		values = `"type": "object", "additionalProperties": false, "minProperties": 1,` +
			fmt.Sprintf("\n%[1]s  \"properties\": {\n%[2]s\n%[1]s  }", indent, properties)
	case !known:
		return "", fmt.Errorf("the schema does not know the kind %q", f.Kind)
	case f.Key == "sysctls":
		values += fmt.Sprintf(`, "propertyNames": {"pattern": %q}`, options.SysctlKey)
	}
	return fmt.Sprintf("{\n%[1]s  \"description\": %[2]q,\n%[1]s  %[3]s\n%[1]s}", indent, sentence(f.Help), values), nil
}

func nestedEntries(parent options.Field, indent string) (string, error) {
	var entries []string
	for _, f := range parent.Nested() {
		entry, err := entryOf(f, nil, indent)
		if err != nil {
			return "", err
		}
		entries = append(entries, fmt.Sprintf("%s%q: %s", indent, f.Key, entry))
	}
	return strings.Join(entries, ",\n"), nil
}

// valueWord is a word of a flag's help that names its value.
var valueWord = regexp.MustCompile(`<[A-Z]+>`)

// sentence turns a line of help into a description.
func sentence(help string) string {
	help = valueWord.ReplaceAllStringFunc(help, strings.ToLower)
	help = strings.NewReplacer("<", "", ">", "").Replace(help)
	return strings.ToUpper(help[:1]) + help[1:] + "."
}
