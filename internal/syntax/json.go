package syntax

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

var nonFiniteOrString = regexp.MustCompile(quotedString + `|\bNaN\b|-?\bInfinity\b`)

// allowNonFinite rewrites what Python puts for numbers that JSON lacks: NaN as null,
// and an infinity as a string.
func allowNonFinite(text string) string {
	if !strings.Contains(text, "NaN") && !strings.Contains(text, "Infinity") {
		return text
	}
	return nonFiniteOrString.ReplaceAllStringFunc(text, func(match string) string {
		switch match[0] {
		case '"':
			return match
		case 'N':
			return "null"
		}
		return `"` + match + `"`
	})
}

// JSON returns the document's one value. Numbers keep their text.
func JSON(text string) (*Node, error) {
	text = allowNonFinite(text)
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	t, lines := newTree(), lineCounter{text: text}
	key, haveKey := "", false
	for t.values == 0 || len(t.open) > 1 {
		token, err := decoder.Token()
		line := lines.at(int(decoder.InputOffset()))
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, Errorf(line, "the JSON ends early: is the file cut short?")
		} else if err != nil {
			return nil, Errorf(line, "broken JSON: %w", err)
		}
		if name, ok := token.(string); ok && !haveKey && len(t.open) > 1 && t.top().Kind == Map {
			key, haveKey = name, true
			continue
		}
		switch token {
		case json.Delim('{'):
			err = t.add(&Node{Key: key, Kind: Map, Line: line})
		case json.Delim('['):
			err = t.add(&Node{Key: key, Kind: List, Line: line})
		case json.Delim('}'):
			err = errors.Join(t.top().checkKeysUnique(), t.close(line))
		case json.Delim(']'):
			err = t.close(line)
		case nil:
			err = t.add(&Node{Key: key, Line: line})
		default:
			err = t.add(&Node{Key: key, Text: fmt.Sprint(token), Line: line})
		}
		if err != nil {
			return nil, err
		}
		key, haveKey = "", false
	}
	if rest := strings.TrimLeft(text[decoder.InputOffset():], " \t\n"); rest != "" {
		return nil, Errorf(lines.at(len(text)-len(rest)), "more text follows the JSON document")
	}
	return t.top().Kids[0], nil
}
