package timers

import (
	"regexp"
	"slices"
	"strings"
)

// statement is a statement of BIRD's configuration, with the block that follows it.
type statement struct {
	line
	block []statement
}

// birdToken matches a comment, a quoted string, a mark or a word.
var birdToken = regexp.MustCompile(`#.*|(?s:/\*.*?\*/)|"[^"]*"|[{};,=()]|[^\s{};,=()#"]+`)

// parseBIRD returns the statements, with each constant that is a plain number replaced by it.
func parseBIRD(config string) []statement {
	constants := map[string]string{}
	// open holds the blocks that have not been closed, the whole file first.
	open := []statement{{}}
	var words line
	add := func(s statement) {
		inner := &open[len(open)-1]
		inner.block = append(inner.block, s)
	}
	endStatement := func() {
		if words.word(0) == "define" && len(words) == 3 {
			constants[words[1]] = words[2]
		}
		if len(words) > 0 {
			add(statement{line: words})
		}
		words = nil
	}
	for _, token := range birdToken.FindAllString(config, -1) {
		switch {
		case strings.HasPrefix(token, "#"), strings.HasPrefix(token, "/*"):
		case slices.Contains([]string{",", "=", "(", ")"}, token):
		case token == ";":
			endStatement()
		case token == "{":
			open = append(open, statement{line: words})
			words = nil
		case token == "}" && len(open) > 1:
			endStatement()
			closed := open[len(open)-1]
			open = open[:len(open)-1]
			add(closed)
		case constants[token] != "":
			words = append(words, constants[token])
		default:
			words = append(words, token)
		}
	}
	return open[0].block
}

// birdProtocols returns the body of each protocol by its kind, such as "bgp". A body
// starts with what it inherits from a template.
func birdProtocols(config string) map[string][][]statement {
	protocols := map[string][][]statement{}
	templates := map[string][]statement{}
	for _, s := range parseBIRD(config) {
		body := slices.Concat(templates[s.from("from").word(0)], s.block)
		switch s.word(0) {
		case "template":
			heading := s.line
			if len(s.from("from")) > 0 {
				heading = heading[:len(heading)-2]
			}
			templates[heading[len(heading)-1]] = body
		case "protocol":
			if !switchedOn(body, "disabled") {
				protocols[s.word(1)] = append(protocols[s.word(1)], body)
			}
		}
	}
	return protocols
}

// switchedOn reports the last setting of a switch, which is off unless it is named.
func switchedOn(body []statement, name string) bool {
	on := false
	for _, s := range body {
		rest, found := s.after(name)
		if found {
			on = !slices.Contains([]string{"no", "off", "0"}, rest.word(0))
		}
	}
	return on
}

// blocksOf returns the statements of a body that start with a keyword.
func blocksOf(body []statement, keyword string) []statement {
	var found []statement
	for _, s := range body {
		if s.word(0) == keyword {
			found = append(found, s)
		}
	}
	return found
}
