package syntax

import (
	"html"
	"iter"
	"strings"
	"unicode"
)

// tokens yields the line and text of each word, bracket and quoted string,
// skipping comments. A string keeps its quotes, and may lack the last.
func tokens(text, brackets string) iter.Seq2[int, string] {
	endsWord := func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(brackets, c) }
	return func(yield func(int, string) bool) {
		lines := lineCounter{text: text}
		for rest := text; ; {
			if rest = strings.TrimLeftFunc(rest, unicode.IsSpace); rest == "" {
				return
			}
			end := 1
			switch {
			case rest[0] == '#':
				_, rest, _ = strings.Cut(rest, "\n")
				continue
			case rest[0] == '"':
				inside, _, _ := strings.Cut(rest[1:], `"`)
				end = min(len(inside)+2, len(rest))
			case strings.IndexByte(brackets, rest[0]) < 0:
				if end = strings.IndexFunc(rest, endsWord); end < 0 {
					end = len(rest)
				}
			}
			if !yield(lines.at(len(text)-len(rest)), rest[:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// GML returns a Map of the document's top-level keys.
func GML(text string) (*Node, error) {
	t := newTree()
	var pending *Node // a key that awaits its value
	for line, token := range tokens(text, "[]") {
		var err error
		switch {
		case pending == nil && token == "]":
			err = t.close(line)
		case pending == nil:
			if first := rune(token[0]); !unicode.IsLetter(first) && first != '_' {
				return nil, Errorf(line, "expected a GML key, not %.60q", token)
			}
			pending = &Node{Key: token, Line: line}
		case token == "]":
			return nil, pending.Errorf("key %.60q has no value", pending.Key)
		default:
			if token == "[" {
				pending.Kind = Map
			} else if inside, quoted := strings.CutPrefix(token, `"`); !quoted {
				pending.Text = token
			} else if inside, closed := strings.CutSuffix(inside, `"`); closed {
				pending.Text = html.UnescapeString(inside)
			} else {
				return nil, Errorf(line, "the string opened here is never closed: is the file cut short?")
			}
			err, pending = t.add(pending), nil
		}
		if err != nil {
			return nil, err
		}
	}
	if pending != nil {
		return nil, pending.Errorf("key %.60q has no value: is the file cut short?", pending.Key)
	}
	return t.finish()
}

// Parentheses returns the words of a text as Scalars, and what stands between
// parentheses as Lists.
func Parentheses(text string) ([]*Node, error) {
	t := newTree()
	for line, token := range tokens(text, "()") {
		var err error
		switch token {
		case "(":
			err = t.add(&Node{Kind: List, Line: line})
		case ")":
			err = t.close(line)
		default:
			err = t.add(&Node{Text: token, Line: line})
		}
		if err != nil {
			return nil, err
		}
	}
	root, err := t.finish()
	return root.Children(), err
}
